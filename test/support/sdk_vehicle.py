"""Run a vehicle of the vda5050-sdk package, which speaks version 2.1.

With only a port it is the stock one: it stands on `dock`, and jumps from node to node. With
--pose it can join a fleet. The SDK still judges each order and each arrival, and writes each
state. What it leaves to an integrator is added here: motion, TLS and reconnecting.
It prints its poses and finished actions as lib_vehicle.js does.
"""

import argparse
import asyncio
import math
import ssl
import time
from contextlib import suppress

import aiomqtt
from vda5050 import VehicleClient, VehicleConfig
from vda5050.client.agv.executor import OrderExecutor
from vda5050.domain.execution.lifecycle import ExecutionStateMachine
from vda5050.model.enums import ActionStatus

_PERIOD = 0.05  # [s]
_TURN_RATE = 2.0  # [rad/s]


class ReconnectingTransport:
    """Stands in for the SDK's transport, which ignores its TLS setting and connects only once."""

    def __init__(self, port, certificate):
        self._port, self._handlers, self._client = port, {}, None
        self._tls = certificate and ssl.create_default_context(cafile=certificate)
        self._retained = {}

    async def connect(self, *, will):
        self._will = aiomqtt.Will(will.topic, will.payload, will.qos, will.retain)

    async def subscribe(self, topic, handler, *, qos=0):
        self._handlers[topic] = handler

    async def publish(self, topic, payload, *, qos=0, retain=False):
        if retain:
            self._retained[topic] = payload
        if self._client:
            with suppress(aiomqtt.MqttError):
                await self._client.publish(topic, payload, qos, retain, timeout=1.0)

    async def run(self):
        while True:
            with suppress(aiomqtt.MqttError):
                await self._serve()
            self._client = None
            await asyncio.sleep(1.0)

    async def _serve(self):
        options = {"will": self._will, "tls_context": self._tls}
        async with aiomqtt.Client("localhost", self._port, **options) as client:
            for topic in self._handlers:
                await client.subscribe(topic)
            self._client = client
            for topic, payload in list(self._retained.items()):
                await client.publish(topic, payload, 1, True)
            print("the vehicle is ready", flush=True)
            async for message in client.messages:
                await self._handlers[str(message.topic)](str(message.topic), message.payload)


class MovingExecutor(OrderExecutor):
    """Drives straight from node to node at one speed. It takes updates, a pause and a cancel."""

    def __init__(self, publisher, speed):
        super().__init__(publisher)
        self._speed, self._order, self._task = speed, None, None

    def take_order(self, order):
        """A fleet's orders have no horizon, so an update only adds to the end."""
        if self._task and not self._task.done():
            self._order.order_update_id = order.order_update_id
            self._order.nodes.extend(order.nodes[1:])
            self._order.edges.extend(order.edges)
        else:
            self._machine = ExecutionStateMachine()  # a cancel leaves the last one in mid-drive
            self._order = order.model_copy(deep=True)
            self._task = asyncio.create_task(self.run(self._order))

    def take_instant_actions(self, message):
        if self._task and any(action.action_type == "cancelOrder" for action in message.actions):
            self._task.cancel()
            self._task = None

    async def visit_node(self, node):
        start, end = self._publisher.agv_position, node.node_position
        dx, dy = end.x - start.x, end.y - start.y
        turn = 0.0 if end.theta is None else math.remainder(end.theta - start.theta, math.tau)
        duration = max(math.hypot(dx, dy) / self._speed, abs(turn) / _TURN_RATE, 1e-9)
        share = 0.0
        while share < 1:
            before = time.monotonic()
            await asyncio.sleep(min(_PERIOD, (1 - share) * duration))
            if not self._publisher.paused:
                share = min(share + (time.monotonic() - before) / duration, 1.0)
            x, y = start.x + share * dx, start.y + share * dy
            theta = math.remainder(start.theta + share * turn, math.tau)
            self._publisher.agv_position = start.model_copy(update={"x": x, "y": y, "theta": theta})
            _print_pose(x, y, theta)

    async def run_action(self, action, **_):
        parameters = {item.key: item.value for item in action.action_parameters or []}
        self._publisher.report_action(action.action_id, ActionStatus.RUNNING)
        await asyncio.sleep(float(parameters.get("duration", 0)))
        self._publisher.report_action(action.action_id, ActionStatus.FINISHED)
        print(f"did {parameters.get('tag')}", flush=True)


def _print_pose(x, y, theta):
    print(f"at {time.time()} {x} {y} {theta}", flush=True)


async def run_stock_vehicle(config):
    async with VehicleClient(config) as vehicle:

        @vehicle.on_order
        async def drive(order):
            await OrderExecutor(vehicle.publisher, node_delay=0.1).run(order)

        vehicle.publisher.update_position(x=0.0, y=0.0, theta=0.0, map_id="map")
        vehicle.publisher.mark_node_traversed("dock", 0)
        await vehicle.publish_state()
        print("the vehicle is ready", flush=True)
        await asyncio.sleep(300)


async def run_fleet_vehicle(config, arguments):
    transport = ReconnectingTransport(arguments.port, arguments.certificate)
    vehicle = VehicleClient(config, transport=transport)
    await vehicle.connect()
    x, y, theta = arguments.pose
    vehicle.update_position(x=x, y=y, theta=theta, map_id="hall")
    _print_pose(x, y, theta)
    executor = MovingExecutor(vehicle.publisher, arguments.speed)
    vehicle.on_order(executor.take_order)
    vehicle.on_instant_actions(executor.take_instant_actions)
    await transport.run()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int)
    parser.add_argument("--serial-number", default="agv1")
    parser.add_argument("--pose", type=lambda text: [float(word) for word in text.split(",")])
    parser.add_argument("--speed", type=float, default=2.0, help="[m/s]")
    parser.add_argument("--certificate", help="the broker's; it turns TLS on")
    arguments = parser.parse_args()
    config = VehicleConfig(
        manufacturer="basp",
        state_interval=1.0,
        serial_number=arguments.serial_number,
        broker_url=f"mqtt://127.0.0.1:{arguments.port}",
        validate_messages=bool(arguments.pose),
    )
    running = run_fleet_vehicle(config, arguments) if arguments.pose else run_stock_vehicle(config)
    with suppress(KeyboardInterrupt):
        asyncio.run(running)


if __name__ == "__main__":
    main()
