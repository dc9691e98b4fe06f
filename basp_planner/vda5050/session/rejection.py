"""Tell which of a vehicle's errors reject an order. No version makes that plain."""

import re
from collections import Counter

from basp_planner.vda5050.state import StateMessage, VehicleError

# Parts of the error types that the versions, and vehicles, use for it.
_KINDS = re.compile("order|validation|route|outside|start|node|map|parameter|memory|available")


def rejections(
    state: StateMessage, old: Counter, order_id: str, update_id: int
) -> list[VehicleError]:
    """Return the errors that reject an update. `old` counts those from before it was sent."""
    new = Counter(state.errors) - old
    return [
        error
        for error in state.errors
        if _names(error, order_id, update_id) or (error in new and _may_be_about(error, order_id))
    ]


def _names(error: VehicleError, order_id: str, update_id: int) -> bool:
    update = dict(error.references).get("orderUpdateId", "0")
    return error.refers_to(order_id) and update == str(update_id)


def _may_be_about(error: VehicleError, order_id: str) -> bool:
    references, kind = dict(error.references), error.type.lower()
    is_of_another = references.get("orderId", order_id) != order_id
    if is_of_another or {"orderId", "orderUpdateId"} <= references.keys():
        return False
    is_instant = (
        references.get("topic", "").endswith("instantActions")
        or "instant" in kind
        or "cancel" in kind
    )
    return not is_instant and (error.level == "CRITICAL" or bool(_KINDS.search(kind)))
