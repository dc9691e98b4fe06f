"""The error codes of Nav2's two route actions, and the code of each of the library's errors."""

from enum import IntEnum

from basp_planner.errors import BaspError


class ErrorCode(IntEnum):
    """The constants of ComputeRoute and ComputeAndTrackRoute that this node returns."""

    NONE = 0
    UNKNOWN = 400
    TF_ERROR = 401
    NO_VALID_GRAPH = 402
    INDETERMINANT_NODES_ON_GRAPH = 403
    TIMEOUT = 404
    NO_VALID_ROUTE = 405


_BY_CAUSE = {
    "WRONG_FRAME": ErrorCode.TF_ERROR,
    "NO_ROADMAP": ErrorCode.NO_VALID_GRAPH,
    "INVALID_ROADMAP": ErrorCode.NO_VALID_GRAPH,
    "UNKNOWN_ID": ErrorCode.INDETERMINANT_NODES_ON_GRAPH,
    "OFF_ROADMAP": ErrorCode.INDETERMINANT_NODES_ON_GRAPH,
    "NOT_FINITE": ErrorCode.INDETERMINANT_NODES_ON_GRAPH,
    "TIMEOUT": ErrorCode.TIMEOUT,
    "NO_ROUTE": ErrorCode.NO_VALID_ROUTE,
    "IMPOSSIBLE_START_SPEED": ErrorCode.NO_VALID_ROUTE,
}


def error_code(error: BaspError) -> ErrorCode:
    """Return Nav2's code for an error."""
    return _BY_CAUSE.get(error.code, ErrorCode.UNKNOWN)
