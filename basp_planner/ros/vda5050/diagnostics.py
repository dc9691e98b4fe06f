"""The diagnostics of `vda5050_node`: the broker, the vehicle, the settings and the planner."""

from rclpy.node import Node

from basp_planner.ros.diagnostics import Diagnostic
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.used_ids import UsedIds

_ERROR_REASONS = ("NO_CONNECTION", "VEHICLE_ERROR")  # any other hindrance is a warning


class MasterDiagnostics:
    """The source of the node's diagnostics. It also logs each new warning about the settings."""

    def __init__(self, node: Node, master: Master, used_ids: UsedIds) -> None:
        self._node = node
        self._master = master
        self._channel = master.channel
        self._used_ids = used_ids
        self._logged_warnings: set[str] = set()

    def read(self) -> list[Diagnostic]:
        """Return the present state of each part."""
        return [self._broker(), self._vehicle(), self._settings(), self._planner()]

    def _broker(self) -> Diagnostic:
        values = {"topic": self._channel.topic}
        if fault := self._channel.broker_fault:
            return Diagnostic("broker", "ERROR", fault, values)
        if self._channel.ignored:
            return Diagnostic("broker", "WARN", "; ".join(self._channel.ignored.values()), values)
        return Diagnostic("broker", "OK", "connected", values)

    def _vehicle(self) -> Diagnostic:
        channel = self._channel
        state = channel.state
        values = {"silent_for": f"{self._master.now - channel.heard_at:.1f}"}
        if state:
            values |= {"operating_mode": state.mode, "errors": state.error_summary}
        values["keys"] = "legacy 2.0" if channel.dialect.is_legacy else "as set"
        if hindrance := self._master.hindrance:
            level = "ERROR" if hindrance.why.reason in _ERROR_REASONS else "WARN"
            return Diagnostic("vehicle", level, hindrance.why.message, values)
        if state and state.error_summary:
            return Diagnostic("vehicle", "WARN", state.error_summary, values)
        return Diagnostic("vehicle", "OK", "online", values)

    def _settings(self) -> Diagnostic:
        factsheet = self._channel.factsheet
        warnings = factsheet.exceeded_limits(self._master.vehicle) + factsheet.unmet_requirements()
        if fault := self._used_ids.fault:
            warnings.append(f"used order ids cannot be kept, so each gets a suffix: {fault}")
        for warning in sorted(set(warnings) - self._logged_warnings):
            self._node.get_logger().warning(warning)
        self._logged_warnings = set(warnings)
        if warnings:
            return Diagnostic("settings", "WARN", "; ".join(warnings), {})
        return Diagnostic("settings", "OK", "fine", {})

    def _planner(self) -> Diagnostic:
        if self._node.count_publishers("itinerary") > 0:
            return Diagnostic("planner", "OK", "found", {})
        return Diagnostic("planner", "WARN", "not found", {})
