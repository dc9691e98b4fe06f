"""Round all corners of a layout. This is what `build` calls, between `corners` and `arc_writer`.

The kernels of `selection` first give each corner its widest rounding, and then the narrower ones
that leave room for its neighbours. Where that is still slow, `compound_corners` pairs corners up,
and those pairs are rounded too. A rounding's *trim* is the length that it replaces on either side
of its corner.
"""

import numpy as np

from basp_planner.arrays import Array, joined, least_in_groups
from basp_planner.graph.rounding.compound_corners import compound_corners
from basp_planner.graph.rounding.corners import layout_of
from basp_planner.graph.rounding.records import (
    NOT_DESIGNED,
    ROUNDING,
    LaneLayout,
    RoundingWorkspace,
    lookahead_of,
)
from basp_planner.graph.rounding.selection import (
    MIN_TIME_SAVED,
    write_sharing_roundings,
    write_widest_roundings,
)

_MIN_LENGTH_SAVED = 0.005  # [m] a wider rounding that is no quicker must be this much shorter
_USUAL_SHARING_ROUNDINGS = 8  # for each widest one. If there are more, the kernel runs again


def round_corners(layout: LaneLayout, workspace: RoundingWorkspace) -> tuple[LaneLayout, Array]:
    """Return the layout with its compound corners added, and the ROUNDING records of all corners."""
    if not len(layout.corners):
        return layout, np.empty(0, ROUNDING)
    widest = _widest_roundings(layout, workspace)
    roundings = _with_sharing_roundings(layout, workspace, widest)

    time_lost = np.full(len(layout.corners), np.inf)
    narrowest = roundings[_narrowest(roundings, len(layout.corners))]
    time_lost[narrowest["corner"]] = narrowest["time"]
    compound = compound_corners(layout, time_lost)
    if len(compound):
        corners = joined((layout.corners, compound))
        layout = layout_of(layout.lanes, layout.segments, layout.links, corners, layout.limits)
        new_number = np.argsort(np.argsort(corners["before"], kind="stable"))  # as sorted there
        widest["corner"] = new_number[widest["corner"]]
        widest = joined((widest, _widest_roundings(layout, workspace)))
        # The new corners are new neighbours too, so all shares are worked out afresh.
        roundings = _with_sharing_roundings(layout, workspace, widest)
    return layout, _without_near_ties(layout.corners, roundings)


def _widest_roundings(layout: LaneLayout, workspace: RoundingWorkspace) -> Array:
    """Return the one or two roundings of each corner that has not been designed yet."""
    corner_count = np.count_nonzero(layout.corners["widest"] == NOT_DESIGNED)
    found = np.empty(2 * corner_count + 1, ROUNDING)
    return found[: write_widest_roundings(layout, workspace, lookahead_of(layout), found)]


def _with_sharing_roundings(
    layout: LaneLayout, workspace: RoundingWorkspace, widest: Array
) -> Array:
    """Return the `widest` roundings, followed by those that leave room for a neighbouring corner."""
    lookahead = lookahead_of(layout)
    found = np.empty(_USUAL_SHARING_ROUNDINGS * len(widest) + 1, ROUNDING)
    while (count := write_sharing_roundings(layout, workspace, lookahead, found)) > len(found):
        found = np.empty(count, ROUNDING)
    return joined((widest, found[:count])) if count else widest


def _narrowest(roundings: Array, corner_count: int) -> Array:
    """Return the number of each corner's narrowest rounding, for those that have any."""
    narrowest = least_in_groups(roundings["corner"], [roundings["trim"]], corner_count)
    return narrowest[narrowest >= 0]


def _without_near_ties(corners: Array, roundings: Array) -> Array:
    """Leave out the roundings that are neither quicker nor shorter than their corner's narrowest.

    Along a row of corners, such near ties would make the search try every mix of them.
    """
    has_one_each = len(roundings) == np.count_nonzero(corners["widest"])
    if has_one_each:
        return roundings
    narrowest = _narrowest(roundings, len(corners))
    narrowest_of_corner = np.zeros(len(corners), int)
    narrowest_of_corner[roundings["corner"][narrowest]] = narrowest
    rival = narrowest_of_corner[roundings["corner"]]

    extra_trim = roundings["trim"] - roundings["trim"][rival]
    # Cutting a corner shortens the path by about a sixth of the trim times the angle squared.
    length_saved = extra_trim * corners["angle"][roundings["corner"]] ** 2 / 6
    is_no_quicker = roundings["time"] > roundings["time"][rival] - MIN_TIME_SAVED
    is_near_tie = (extra_trim > 0) & is_no_quicker & (length_saved < _MIN_LENGTH_SAVED)
    return roundings[~is_near_tie]
