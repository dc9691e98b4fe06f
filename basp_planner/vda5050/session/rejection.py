"""Tell which of a vehicle's errors reject an order message, for `delivery`.

No version of the standard makes that plain. An error counts if it names the very update, or if
it is new and its type suggests that it is about an order.
"""

import re
from collections import Counter

from basp_planner.vda5050.state import StateMessage, VehicleError

# Parts of the error types with which the standard's versions, and known vehicles, reject orders.
_REJECTION_TYPES = re.compile(
    "order|validation|route|outside|start|node|map|parameter|memory|available"
)


def rejections(
    state: StateMessage, old_errors: Counter[VehicleError], order_id: str, update_id: int
) -> list[VehicleError]:
    """Return the errors that reject an update. `old_errors` are from before it was sent."""
    new_errors = Counter(state.errors) - old_errors
    return [
        error
        for error in state.errors
        if _names_update(error, order_id, update_id)
        or (error in new_errors and _may_be_about(error, order_id))
    ]


def _names_update(error: VehicleError, order_id: str, update_id: int) -> bool:
    named_update = dict(error.references).get("orderUpdateId", "0")
    return error.refers_to(order_id) and named_update == str(update_id)


def _may_be_about(error: VehicleError, order_id: str) -> bool:
    """Whether an error that does not name the pending update may still be its rejection."""
    references = dict(error.references)
    names_another_order = references.get("orderId", order_id) != order_id
    names_another_update = "orderId" in references and "orderUpdateId" in references
    if names_another_order or names_another_update:
        return False
    error_type = error.type.lower()
    is_about_instant_action = (
        references.get("topic", "").endswith("instantActions")
        or "instant" in error_type
        or "cancel" in error_type
    )
    if is_about_instant_action:
        return False
    return error.level == "CRITICAL" or bool(_REJECTION_TYPES.search(error_type))
