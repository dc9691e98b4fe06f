"""A bad day for a real fleet: whatever can die does, at random, while tasks keep coming."""

import random
import signal
import time
from collections import Counter
from contextlib import suppress

from std_srvs.srv import Trigger

from basp_planner.srv import RestrictEdges, SetInService, SubmitTask
from support.broker import Bystander
from support.live_fleet import instant_action

_ANSWER = 2.0  # [s] after which a request counts as lost, and is sent again


class BadDay:
    """Each mishap returns its cure, which is tried until it returns true."""

    def __init__(self, fleet, seed, gap=(1.0, 5.0), lasting=(1.0, 15.0)):
        self._fleet, self._ros, self._rng = fleet, fleet.ros, random.Random(seed)
        self._gap, self._lasting = gap, lasting
        self._cures, self._hit, self.counts = [], set(), Counter()

    def run(self, requests, duration, timeout):
        """Cause mishaps for `duration` seconds, and wait up to `timeout` more for the tasks."""
        waiting, began, deck = list(requests), time.monotonic(), []
        while (passed := time.monotonic() - began) < duration:
            while len(waiting) > len(requests) * (1 - 1.5 * passed / duration) and self._submit(
                waiting
            ):
                pass
            deck = deck or self._rng.sample(self._mishaps(), len(self._mishaps()))
            self._cause(*deck.pop())
            self._rest(self._rng.uniform(*self._gap))
        self._cures = [(0.0, *rest) for _, *rest in self._cures]
        while self._cures or waiting:
            left = [subject for _, subject, _ in self._cures]
            assert time.monotonic() - began < duration + timeout, f"{left} did not come back"
            self._submit(waiting) or self._rest(0.2)
        self._fleet.wait_for_tasks(timeout)

    def _mishaps(self):
        fleet, choice = self._fleet, self._rng.choice
        edge = choice(fleet.layout["edges"])["id"]
        mishaps = [(self._kill_node, "node"), (self._close_edge, edge)]
        if fleet.lives:
            mishaps.append((self._kill_broker, "broker"))
            mishaps += [
                (m, choice(list(fleet.lives)))
                for m in (self._pause, self._freeze, self._kill_vehicle)
            ]
        if fleet.followers:
            mishaps.append((self._stop_follower, choice(list(fleet.followers))))
        return mishaps

    def _cause(self, mishap, subject):
        if subject not in self._hit and (cure := mishap(subject)):
            self.counts[mishap.__name__.strip("_")] += 1
            self._hit.add(subject)
            lasting = self._rng.uniform(*self._lasting) * (0.2 if subject == "node" else 1)
            self._cures.append((time.monotonic() + lasting, subject, cure))

    def _rest(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            for entry in [entry for entry in self._cures if entry[0] <= time.monotonic()]:
                if entry[2]():
                    self._cures.remove(entry)
                    self._hit.remove(entry[1])
            time.sleep(0.1)

    def _call(self, kind, name, **fields):
        """Return a successful answer, or None if the node is down or dies meanwhile."""
        if not self._is_up():
            return None
        with suppress(TimeoutError):
            future = self._ros.client(kind, name).call_async(kind.Request(**fields))
            answer = self._ros.wait(future, name, _ANSWER)
            assert answer.success, answer
            return answer
        return None

    def _is_up(self):
        node = self._fleet.node
        return node.poll() is None and "fleet ready" in self._ros.log(node)

    def _submit(self, waiting):
        return waiting and self._call(SubmitTask, "submit_task", **waiting[0]) and waiting.pop(0)

    def _kill_node(self, _):
        if not self._is_up():
            return None
        self._fleet.node.kill()
        self._fleet.node.wait()
        return lambda: self._fleet.start_node() or True

    def _kill_broker(self, _):
        self._fleet.broker.kill()
        return lambda: self._fleet.broker.start() or True

    def _close_edge(self, edge):
        self._call(RestrictEdges, "restrict_edges", close=[edge])
        return lambda: self._call(RestrictEdges, "restrict_edges", reopen=[edge])

    def _tell(self, name, kind):
        if "broker" not in self._hit:
            with Bystander(self._ros, self._fleet.broker, vehicle=f"uagv/v2/basp/{name}") as client:
                client.publish("instantActions", instant_action(name, kind))

    def _pause(self, name):
        def resume():
            self._tell(name, "stopPause")
            time.sleep(0.5)
            vehicle = self._fleet.vehicle(name)
            return self._is_up() and vehicle.reason not in ("PAUSED", "NO_CONNECTION")

        self._tell(name, "startPause")
        return resume

    def _freeze(self, name):
        process = self._fleet.lives[name][-1]
        process.send_signal(signal.SIGSTOP)
        return lambda: process.send_signal(signal.SIGCONT) or True

    def _kill_vehicle(self, name):
        def restart():
            if "broker" in self._hit:  # these vehicles give up if they cannot connect at once
                return False
            process = fleet.start_vehicle(name, *fleet.track(name)[-1, 1:])
            return self._ros.until(lambda: "ready" in self._ros.log(process), "the vehicle")

        fleet = self._fleet
        fleet.lives[name][-1].kill()
        fleet.lives[name][-1].wait()
        return restart

    def _stop_follower(self, name):
        def put_back():
            nonlocal was_out  # a call whose answer is lost has put it back all the same
            vehicle = self._fleet.vehicle(name)
            was_out = was_out or vehicle.state == vehicle.OUT_OF_SERVICE
            return was_out and self._call(
                SetInService, "set_in_service", vehicle=name, in_service=True
            )

        was_out = False
        self._ros.call(Trigger, f"{name}/stop")
        return put_back
