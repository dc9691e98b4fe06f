"""Run the kernels that choose roundings over a whole layout."""

import numpy as np

from basp_planner.arrays import Array, joined, least_in_groups
from basp_planner.graph.rounding.compound_corners import compound_corners
from basp_planner.graph.rounding.corners import indexed
from basp_planner.graph.rounding.records import (
    ROUNDING,
    LaneLayout,
    RoundingWorkspace,
    lookahead_of,
)
from basp_planner.graph.rounding.selection import WORTH_IT, add_shares, add_widest

_NO_SHORTER = 0.005  # [m]


def rounded(layout: LaneLayout, scratch: RoundingWorkspace) -> tuple[LaneLayout, Array]:
    """Return the layout with its double corners too, and the ROUNDING records of all corners."""
    if not len(layout.corners):
        return layout, np.empty(0, ROUNDING)
    layout.corners["widest"] = -1
    widest = _widest(layout, scratch)
    roundings = _with_shares(layout, scratch, widest)

    loss = np.full(len(layout.corners), np.inf)
    narrowest = roundings[_narrowest(roundings, len(loss))]
    loss[narrowest["corner"]] = narrowest["time"]
    doubles = compound_corners(layout, loss)
    if len(doubles):
        doubles["widest"] = -1
        before = np.append(layout.corners["before"], doubles["before"])
        widest["corner"] = np.argsort(np.argsort(before, kind="stable"))[widest["corner"]]
        layout = indexed(layout, layout.links, joined((layout.corners, doubles)), layout.agility)
        roundings = _with_shares(layout, scratch, joined((widest, _widest(layout, scratch))))
    return layout, _without_needless(layout.corners, roundings)


def _widest(layout: LaneLayout, scratch: RoundingWorkspace) -> Array:
    found = np.empty(2 * np.count_nonzero(layout.corners["widest"] < 0) + 1, ROUNDING)
    return found[: add_widest(layout, scratch, lookahead_of(layout), found, 0)]


def _with_shares(layout: LaneLayout, scratch: RoundingWorkspace, widest: Array) -> Array:
    shares = np.empty(8 * len(widest) + 1, ROUNDING)
    while (count := add_shares(layout, scratch, lookahead_of(layout), shares, 0)) > len(shares):
        shares = np.empty(count, ROUNDING)
    return joined((widest, shares[:count])) if count else widest


def _narrowest(roundings: Array, corner_count: int) -> Array:
    """Return the number of each corner's narrowest rounding, for those that have any."""
    least = least_in_groups(roundings["corner"], [roundings["trim"]], corner_count)
    return least[least >= 0]


def _without_needless(corners: Array, roundings: Array) -> Array:
    """Leave out roundings that are neither quicker nor shorter than their corner's narrowest.

    A chain of such near ties would make the search try every mix of them.
    """
    if len(roundings) == np.count_nonzero(corners["widest"]):
        return roundings
    narrowest = np.zeros(len(corners), int)
    numbers = _narrowest(roundings, len(corners))
    narrowest[roundings["corner"][numbers]] = numbers
    rival = narrowest[roundings["corner"]]
    wider = roundings["trim"] - roundings["trim"][rival]
    # Cutting a corner shortens its legs by about a sixth of trim times angle squared.
    needless = wider * corners["angle"][roundings["corner"]] ** 2 / 6 < _NO_SHORTER
    needless &= (wider > 0) & (roundings["time"] > roundings["time"][rival] - WORTH_IT)
    return roundings[~needless]
