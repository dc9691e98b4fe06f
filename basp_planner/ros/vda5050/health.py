"""Word the node's diagnostics."""

from rclpy.node import Node

from basp_planner.ros.diagnostics import Health
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.used_ids import UsedIds


class HealthCheck:
    """Logs each new warning about the factsheet or the order ids, too."""

    def __init__(self, node: Node, master: Master, used: UsedIds) -> None:
        self._node, self._master, self._used = node, master, used
        self._logged: set[str] = set()

    def read(self) -> list[Health]:
        """Return the statuses."""
        channel = self._master.channel
        fault, ignored = channel.broker_fault, "; ".join(channel.ignored.values())
        level = "ERROR" if fault else "WARN" if ignored else "OK"
        found = self._node.count_publishers("itinerary") > 0
        return [
            Health("broker", level, fault or ignored or "connected", {"topic": channel.topic}),
            self._vehicle(),
            self._settings(),
            Health("planner", "OK" if found else "WARN", "found" if found else "not found", {}),
        ]

    def _vehicle(self) -> Health:
        master, state = self._master, self._master.channel.state
        values = {"silent_for": f"{master.now - master.channel.heard_at:.1f}"}
        if state:
            values |= {"operating_mode": state.mode, "errors": state.error_summary}
        values["keys"] = "legacy 2.0" if master.channel.dialect.is_legacy else "as set"
        if hindrance := master.hindrance:
            is_grave = hindrance.why.reason in ("NO_CONNECTION", "VEHICLE_ERROR")
            return Health("vehicle", "ERROR" if is_grave else "WARN", hindrance.why.message, values)
        complaints = state.error_summary if state else ""
        return Health("vehicle", "WARN" if complaints else "OK", complaints or "online", values)

    def _settings(self) -> Health:
        factsheet = self._master.channel.factsheet
        warnings = factsheet.exceeded_limits(self._master.vehicle) + factsheet.unmet_requirements()
        if self._used.fault:
            warnings.append(
                f"used order ids cannot be kept, so each gets a suffix: {self._used.fault}"
            )
        for warning in sorted(set(warnings) - self._logged):
            self._node.get_logger().warning(warning)
        self._logged = set(warnings)
        return Health("settings", "WARN" if warnings else "OK", "; ".join(warnings) or "fine", {})
