"""Have the real vehicle client of vda5050-sdk judge a scripted vehicle's orders, in simulated time."""

import asyncio
import json

from vda5050 import VehicleClient, VehicleConfig

_TURN_TIME = 2.5  # [s] for each leg of no length


class SdkJudge:
    """An SDK client that gets each message of a scripted `vehicle`, and passes each node with it.

    It is its own client's transport. `rejections` has the SDK's words for each order that it refused.
    The vehicle is made to take time over its turns, so that updates arrive during them.
    """

    def __init__(self, vehicle):
        self.rejections = []
        self._vehicle = vehicle
        self._handlers = {}
        self._turned_for = 0.0
        self._runner = asyncio.new_event_loop()
        config = VehicleConfig(manufacturer="basp", serial_number="agv", validate_messages=False)
        self._client = VehicleClient(config, transport=self)
        self._runner.run_until_complete(self._client.connect())
        self._check, vehicle._check = vehicle._check, self._judge
        self._pass, vehicle._pass = vehicle._pass, self._pass_node
        self._drive, vehicle._drive = vehicle._drive, self._drive_with_slow_turns

    def close(self):
        self._runner.run_until_complete(self._client.disconnect())
        self._runner.close()

    def _judge(self, subtopic, message):
        self._check(subtopic, message)
        if subtopic != "order" and message["actions"][0]["actionType"] != "cancelOrder":
            return
        x, y, theta = self._vehicle.pose
        self._client.publisher.update_position(x=x, y=y, theta=theta, map_id=self._vehicle.map_id)
        topic, handler = self._handlers[subtopic]
        self._runner.run_until_complete(handler(topic, json.dumps(message).encode()))
        if subtopic == "order":
            self.rejections += [error.error_description for error in self._client.publisher.errors]
        self._client.publisher.clear_errors()

    def _pass_node(self, node):
        self._pass(node)
        self._client.publisher.mark_node_traversed(node["nodeId"], node["sequenceId"])

    def _drive_with_slow_turns(self, period):
        vehicle = self._vehicle
        if vehicle.edges and vehicle.edges[0]["length"] == 0 and self._turned_for < _TURN_TIME:
            self._turned_for += period
            vehicle.driving = True
            vehicle.report()
        else:
            self._turned_for = 0.0
            self._drive(period)

    async def connect(self, *, will):
        """Do nothing, as there is no broker."""

    async def disconnect(self):
        """Do nothing, as there is no broker."""

    async def subscribe(self, topic, handler, *, qos=0):
        self._handlers[topic.rpartition("/")[2]] = topic, handler

    async def publish(self, topic, payload, *, qos=0, retain=False):
        """Drop the SDK's states, as the scripted vehicle sends its own."""
