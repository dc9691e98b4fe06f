"""Follow a vehicle through coming to rest, so that `TrajectoryTracker` knows when it has stopped.

The reference stands still at the end of the plan, at a stopping point, and after braking. Feedback
may then still move the vehicle a little, and after the last command the base rolls on for its lag.
"""

from enum import Enum, auto


class SettlingPhase(Enum):
    """How far the vehicle is in coming to rest."""

    TRACKING = auto()  # the reference moves
    POSITIONING = auto()  # the reference stands, and feedback closes the last error
    HOLDING = auto()  # the reference stands, and the commands are zero


class SettlingTimer:
    """The two stopwatches that tell the phase. Call `note_reference`, then `note_command`, each cycle.

    Attributes:
        reference_stopped_for: The time [s] since the reference came to a standstill.
        holding_for: The time [s] for which the commands have been zero since then.
    """

    def __init__(self) -> None:
        self.reference_stopped_for = 0.0
        self.holding_for = 0.0

    @property
    def phase(self) -> SettlingPhase:
        """The present phase."""
        if self.reference_stopped_for == 0:
            return SettlingPhase.TRACKING
        return SettlingPhase.HOLDING if self.holding_for > 0 else SettlingPhase.POSITIONING

    def restart(self) -> None:
        """Go back to TRACKING."""
        self.reference_stopped_for = 0.0
        self.holding_for = 0.0

    def note_reference(self, is_stopped: bool, dt: float) -> None:
        """Note whether the reference stands in a cycle of `dt` [s]."""
        if is_stopped:
            self.reference_stopped_for += dt
        else:
            self.restart()

    def note_command(self, is_zero: bool, dt: float) -> None:
        """Note whether the command of that cycle is zero."""
        if is_zero and self.reference_stopped_for > 0:
            self.holding_for += dt
        else:
            self.holding_for = 0.0
