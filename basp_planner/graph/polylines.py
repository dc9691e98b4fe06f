"""Find the chains of straight legs that turn gently, whatever nodes and edges they are drawn with."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, least_in_groups
from basp_planner.geometry.segments import wrap
from basp_planner.graph.lane_table import LaneTable, direction_counts, meetings
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import SAME_HEADING, heading_tolerance, is_barred
from basp_planner.model.vehicle import Vehicle

GENTLE = 0.8  # [rad] a sharper kink is a corner, and no part of a bend
_JITTER = 0.06  # [m] between lines this short, any kink may be noise


class LanePolyline(NamedTuple):
    """Straight `legs` in driving order. The other arrays have an entry for each of their ends."""

    legs: Array
    positions: Array
    stations: Array  # [m] from its start
    kinks: Array  # [rad] 0 where it runs straight on, and at its own two ends
    pinned: Array  # other legs meet it here
    rigid: Array  # a rule holds here that no bend may smooth over


def find_polylines(legs: LaneTable, places: PlaceTable, vehicle: Vehicle) -> list[LanePolyline]:
    """Return the longest strands with two kinks or more. Each leg goes on by the straightest way."""
    rows = legs.rows
    onward, kink = _straightest_ways(legs, max(GENTLE, heading_tolerance(vehicle)))
    if np.count_nonzero(kink) < 2:
        return []
    led = np.zeros(len(rows), bool)
    led[onward[onward >= 0]] = True
    pinned = direction_counts(legs) > 2
    pinned[rows["head"][onward < 0]] = pinned[rows["tail"][~led]] = True
    barred = rows["barred_out"] | rows["barred_in"][onward]
    rigid = (rows["dwell"][onward] > 0) | ~np.isnan(places.required_at(rows["head"]))
    rigid |= is_barred(kink, barred) & (abs(kink) > heading_tolerance(vehicle))

    strands = []
    for chain in _chains(onward.tolist(), led, (kink != 0).tolist()):
        positions = np.append(rows["tail"][chain[0]], rows["head"][chain])
        kinks = np.concatenate(([0], kink[chain[:-1]], [0]))
        stations = np.append(0, np.cumsum(rows["length"][chain]))
        fixed = np.append(False, rigid[chain])
        strands.append(LanePolyline(chain, positions, stations, kinks, pinned[positions], fixed))
    return strands


def _straightest_ways(legs: LaneTable, gentle: float) -> tuple[Array, Array]:
    """Return for each leg the next, or -1, and the kink [rad] between. Each prefers the other."""
    rows = legs.rows
    bent = np.append(0, np.cumsum(legs.stretches["peak"] > 0))
    straight = np.flatnonzero(
        (bent[rows["first"] + rows["count"]] == bent[rows["first"]]) & ~rows["point"]
    ).astype(np.int32)
    i, j = meetings(rows["head"][straight], rows["tail"][straight], len(legs.xy))
    angle = wrap(rows["heading_in"][straight][j] - rows["heading_out"][straight][i])
    longer = np.maximum(rows["length"][straight][i], rows["length"][straight][j])
    near = abs(angle) <= np.where(longer <= _JITTER, math.pi - 1e-3, gentle)
    before, after, angle = straight[i[near]], straight[j[near]], angle[near]
    angle[abs(angle) <= SAME_HEADING] = 0
    onward, kink = np.full(len(rows), -1), np.zeros(len(rows))
    if angle.any():
        size, pair = [abs(angle).round(9)], np.arange(len(angle))
        mutual = least_in_groups(before, size, len(rows))[before] == pair
        mutual &= least_in_groups(after, size, len(rows))[after] == pair
        onward[before[mutual]], kink[before[mutual]] = after[mutual], angle[mutual]
    return onward, kink


def _chains(onward: list[int], led: Array, kinked: list[bool]) -> list[Array]:
    """Return the chains of `onward` that have two kinks or more. A ring is opened at a kink."""
    seen, chains = [False] * len(onward), []
    after_kinks = (onward[leg] for leg, has_kink in enumerate(kinked) if has_kink)
    for leg in (*np.flatnonzero(~led).tolist(), *after_kinks):
        chain = []
        while leg >= 0 and not seen[leg]:
            seen[leg] = True
            chain.append(leg)
            leg = onward[leg]
        if sum(kinked[member] for member in chain[:-1]) >= 2:
            chains.append(np.array(chain))
    return chains
