"""Bends that are drawn as short straight lines: find them, and drive them as the curves they are.

A finely drawn bend is replaced by its curve. A coarse one keeps its lines, on which a route may
start or end, and gains the curve through its vertices as further legs.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from basp_planner.arrays import Array, expand, joined, offsets
from basp_planner.geometry.smoothing import LONG, UNEVEN
from basp_planner.graph.bend_curves import DENSE, BendCurve, BendFitter, BendOutline
from basp_planner.graph.bounds import KinematicLimits, free_reach
from basp_planner.graph.lane_table import LaneTable, running_total
from basp_planner.graph.polylines import GENTLE, LanePolyline
from basp_planner.graph.turning import heading_tolerance
from basp_planner.model.vehicle import Vehicle

_FINE = 0.005  # [m] by which a bend may be moved onto its curve
_NOISY = 0.03  # [m] the same for a recorded path
_SHARE = 0.7  # of the deviation that this may take; the rest is for roundings
_MOST_TRIES = 200  # fits to one strand
_ROUNDED = 0.0004  # [m] the largest bulge that comes of saving to the millimetre
_SLIGHT = 0.02  # [rad] a kink up to this is never a corner
_STANDS_OUT, _AROUND = 3.5, 4  # a corner is this many times the kinks that many to either side


def bound_hidden_bends(legs: LaneTable, strands: list[LanePolyline], vehicle: Vehicle) -> None:
    """Give lines the `peak` curvature of any bend that their tolerated kinks add up to."""
    most = heading_tolerance(vehicle)
    for strand in strands:
        at = np.flatnonzero(strand.kinks)
        kinks = np.where(abs(strand.kinks[at]) <= most, strand.kinks[at], np.nan)
        if np.isnan(kinks[1:] + kinks[:-1]).all():
            continue
        turns, chords = (kinks[1:] + kinks[:-1]) / 2, np.diff(strand.stations[at])
        curvature = np.where(abs(2 * turns) > most, abs(turns) / chords, 0)
        if len(chords) >= 3:  # smaller kinks count once several in a row turn the same way
            mean = abs(np.convolve(turns, [1] * 3, "valid")) / np.convolve(chords, [1] * 3, "valid")
            around = sliding_window_view(np.pad(np.nan_to_num(mean), 2), 3).max(axis=1)
            curvature = np.where(around > 0, np.minimum(around, abs(turns) / chords), curvature)
        rows = legs.rows[strand.legs[at[0] : at[-1]]]
        owner, stretch = expand(rows["first"], rows["count"])
        legs.stretches["peak"][stretch] = np.repeat(curvature, np.diff(at))[owner]


def with_bends_faired(legs: LaneTable, strands: list[LanePolyline], vehicle: Vehicle) -> LaneTable:
    """Return the legs with the fine bends replaced, and legs added for the coarse ones."""
    if not (vehicle.max_corner_deviation and strands):
        return legs
    fairer = _Fairer(legs, KinematicLimits.of(vehicle))
    for strand in strands:
        if np.count_nonzero(strand.kinks) >= 3:
            fairer.fair(strand)
    return fairer.result()


class _Vertices:
    """The kinks and the two ends of a strand. Chord i runs from vertex i to vertex i + 1."""

    def __init__(self, strand: LanePolyline, agility: KinematicLimits) -> None:
        self.at = np.concatenate(([0], np.flatnonzero(strand.kinks), [len(strand.legs)]))
        self.size, self.chords = abs(strand.kinks[self.at]), np.diff(strand.stations[self.at])
        # Kinks that can each be rounded at top speed need no bend.
        reach = free_reach(agility, agility.max_speed, self.size)
        reach = np.maximum(np.where(self.size < _SLIGHT, 2.5, 1.2) * reach, DENSE)
        rigid = np.append(0, np.cumsum(strand.rigid))
        self.crowded = self.chords < reach[1:] + reach[:-1]
        self.crowded &= rigid[self.at[1:]] == rigid[self.at[:-1] + 1]
        # How far [m] a curve through the vertices passes from the chords beside each.
        self.bulge = self.size * np.pad(1 / (1 / self.chords[1:] + 1 / self.chords[:-1]), 1) / 4
        self.breaks = strand.rigid[self.at] | self._corners(strand.kinks[self.at])

    def _corners(self, kinks: Array) -> Array:
        """Return which kinks stand out from their neighbours, and from further off too."""
        around = sliding_window_view(np.pad(self.size[1:-1], _AROUND, "reflect"), 2 * _AROUND + 1)
        usual = np.pad(np.median(around, axis=1), 1)
        corners = self.size > np.minimum(np.maximum(_STANDS_OUT * usual, _SLIGHT), GENTLE)
        points = np.append(0, np.cumsum(self.chords * np.exp(1j * np.cumsum(kinks[:-1]))))
        index = np.arange(len(points))
        back, on = np.maximum(index - _AROUND, 0), np.minimum(index + _AROUND, index[-1])
        behind, ahead = points - points[back], points[on] - points
        turn = np.angle(ahead * behind.conj()) * np.sign(kinks)
        # Noise turns back at once, and cannot be told from a corner right at an end.
        lasts = (turn > self.size / 2) & (np.minimum(abs(behind), abs(ahead)) > DENSE)
        is_tiny = np.pad(np.maximum(self.chords[1:], self.chords[:-1]), 1) <= DENSE
        return corners & (self.bulge > _ROUNDED) & (lasts | ~is_tiny)

    def is_regular(self, first: int, last: int) -> bool:
        """Whether a few vertices look like samples of one curve, and not like separate corners."""
        chords = self.chords[first:last]
        is_slight = self.size[first + 1 : last].max() <= _SLIGHT
        return bool(is_slight or chords.max() <= UNEVEN * chords.min())

    def runs(self, breaks: Array) -> Iterator[tuple[int, int]]:
        """Yield the first and last vertex of each bend that has none of `breaks` inside."""
        linked = self.crowded[:-1] & self.crowded[1:] & ~(self.breaks | breaks)[1:-1]
        chords = self.chords
        for first, last in np.flatnonzero(np.diff(linked, prepend=0, append=0)).reshape(-1, 2):
            last += 1
            while last - first > 1 and chords[first] > max(UNEVEN * chords[first + 1], DENSE):
                first += 1
            while last - first > 1 and chords[last - 1] > max(UNEVEN * chords[last - 2], DENSE):
                last -= 1
            if np.count_nonzero(self.size[first : last + 1]) >= 3:
                yield first, last


class _Fairer:
    """Collects the legs, stretches and positions of the curves."""

    def __init__(self, legs: LaneTable, agility: KinematicLimits) -> None:
        self._legs, self._agility, self._fitter = legs, agility, BendFitter(agility)
        self._drawn = legs.xy @ (1, 1j)
        self._rows, self._stretches, self._xy = [legs.rows], [legs.stretches], [legs.xy]
        self._stretch_count, self._position_count = len(legs.stretches), len(legs.xy)

    def fair(self, strand: LanePolyline) -> None:
        """Fair the bends of one strand."""
        vertices, deviation = _Vertices(strand, self._agility), self._agility.deviation
        dense = np.minimum(np.append(vertices.chords, 1), np.append(1, vertices.chords)) <= DENSE
        runs = list(vertices.runs(vertices.bulge > np.where(dense, _NOISY, _FINE)))
        for first, last in runs:
            is_recorded = last - first >= LONG and np.median(vertices.chords[first:last]) <= DENSE
            if last - first < LONG and not vertices.is_regular(first, last):
                continue
            limit = min(_NOISY if is_recorded else _FINE, _SHARE * deviation)
            if self._replace(strand, vertices.at[first], vertices.at[last], limit):
                vertices.crowded[first:last] = False
            elif is_recorded and len(runs) < _MOST_TRIES:  # it may have a corner: try either side
                points = self._drawn[strand.positions[vertices.at[first : last + 1]]]
                apex = (
                    first
                    + 1
                    + int(np.argmax(abs(points[1:-1] - points[0]) + abs(points[1:-1] - points[-1])))
                )
                runs += [run for run in ((first, apex), (apex, last)) if run[1] - run[0] >= 3]
        ratio = np.pad(vertices.chords[1:] / vertices.chords[:-1], 1, constant_values=1)
        uneven = np.maximum(ratio, 1 / ratio) > UNEVEN
        for first, last in vertices.runs((vertices.bulge > deviation) | uneven):
            kinks = strand.kinks[vertices.at[first : last + 1]]
            if (kinks[2:] * kinks[1:-1] > 0)[kinks[1:-1] * kinks[:-2] > 0].any():
                self._add(strand, vertices.at[first : last + 1])

    def _replace(self, strand: LanePolyline, first: int, last: int, limit: float) -> bool:
        """Move the legs between two of the strand's places onto a curve within `limit` [m]."""
        pinned = strand.pinned[first : last + 1].copy()
        pinned[[0, -1]] = True
        chosen = np.flatnonzero(pinned | (strand.kinks[first : last + 1] != 0))
        points = self._drawn[strand.positions[first + chosen]]
        outline = BendOutline(points, pinned[chosen], *self._leads(strand, first, last))
        curve = self._fitter.near(outline, limit)
        if curve is None:
            return False
        rows, heads = self._lay(strand, first + chosen, curve)
        self._legs.rows[strand.legs[first:last]] = rows
        free = ~pinned[1:]
        self._legs.xy[rows["head"][free]] = heads[free]
        return True

    def _add(self, strand: LanePolyline, at: Array) -> None:
        """Add legs along the curve through these places of the strand."""
        points, pinned = self._drawn[strand.positions[at]], np.ones(len(at), bool)
        outline = BendOutline(points, pinned, *self._leads(strand, at[0], at[-1]))
        curve = self._fitter.near(outline, self._agility.deviation)
        if curve is None:
            return
        rows, heads = self._lay(strand, at, curve)
        # In mid-chord the curve passes beside the drawing, so there it has positions of its own.
        beside = np.flatnonzero(strand.kinks[at[0] + 1 : at[-1]] == 0)
        own = self._position_count + np.arange(len(beside))
        rows["head"][beside] = rows["tail"][beside + 1] = own
        self._position_count += len(beside)
        self._legs.rows["bypassed"][strand.legs[at[0] : at[-1]]] = True
        self._rows.append(rows)
        self._xy.append(heads[beside])

    def _leads(self, strand: LanePolyline, first: int, last: int) -> tuple[float, float]:
        """Return the strand's headings before and after two of its places; NaN at its ends."""
        rows, legs = self._legs.rows, strand.legs
        lead_in = rows["heading_out"][legs[first - 1]] if first else math.nan
        return lead_in, rows["heading_in"][legs[last]] if last < len(legs) else math.nan

    def _lay(self, strand: LanePolyline, at: Array, curve: BendCurve) -> tuple[Array, Array]:
        """Return the legs along a curve through places `at`, and their heads' (n, 2) points."""
        rows = self._legs.rows[strand.legs[at[0] : at[-1]]]
        leg, index = expand(rows["first"], rows["count"])
        drawn = self._legs.stretches[index]
        starts = strand.stations[at[0] + leg] + drawn["start"]
        marks = np.interp(
            np.append(starts, strand.stations[at[-1]]), strand.stations[at], curve.stations
        )
        owner, segments, strays = curve.segments(marks)
        stretches = drawn[owner]
        for name in segments.dtype.names or ():
            stretches[name] = segments[name]
        # Probes may miss the vertices of a fine bend, so there the worst stands for all.
        stretches["stray"] = strays.max() if np.median(curve.polygon.chords) <= DENSE else strays
        stretches["stray"] += 1e-9
        ends = curve.at(marks[offsets(rows["count"])])
        rows["count"] = np.bincount(leg[owner], minlength=len(rows))
        rows["length"] = np.bincount(leg[owner], segments["length"], len(rows))
        rows["first"] = self._stretch_count + offsets(rows["count"])[:-1]
        rows["heading_in"], rows["heading_out"] = ends.heading[:-1], ends.heading[1:]
        rows["curvature_in"], rows["curvature_out"] = ends.curvature[:-1], ends.curvature[1:]
        stretches["start"] = running_total(stretches["length"], offsets(rows["count"]))
        self._stretches.append(stretches)
        self._stretch_count += len(stretches)
        return rows, np.column_stack((ends.point.real, ends.point.imag))[1:]

    def result(self) -> LaneTable:
        """Return all legs."""
        return LaneTable(joined(self._rows), joined(self._stretches), np.vstack(self._xy))
