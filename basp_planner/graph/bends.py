"""Drive bends that are drawn as short straight lines as the curves that they are.

`lanes` calls this with the polylines among its lanes. `bend_detection` finds the bends in each,
`bend_curves` fits their curves, and this module writes those curves into the table of lanes:

- A *fine* bend lies within a few millimetres of its curve. The curve replaces its lines.
- A *coarse* bend keeps its lines, on which a route may start or end. The curve through its vertices
  is added beside them as further lanes, and the search takes whichever is quicker.

A *kink* is the change of heading between two lines, and a *chord* runs from one kink to the next.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from basp_planner.arrays import Array, expand, joined, offsets
from basp_planner.geometry.smoothing import MANY_CHORDS, MAX_CHORD_RATIO
from basp_planner.graph.bend_curves import BendCurve, BendFitter, BendOutline
from basp_planner.graph.bend_detection import MIN_BEND_KINKS, RECORDED_SPACING, BendDetector
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.lane_table import LaneTable, running_total
from basp_planner.graph.polylines import LanePolyline
from basp_planner.graph.turning import heading_tolerance
from basp_planner.model.vehicle import Vehicle

_MAX_SHIFT = 0.005  # [m] by which a fine bend may be moved onto its curve
_MAX_SHIFT_IF_RECORDED = 0.03  # [m] the same for a recorded path, whose points are noisy
_SHARE_OF_DEVIATION = 0.7  # that such a move may take; the rest is left for roundings
_MAX_FITS = 200  # to one polyline
_MIN_CHORDS_TO_RETRY = 3  # in a part of a recorded path that could not be fitted as a whole
_AVERAGED_CHORDS = 3  # over which very small kinks must add up, to count as a bend


def bound_tolerated_bends(
    lanes: LaneTable, polylines: list[LanePolyline], vehicle: Vehicle
) -> None:
    """Give straight segments the `peak` curvature of any bend that their tolerated kinks add up to.

    Each kink within the heading tolerance may be driven at speed. Without this, a bend drawn with
    many such kinks would escape the speed bound and the turning radius.
    """
    tolerance = heading_tolerance(vehicle)
    for polyline in polylines:
        points = np.flatnonzero(polyline.kinks)
        kinks = polyline.kinks[points]
        tolerated = np.where(abs(kinks) <= tolerance, kinks, np.nan)
        turns = (tolerated[1:] + tolerated[:-1]) / 2  # each chord has half of the kink at each end
        if np.isnan(turns).all():
            continue
        curvature = _curvature_of_chords(turns, np.diff(polyline.stations[points]), tolerance)
        rows = lanes.rows[polyline.lanes[points[0] : points[-1]]]
        lane, segment = expand(rows["first"], rows["count"])
        lanes.segments["peak"][segment] = np.repeat(curvature, np.diff(points))[lane]


def _curvature_of_chords(turns: Array, chords: Array, tolerance: float) -> Array:
    """Return the |curvature| [1/m] that each chord stands for, given its turn [rad] or NaN."""
    own = abs(turns) / chords
    curvature = np.where(abs(2 * turns) > tolerance, own, 0)
    if len(chords) < _AVERAGED_CHORDS:
        return curvature
    # Smaller kinks count once several in a row turn the same way.
    window = [1] * _AVERAGED_CHORDS
    mean = abs(np.convolve(turns, window, "valid")) / np.convolve(chords, window, "valid")
    padded = np.pad(np.nan_to_num(mean), _AVERAGED_CHORDS - 1)
    largest_mean = sliding_window_view(padded, _AVERAGED_CHORDS).max(axis=1)
    return np.where(largest_mean > 0, np.minimum(largest_mean, own), curvature)


def with_smoothed_bends(
    lanes: LaneTable, polylines: list[LanePolyline], vehicle: Vehicle
) -> LaneTable:
    """Return the lanes with the fine bends replaced, and then further lanes for the coarse ones."""
    if not (vehicle.max_corner_deviation and polylines):
        return lanes
    smoother = _BendSmoother(lanes, KinematicLimits.of(vehicle))
    for polyline in polylines:
        if np.count_nonzero(polyline.kinks) >= MIN_BEND_KINKS:
            smoother.smooth(polyline)
    return smoother.result()


class _BendSmoother:
    """Edits a table of lanes in place, and collects the lanes, segments and positions to add to it.

    Arguments named `first`, `last` and `points` index the points of a polyline. `begin` and `end`
    index the vertices of its detector.
    """

    def __init__(self, lanes: LaneTable, limits: KinematicLimits) -> None:
        self._lanes = lanes
        self._limits = limits
        self._fitter = BendFitter(limits)
        self._drawn_positions = lanes.xy @ (1, 1j)  # as complex numbers, before any is moved
        self._rows = [lanes.rows]
        self._segments = [lanes.segments]
        self._xy = [lanes.xy]
        self._segment_count = len(lanes.segments)
        self._position_count = len(lanes.xy)

    def smooth(self, polyline: LanePolyline) -> None:
        """Smooth the bends of one polyline."""
        detector = BendDetector(polyline, self._limits)
        self._replace_fine_bends(polyline, detector)
        self._bypass_coarse_bends(polyline, detector)

    def result(self) -> LaneTable:
        """Return the table with all that has been added."""
        return LaneTable(joined(self._rows), joined(self._segments), np.vstack(self._xy))

    def _replace_fine_bends(self, polyline: LanePolyline, detector: BendDetector) -> None:
        chords = detector.chords
        shorter_chord = np.minimum(np.append(chords, math.inf), np.append(math.inf, chords))
        max_bulge = np.where(shorter_chord <= RECORDED_SPACING, _MAX_SHIFT_IF_RECORDED, _MAX_SHIFT)
        bends = list(detector.bends(detector.bulge > max_bulge))
        for begin, end in bends:  # the list grows while this runs
            is_long = end - begin >= MANY_CHORDS
            if not is_long and not detector.is_evenly_sampled(begin, end):
                continue
            is_recorded = is_long and np.median(chords[begin:end]) <= RECORDED_SPACING
            max_shift = _MAX_SHIFT_IF_RECORDED if is_recorded else _MAX_SHIFT
            max_shift = min(max_shift, _SHARE_OF_DEVIATION * self._limits.max_deviation)
            if self._move_onto_curve(
                polyline, detector.points[begin], detector.points[end], max_shift
            ):
                detector.exclude(begin, end)
            elif is_recorded and len(bends) < _MAX_FITS:
                # The noise may hide a corner, so try either side of the likeliest place.
                apex = begin + _apex(self._as_drawn(polyline, detector.points[begin : end + 1]))
                if apex - begin >= _MIN_CHORDS_TO_RETRY:
                    bends.append((begin, apex))
                if end - apex >= _MIN_CHORDS_TO_RETRY:
                    bends.append((apex, end))

    def _bypass_coarse_bends(self, polyline: LanePolyline, detector: BendDetector) -> None:
        ratio = np.pad(detector.chords[1:] / detector.chords[:-1], 1, constant_values=1)
        is_uneven = np.maximum(ratio, 1 / ratio) > MAX_CHORD_RATIO
        bulges_too_far = detector.bulge > self._limits.max_deviation
        for begin, end in detector.bends(bulges_too_far | is_uneven):
            points = detector.points[begin : end + 1]
            kinks = polyline.kinks[points]
            turns_as_the_last = kinks[1:] * kinks[:-1] > 0
            turns_thrice_one_way = (turns_as_the_last[1:] & turns_as_the_last[:-1]).any()
            if turns_thrice_one_way:
                self._bypass(polyline, points)

    def _move_onto_curve(
        self, polyline: LanePolyline, first: int, last: int, max_shift: float
    ) -> bool:
        """Move the lanes between two points onto a curve. Returns False if none is near enough."""
        pinned = polyline.pinned[first : last + 1].copy()
        pinned[[0, -1]] = True
        is_vertex = pinned | (polyline.kinks[first : last + 1] != 0)
        points = first + np.flatnonzero(is_vertex)
        curve = self._fitter.fit(self._outline(polyline, points, pinned[is_vertex]), max_shift)
        if curve is None:
            return False
        rows, head_xy = self._lanes_along(curve, polyline, points)
        self._lanes.rows[polyline.lanes[first:last]] = rows
        head_moves = ~pinned[1:]
        self._lanes.xy[rows["head"][head_moves]] = head_xy[head_moves]
        return True

    def _bypass(self, polyline: LanePolyline, points: Array) -> None:
        """Add lanes along a curve through these points, if one keeps within the deviation."""
        outline = self._outline(polyline, points, np.ones(len(points), bool))
        curve = self._fitter.fit(outline, self._limits.max_deviation)
        if curve is None:
            return
        first, last = points[0], points[-1]
        rows, head_xy = self._lanes_along(curve, polyline, points)
        # The curve misses a node in the middle of a chord, so there it gets a position of its own.
        ends_mid_chord = np.flatnonzero(polyline.kinks[first + 1 : last] == 0)
        new_positions = self._position_count + np.arange(len(ends_mid_chord))
        rows["head"][ends_mid_chord] = rows["tail"][ends_mid_chord + 1] = new_positions
        self._position_count += len(new_positions)
        self._xy.append(head_xy[ends_mid_chord])
        self._rows.append(rows)
        self._lanes.rows["bypassed"][polyline.lanes[first:last]] = True

    def _as_drawn(self, polyline: LanePolyline, points: Array) -> Array:
        """Return where these points are drawn [m], as complex numbers."""
        return self._drawn_positions[polyline.positions[points]]

    def _outline(self, polyline: LanePolyline, points: Array, pinned: Array) -> BendOutline:
        """Return the outline of the bend that has these points as its vertices."""
        rows = self._lanes.rows
        first, last = points[0], points[-1]
        heading_before = heading_after = math.nan
        if first > 0:
            heading_before = rows["heading_out"][polyline.lanes[first - 1]]
        if last < len(polyline.lanes):
            heading_after = rows["heading_in"][polyline.lanes[last]]
        return BendOutline(self._as_drawn(polyline, points), pinned, heading_before, heading_after)

    def _lanes_along(
        self, curve: BendCurve, polyline: LanePolyline, points: Array
    ) -> tuple[Array, Array]:
        """Return copies of a bend's LANE records that follow its curve, and their heads' (n, 2) xy.

        Their segments are added to the table. Each keeps the limits of the drawn one beside it.
        """
        first, last = points[0], points[-1]
        rows = self._lanes.rows[polyline.lanes[first:last]]
        lane_of_drawn, drawn_numbers = expand(rows["first"], rows["count"])
        drawn = self._lanes.segments[drawn_numbers]
        # Find where each drawn segment starts and the last ends, in the curve's own stations.
        starts = polyline.stations[first + lane_of_drawn] + drawn["start"]
        boundaries = np.append(starts, polyline.stations[last])
        boundaries = np.interp(boundaries, polyline.stations[points], curve.stations)

        clothoids = curve.cut(boundaries)
        segments = drawn[clothoids.interval]
        for name in clothoids.segments.dtype.names or ():
            segments[name] = clothoids.segments[name]
        # The samples may miss the vertices of a recorded path, so there the worst stands for all.
        segments["deviation"] = (
            clothoids.deviation if curve.is_coarse else clothoids.deviation.max()
        )
        segments["deviation"] += 1e-9  # 0 would mean that the segment is as drawn

        lane_ends = curve.at(boundaries[offsets(rows["count"])])
        lane = lane_of_drawn[clothoids.interval]
        rows["count"] = np.bincount(lane, minlength=len(rows))
        rows["length"] = np.bincount(lane, segments["length"], len(rows))
        rows["first"] = self._segment_count + offsets(rows["count"])[:-1]
        rows["heading_in"] = lane_ends.heading[:-1]
        rows["heading_out"] = lane_ends.heading[1:]
        rows["curvature_in"] = lane_ends.curvature[:-1]
        rows["curvature_out"] = lane_ends.curvature[1:]
        segments["start"] = running_total(segments["length"], offsets(rows["count"]))
        self._segments.append(segments)
        self._segment_count += len(segments)
        heads = lane_ends.point[1:]
        return rows, np.column_stack((heads.real, heads.imag))


def _apex(vertices: Array) -> int:
    """Return the index of the inner vertex that is the greatest detour between the two ends."""
    inner = vertices[1:-1]
    detour = abs(inner - vertices[0]) + abs(inner - vertices[-1])
    return 1 + int(np.argmax(detour))
