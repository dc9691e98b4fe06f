"""Recognise a vehicle that refuses the standard's form of messages, and fall back to one that it reads.

The text of 2.0, the schema at its tag and the libraries of that time disagree on three keys.
A vehicle gets the text's keys until it reports one of our instantActions messages as invalid.
From then on it counts as *legacy*, and gets each key in both spellings.

Likewise, an update's stitching node keeps its actions until the vehicle refuses their ids as
repeats. `Channel` writes every message with the settings that its `Dialect` returns.
"""

from collections import deque
from dataclasses import replace

from basp_planner.vda5050.settings import OrderSettings
from basp_planner.vda5050.state import StateMessage, VehicleError

_REMEMBERED_ACTIONS = 16


class Dialect:
    """What one vehicle has shown about the form of messages that it reads.

    Attributes:
        is_undecided: Whether it may be legacy: it has neither listed nor refused an instant action.
        is_legacy: Whether it has refused the standard's keys.
    """

    def __init__(self, settings: OrderSettings) -> None:
        self.is_undecided = settings.version == "2.0" and settings.instant_actions_key == "actions"
        self.is_legacy = False
        self._refuses_stitch_actions = False
        self._action_ids: deque[str] = deque(maxlen=_REMEMBERED_ACTIONS)  # sent while undecided
        self._messages_while_undecided = 0
        self._old_refusals: set[VehicleError] = set()

    def applied_to(self, settings: OrderSettings) -> OrderSettings:
        """Return the settings with which this vehicle's messages are written."""
        if self.is_legacy:
            return replace(
                settings,
                instant_actions_key="both",
                action_type_key="both",
                deviation_key="both",
                send_stitch_actions=False,
            )
        if self._refuses_stitch_actions:
            return replace(settings, send_stitch_actions=False)
        return settings

    def note_sent(self, action_id: str | None) -> None:
        """Count an instantActions message, with the id of its action if it has one."""
        if not self.is_undecided:
            return
        self._messages_while_undecided += 1
        if action_id:
            self._action_ids.append(action_id)

    def note_rejection(self, errors: list[VehicleError], stitch_action_ids: list[str]) -> None:
        """Take the errors that reject an update, with the ids of its stitching node's actions."""
        # This is how libvda5050++ says that it knows an action already.
        repeats = {("state.action.actionId", action_id) for action_id in stitch_action_ids}
        if any(repeats.intersection(error.references) for error in errors):
            self._refuses_stitch_actions = True

    def observe(self, state: StateMessage) -> StateMessage:
        """Take a new state, and return it without the refusals that the fallback has answered."""
        if self.is_undecided:
            if any(action_id in state.actions for action_id in self._action_ids):
                self.is_undecided = False
            elif any(map(self._refuses_our_message, state.errors)):
                self.is_undecided = False
                self.is_legacy = True
                self._old_refusals = set(filter(_refuses_a_message, state.errors))
        if not self.is_legacy:
            return state
        errors = tuple(
            error
            for error in state.errors
            if error not in self._old_refusals and not self._refuses_our_message(error)
        )
        return state._replace(errors=errors)

    def _refuses_our_message(self, error: VehicleError) -> bool:
        """Whether an error refuses one of the messages that were sent with the standard's keys."""
        header_id = dict(error.references).get("headerId", "0")
        is_ours = header_id.isdecimal() and int(header_id) < self._messages_while_undecided
        return is_ours and _refuses_a_message(error)


def _refuses_a_message(error: VehicleError) -> bool:
    """Whether an error is about the form of an instantActions message, and not about its action."""
    references = dict(error.references)
    return (
        "validation" in error.type.lower()
        and references.get("topic", "").endswith("instantActions")
        and "actionId" not in references
    )
