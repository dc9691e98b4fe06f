"""Recognise a 2.0 vehicle that refuses the standard's form, and fall back to one that it reads.

The text of 2.0, the schema at its tag and the libraries of that time disagree on three keys.
A vehicle gets the text's until it reports one of our instantActions messages as invalid.
Likewise, an update's first node keeps its actions until the vehicle refuses their ids as repeats.
"""

from collections import deque
from dataclasses import replace

from basp_planner.vda5050.settings import OrderSettings
from basp_planner.vda5050.state import StateMessage, VehicleError

_REMEMBERED_ACTIONS = 16


class Dialect:
    """Tracks whether one vehicle reads messages as the settings have them written.

    It `is_undecided` until the vehicle has listed or refused an instant action, and `is_legacy` after a refusal.
    """

    def __init__(self, settings: OrderSettings) -> None:
        self.is_undecided = settings.version == "2.0" and settings.instant_actions_key == "actions"
        self.is_legacy = False
        self._refuses_stitch_actions = False
        self._action_ids: deque[str] = deque(maxlen=_REMEMBERED_ACTIONS)
        self._standard_messages = 0  # that were sent before the fallback
        self._old_refusals: set[VehicleError] = set()

    def applied_to(self, settings: OrderSettings) -> OrderSettings:
        """Return the settings with which this vehicle's messages are written."""
        if self._refuses_stitch_actions:
            settings = replace(settings, send_stitch_actions=False)
        if not self.is_legacy:
            return settings
        return replace(
            settings,
            instant_actions_key="both",
            action_type_key="both",
            deviation_key="both",
            send_stitch_actions=False,
        )

    def note_sent(self, action_id: str | None) -> None:
        """Count an instantActions message, with the id of its action if it has one."""
        if not self.is_undecided:
            return
        self._standard_messages += 1
        if action_id:
            self._action_ids.append(action_id)

    def note_rejection(self, errors: list[VehicleError], stitch_action_ids: list[str]) -> None:
        """Take the errors that reject an update, with the ids of its first node's actions."""
        # This is how libvda5050++ says that it knows an action already.
        repeats = {("state.action.actionId", name) for name in stitch_action_ids}
        if any(repeats.intersection(error.references) for error in errors):
            self._refuses_stitch_actions = True

    def observe(self, state: StateMessage) -> StateMessage:
        """Take a new state, and return it without the refusals that the fallback has answered."""
        if self.is_undecided:
            if any(name in state.actions for name in self._action_ids):
                self.is_undecided = False
            elif any(map(self._refuses_ours, state.errors)):
                self.is_undecided = False
                self.is_legacy = True
                self._old_refusals = set(filter(_refuses_a_message, state.errors))
        if not self.is_legacy:
            return state
        errors = (error for error in state.errors if error not in self._old_refusals)
        return state._replace(errors=tuple(e for e in errors if not self._refuses_ours(e)))

    def _refuses_ours(self, error: VehicleError) -> bool:
        header_id = dict(error.references).get("headerId", "0")
        is_ours = header_id.isdecimal() and int(header_id) < self._standard_messages
        return is_ours and _refuses_a_message(error)


def _refuses_a_message(error: VehicleError) -> bool:
    """Whether an error is about the form of an instantActions message, and not about its action."""
    references = dict(error.references)
    return (
        "validation" in error.type.lower()
        and references.get("topic", "").endswith("instantActions")
        and "actionId" not in references
    )
