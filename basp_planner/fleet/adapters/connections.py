"""Connects a live fleet to its vehicles: it makes each one's adapter, and owns the MQTT transport."""

import logging
from collections.abc import Callable, Iterable
from functools import partial

from basp_planner.errors import RequestError
from basp_planner.fleet.adapters.adapter import VehicleAdapter
from basp_planner.fleet.adapters.vda5050 import connect_vda5050, topic_of
from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.runtime import Runtime
from basp_planner.fleet.settings import ManagerSettings
from basp_planner.model.scenario import Scenario, VehicleConfig
from basp_planner.vda5050.broker import Broker
from basp_planner.vda5050.transport import DirectTransport, Transport

# Sends one MQTT message: its topic, and its payload.
Publish = Callable[[str, bytes], object]


class VehicleConnections:
    """Makes adapters. All VDA 5050 vehicles share one transport.

    With `publish`, that is the caller's own, and ids are drawn from `id_seed`. Without it, it is
    a connection to the broker, which is opened for the first vehicle that needs it.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: ManagerSettings,
        runtime: Runtime,
        clock: FleetClock,
        publish: Publish | None,
        id_seed: str | None,
    ) -> None:
        self._scenario = scenario
        self._settings = settings
        self._runtime = runtime
        self._clock = clock
        self._id_seed = id_seed
        self._real_time: Callable[[], float] = runtime.real_time or (lambda: clock.now)
        self._transport: Transport | None = None
        if publish is not None:
            self._transport = DirectTransport(settings.broker, publish, self._real_time)

    @property
    def fault(self) -> str:
        """Why no MQTT message can pass, or ""."""
        return self._transport.fault() if self._transport else ""

    def check_topics(self, configs: Iterable[VehicleConfig]) -> None:
        """Raise RequestError if a vehicle's `vda5050` key is invalid, or two would share a topic."""
        owners: dict[str, str] = {}
        for config in configs:
            if config.vda5050 is not None:
                owner = owners.setdefault(topic_of(config, self._settings.broker), config.id)
                if owner != config.id:
                    raise RequestError(
                        f"vehicles {owner!r} and {config.id!r} have the same manufacturer and serial_number"
                    )

    def connect(self, config: VehicleConfig) -> VehicleAdapter:
        """Return a new adapter for a vehicle. Raises RequestError."""
        if adapter := self._runtime.own_adapter(config):
            return adapter
        if config.vda5050 is None:
            raise RequestError(
                f"vehicle {config.id!r} has no vda5050 key, so it is a ROS follower, which only "
                "fleet_node can drive; for a VDA 5050 vehicle, add `vda5050: {}`"
            )
        self._transport = self._transport or Broker(self._settings.broker)
        return connect_vda5050(
            config,
            self._scenario.types[config.type],
            self._transport,
            self._settings.contact,
            self._scenario.roadmap.frame_id,
            partial(self._runtime.log, logging.WARNING),
            self._real_time,
            self._runtime.unix_time or (lambda: self._clock.stamp),
            self._id_seed,
        )

    def receive(self, topic: str, payload: bytes | str) -> None:
        """Queue a message that the caller's own transport has brought."""
        if not isinstance(self._transport, DirectTransport):
            raise RequestError(
                "receive is for a fleet that was made with publish=; this one has its own broker"
            )
        self._transport.receive(topic, payload)

    def close(self) -> None:
        """Leave the broker."""
        if self._transport:
            self._transport.close()
