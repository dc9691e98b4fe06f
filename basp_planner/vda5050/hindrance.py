"""What keeps a vehicle from driving an order, by its own state: its mode, a stop or an error.

`Channel.hindrance` adds the case of a vehicle that cannot be reached.
"""

import math
from typing import NamedTuple

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.state import StateMessage, describe_errors

AUTOMATIC_MODES = ("AUTOMATIC", "SEMIAUTOMATIC")
_TRANSIENT_MODES = ("INTERVENED", "STARTUP")  # a goal waits for their end
_AT_ONCE = -math.inf
_NEVER = math.inf


class Hindrance(NamedTuple):
    """A reason for which the vehicle gets no order or update now."""

    why: StopReason
    deadline: float = _NEVER  # [s] of the steady clock, at which it ends a goal
    grace_period: float = 0.0  # [s] that a new goal waits in any case, as the vehicle may be back

    @property
    def is_absence(self) -> bool:
        """Whether the vehicle is out of reach, so that its last state may be untrue."""
        return self.why.reason == "NO_CONNECTION"


def hindrance_in(state: StateMessage, localisation_deadline: float) -> Hindrance | None:
    """Return the gravest hindrance in a state, if it shows any.

    A vehicle that has lost its position has until `localisation_deadline` [s] to find it.
    """
    if state.mode not in AUTOMATIC_MODES:
        why = StopReason("MANUAL_MODE", f"the vehicle is in operating mode {state.mode}")
        return Hindrance(why, _NEVER if state.mode in _TRANSIENT_MODES else _AT_ONCE)
    if state.emergency_stop:
        message = f"an emergency stop is active: {state.emergency_stop}"
        return Hindrance(StopReason("EMERGENCY_STOP", message))
    if fatal_errors := [error for error in state.errors if error.level == "FATAL"]:
        return Hindrance(StopReason("VEHICLE_ERROR", describe_errors(fatal_errors)), _AT_ONCE)
    if not state.localised:
        why = StopReason("NO_ODOMETRY", "the vehicle does not know where it is")
        return Hindrance(why, localisation_deadline)
    if state.field_violation:
        message = "something is in the vehicle's protective field"
        return Hindrance(StopReason("FIELD_VIOLATION", message))
    if state.paused:
        return Hindrance(StopReason("PAUSED", "the vehicle is paused"))
    return None
