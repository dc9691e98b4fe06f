"""The broker connection, on real threads and sockets, with a real Mosquitto. It needs no ROS."""

import re
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack

import pytest

from basp_planner.errors import RequestError
from basp_planner.vda5050 import broker as broker_module
from basp_planner.vda5050.broker import Broker
from basp_planner.vda5050.settings import PASSWORD_VARIABLE, BrokerSettings
from support import broker as mosquitto
from support.faulty_link import FaultyLink

paho = pytest.importorskip("paho.mqtt.client")

HANG = 20.0  # [s] after which something counts as never happening
NEVER_STALE = 600.0  # [s] a max_order_age that no load on the machine reaches
SOON_STALE = 0.3  # [s]


def in_thread(function, *arguments):
    """Return the future of a call, on a thread that a deadlock cannot keep from ending with pytest."""
    future = Future()

    def run():
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class Bench(ExitStack):
    """Starts Mosquitto as a ROS sandbox would, connects to it, and ends all that it began."""

    def __init__(self, home):
        super().__init__()
        self.home = home

    def spawn(self, command):
        with (self.home / "mosquitto.log").open("wb") as log:
            process = self.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
        self.callback(process.kill)
        return process

    def log(self, _=None):
        return (self.home / "mosquitto.log").read_text()

    def until(self, condition, what):
        deadline = time.monotonic() + HANG
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            time.sleep(0.002)
        return result

    def link_to(self, server):
        return self.enter_context(FaultyLink(server.port))

    def start(self, server, **settings):
        settings = server.connection_settings() | {"max_order_age": NEVER_STALE} | settings
        broker = Broker(BrokerSettings(**settings))
        self.callback(lambda: in_thread(broker.close).result(HANG))
        return broker

    def connect(self, server, **settings):
        broker = self.start(server, **settings)
        self.round_trip(broker)
        return broker

    def round_trip(self, broker):
        """Return once the broker has passed on all that it had from this connection, and to it."""
        topic = f"echo/{time.monotonic_ns()}"
        echoes = broker.subscribe(topic)
        self.until(lambda: echoes or broker.send(topic, b"echo"), "an echo")

    def watch(self, server, topic):
        """Return a function that gives the payloads which a second client has got on a topic."""
        witness = self.start(server)
        inbox = witness.subscribe(topic)
        self.round_trip(witness)
        return lambda: self.round_trip(witness) or [message.payload for message in inbox]

    def first_fault(self, broker):
        self.until(lambda: broker.fault() not in ("", "not connected yet"), "a fault")
        return broker.fault()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(broker_module, "_RECONNECT_PERIOD", 0.05, raising=False)
    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture(params=["plain", "tls"])
def server(request, bench):
    return mosquitto.with_tls(bench) if request.param == "tls" else mosquitto.Broker(bench)


def test_a_topic_that_is_left_is_silent_and_a_return_gets_its_retained_message(bench):
    server = mosquitto.Broker(bench)
    publish = pytest.importorskip("paho.mqtt.publish").single
    publish("factsheet", b"retained", qos=1, retain=True, port=server.port)
    broker = bench.connect(server)
    first = broker.subscribe("factsheet")
    bench.until(lambda: first, "the retained message")
    broker.unsubscribe("factsheet")
    second = broker.subscribe("factsheet")
    bench.until(lambda: second, "the retained message again")
    broker.unsubscribe("factsheet")
    broker.send("factsheet", b"unheard")
    bench.round_trip(broker)
    assert [message.payload for message in (*first, *second)] == [b"retained"] * 2


def numbered(number):
    """Return a payload of up to 40 kB, which is more than two TLS records."""
    return b"%07d " % number * (1 + number * 997 % 5000)


def test_one_thread_calls_paho_and_never_holds_up_the_others_meanwhile(bench, server):
    callers, blocked, brokers = set(), [], []

    def on_call(frame, event, _):
        is_entry = frame.f_back and frame.f_back.f_code.co_filename != paho.__file__
        is_paho = frame.f_code.co_filename == paho.__file__ and frame.f_code.co_name != "__del__"
        if event == "call" and is_entry and is_paho:
            callers.add(threading.current_thread())
            if brokers and not blocked:
                try:
                    in_thread(brokers[0].fault).result(HANG / 4)
                except Exception:
                    blocked.append(frame.f_code.co_name)

    threading.setprofile(on_call)
    sys.setprofile(on_call)
    try:
        brokers.append(bench.start(server))
        bench.round_trip(brokers[0])
        brokers[0].close()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    assert not blocked
    assert len(callers) == 1 and threading.current_thread() not in callers


def test_the_messages_of_many_threads_all_arrive_whole_and_in_order(bench, server):
    broker, payloads = bench.connect(server), [numbered(n) for n in range(100)]

    def converse(topic):
        inbox = broker.subscribe(topic)
        for payload in payloads:
            broker.send(topic, payload)
            time.sleep(0.0005)
        bench.until(lambda: len(inbox) >= len(payloads), f"the messages of {topic}")
        return list(inbox)

    futures = [in_thread(converse, f"vehicle/{n}") for n in range(8)]
    inboxes = [future.result(2 * HANG) for future in futures]
    assert all([message.payload for message in inbox] == payloads for inbox in inboxes)
    assert len({message.number for inbox in inboxes for message in inbox}) == 800
    assert (broker.connections, broker.fault()) == (1, "")


def test_sockets_that_die_in_mid_write_hang_no_thread_and_spoil_no_message(bench, server):
    link = bench.link_to(server)
    broker, done = bench.connect(server, port=link.port), threading.Event()
    bench.callback(done.set)

    def chatter(topic):
        inbox, number = broker.subscribe(topic), 0
        while not done.wait(0.005):
            number += 1
            broker.send(topic, numbered(number))
        return inbox

    def cut_again_and_again():
        for allowance in (1, 3, 30, 700, 5000, 16400, 40000, 100000):
            link.fail("cut", after=allowance)
            assert link.has_failed.wait(HANG)
            bench.round_trip(broker)

    futures = [in_thread(chatter, f"vehicle/{n}") for n in range(3)]
    in_thread(cut_again_and_again).result(3 * HANG)
    done.set()
    inboxes = [future.result(HANG) for future in futures]
    bench.round_trip(broker)
    assert broker.connections == 9 and any(inboxes)
    for inbox in inboxes:
        numbers = [int(message.payload[:7]) for message in inbox]
        assert numbers == sorted(set(numbers))
        assert all(m.payload == numbered(n) for m, n in zip(inbox, numbers, strict=True))


@pytest.mark.parametrize(
    ("fault", "size"),
    [("stall", 100_000), ("stall", 8_000_000), ("trickle", 1_000_000)],
    ids=["stalled in the kernel", "stalled in paho", "trickling"],
)
def test_an_order_that_gets_stuck_in_mid_write_is_never_finished(bench, server, fault, size):
    link, orders = bench.link_to(server), bench.watch(server, "order")
    broker = bench.connect(server, port=link.port, max_order_age=SOON_STALE)
    link.fail(fault, after=20_000)
    bench.until(lambda: link.has_failed.wait(0.1) or broker.send("order", b"x" * size), "the write")
    bench.until(lambda: broker.fault() or link.victim not in link.open_connections, "the fault")
    link.mend()
    bench.until(lambda: link.victim not in link.open_connections, "the end of the stuck connection")
    bench.round_trip(broker)
    assert not orders()


def test_a_frozen_broker_is_noticed_and_gets_no_order_to_pass_on_late(bench, server):
    orders = bench.watch(server, "order")
    broker = bench.connect(server, max_order_age=SOON_STALE)
    time.sleep(SOON_STALE)  # no answer from before the freeze is still on its way
    server.freeze()
    broker.send("order", b"stale")
    assert bench.first_fault(broker) == "the broker does not answer"
    broker.send("order", b"sent during the fault")
    server.thaw()
    bench.round_trip(broker)
    assert orders() == []


def test_it_subscribes_again_after_a_broker_is_killed_and_keeps_no_order_for_it(bench, server):
    broker = bench.connect(server)
    inbox = broker.subscribe("order")
    server.freeze()
    broker.send("order", b"stale")
    server.kill()
    bench.until(lambda: "cannot be reached" in broker.fault(), "the fault")
    broker.send("order", b"sent during the fault")
    server.start()
    bench.until(lambda: not broker.fault(), "the connection")
    broker.send("order", b"fresh")
    bench.round_trip(broker)
    assert [message.payload for message in inbox] == [b"fresh"] and broker.connections == 2


def test_a_waiting_message_can_be_withdrawn_and_is_not_queued_twice(bench):
    server = mosquitto.Broker(bench)
    link = bench.link_to(server)
    orders, actions = bench.watch(server, "order"), bench.watch(server, "action")
    broker = bench.start(server, port=link.port)
    bench.until(lambda: not broker.fault(), "the connection")
    link.fail("stall")
    for topic, payload in ("order", b"go"), ("action", b"a"), ("action", b"b"), ("action", b"a"):
        broker.send(topic, payload)
    broker.withdraw("order")
    link.mend()
    bench.round_trip(broker)
    assert (orders(), actions()) == ([], [b"a", b"b"])


@pytest.mark.parametrize(
    "packet",
    [b"\xf0\x00", b"\x30\x01\x00", b"\x30\x03\x00\x01\xff", b"\x90\x00", b"\x30" + b"\xff" * 5],
    ids=["unknown type", "no topic", "topic not UTF-8", "empty SUBACK", "endless length"],
)
def test_it_connects_again_after_a_packet_that_breaks_the_protocol(bench, packet):
    server = mosquitto.Broker(bench)
    link = bench.link_to(server)
    broker = bench.start(server, port=link.port)
    bench.until(lambda: not broker.fault(), "the connection")
    link.inject(packet)
    bench.until(lambda: broker.connections == 2, "the next connection")
    bench.round_trip(broker)
    assert broker.fault() == ""


def test_close_sends_the_last_message_and_leaves_no_thread(bench, server):
    actions, before = bench.watch(server, "action"), set(threading.enumerate())
    broker = bench.connect(server)
    (thread,) = set(threading.enumerate()) - before
    broker.send("action", b"cancelOrder")
    broker.close()
    broker.send("action", b"too late")
    thread.join(HANG)
    assert actions() == [b"cancelOrder"] and not thread.is_alive()
    assert "closed" in broker.fault()


def test_close_returns_whatever_the_connection_is_doing(bench, monkeypatch):
    server = mosquitto.with_tls(bench)
    brokers = {}
    for moment in ("handshake", "probe", "write"):
        link = bench.link_to(server)
        if moment == "handshake":
            link.fail("stall", after=50)
            brokers[moment] = bench.start(server, port=link.port)
        else:
            brokers[moment] = bench.connect(server, port=link.port)
            link.fail("stall", after=0 if moment == "probe" else 20_000)
            brokers[moment].send("order", b"x" * 8_000_000)
        assert link.has_failed.wait(HANG)

    is_asked, is_over = threading.Event(), threading.Event()

    def silent_name_server(*_):
        is_asked.set()
        is_over.wait()
        raise socket.gaierror

    bench.callback(is_over.set)
    monkeypatch.setattr(socket, "getaddrinfo", silent_name_server)
    brokers["name lookup"] = bench.start(server)
    assert is_asked.wait(HANG)

    for closed in [in_thread(broker.close) for broker in brokers.values()]:
        closed.result(HANG)
    assert all("closed" in broker.fault() for broker in brokers.values())


def test_a_fault_of_tls_or_of_the_login_names_its_cause(bench, monkeypatch):
    server, _ = mosquitto.secured(bench)
    other, _ = mosquitto.self_signed(bench.home, "other")
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    assert bench.connect(server, username="agv").fault() == ""
    for settings, words in (
        ({"username": "nobody"}, "refused the connection: .*[Nn]ot authori"),
        ({"ca_file": str(other)}, "is not trusted: self.signed"),
        ({"host": "127.0.0.1"}, "is not trusted: IP address mismatch"),
        ({"ca_file": None}, "it may need TLS"),
    ):
        assert re.search(words, bench.first_fault(bench.start(server, **settings)))
    for name in ("ca_file", "cert_file", "password_file"):
        with pytest.raises(RequestError, match="unusable"):
            bench.start(server, **{name: str(bench.home / "absent")})


def test_a_broker_that_asks_for_a_client_certificate_gets_it(bench):
    certificate, key = mosquitto.self_signed(bench.home, "client")
    rules = f"cafile {certificate}", "require_certificate true", "allow_anonymous true"
    server = mosquitto.with_tls(bench, *rules)
    assert bench.connect(server, cert_file=str(certificate), key_file=str(key)).fault() == ""
    assert "client certificate" in bench.first_fault(bench.start(server))


def test_a_refused_subscription_is_the_fault_of_its_topic_alone(bench):
    broker = bench.start(mosquitto.refusing_subscriptions(bench))
    broker.subscribe("state")
    bench.until(lambda: "refused the subscription to 'state'" in broker.fault("state"), "that")
    assert broker.fault("other") == ""
