"""Tell the bends of a polyline from its corners and its straights.

A *kink* is a change of heading between two straight lanes of a polyline (`polylines`). A *bend* is
three or more kinks that lie too close together to be rounded one by one at top speed. A kink that
stands out from its neighbours is a corner, and ends a bend. `bends` fits a curve to each bend.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from basp_planner.arrays import Array
from basp_planner.geometry.smoothing import MAX_CHORD_RATIO
from basp_planner.graph.bounds import KinematicLimits, trim_for_speed
from basp_planner.graph.polylines import MAX_BEND_KINK, LanePolyline

MIN_BEND_KINKS = 3
RECORDED_SPACING = 0.15  # [m] the points of a recorded path are at most this far apart

_SLIGHT_KINK = 0.02  # [rad] a kink up to this is never a corner
# A kink needs this many times the room of its rounding at top speed, to count as a separate one.
_ROOM_FACTOR = 1.2
_ROOM_FACTOR_IF_SLIGHT = 2.5
# A corner is `_CORNER_RATIO` times the median of the kinks within `_WINDOW` vertices of it.
_CORNER_RATIO = 3.5
_WINDOW = 4
_MILLIMETRE_BULGE = 0.0004  # [m] the largest bulge that comes of saving to the millimetre


class BendDetector:
    """The vertices and chords of one polyline, among which it finds the bends.

    The *vertices* are the polyline's two ends and its kinks. Chord i runs from vertex i to vertex
    i + 1, and may consist of several lanes.

    Attributes:
        points: (vertices,) the index of each vertex among the polyline's points.
        chords: (vertices - 1,) the length [m] of each chord.
        bulge: (vertices,) about how far [m] a curve through the vertices passes from the two
            chords at each.
    """

    def __init__(self, polyline: LanePolyline, limits: KinematicLimits) -> None:
        self.points = np.concatenate(([0], np.flatnonzero(polyline.kinks), [len(polyline.lanes)]))
        self.chords = np.diff(polyline.stations[self.points])
        kinks = polyline.kinks[self.points]
        self._angles = abs(kinks)
        half_harmonic_mean = 1 / (1 / self.chords[1:] + 1 / self.chords[:-1])
        self.bulge = self._angles * np.pad(half_harmonic_mean, 1) / 4
        self._may_be_in_bend = self._is_crowded(limits) & ~self._has_rule_inside(polyline)
        self._ends_a_bend = polyline.has_rule[self.points] | self._is_corner(kinks)

    def bends(self, also_ends_a_bend: Array) -> Iterator[tuple[int, int]]:
        """Yield the first and last vertex of each bend, with none of the marked vertices inside."""
        ends_a_bend = self._ends_a_bend | also_ends_a_bend
        # Entry i says whether chords i and i + 1 belong to one bend.
        continues = self._may_be_in_bend[:-1] & self._may_be_in_bend[1:] & ~ends_a_bend[1:-1]
        runs = np.flatnonzero(np.diff(continues, prepend=0, append=0)).reshape(-1, 2)
        for first, last_chord in runs:
            last = last_chord + 1
            while last - first > 1 and self._is_straight(first, first + 1):
                first += 1
            while last - first > 1 and self._is_straight(last - 1, last - 2):
                last -= 1
            if np.count_nonzero(self._angles[first : last + 1]) >= MIN_BEND_KINKS:
                yield first, last

    def exclude(self, first: int, last: int) -> None:
        """Leave the chords between these two vertices out of the bends that are found from now on."""
        self._may_be_in_bend[first:last] = False

    def is_evenly_sampled(self, first: int, last: int) -> bool:
        """Whether a few vertices look like samples of one curve, and not like separate corners."""
        chords = self.chords[first:last]
        is_slight = self._angles[first + 1 : last].max() <= _SLIGHT_KINK
        return bool(is_slight or chords.max() <= MAX_CHORD_RATIO * chords.min())

    def _is_straight(self, chord: int, neighbour: int) -> bool:
        """Whether a chord at the end of a bend is so long that it is the straight beyond it."""
        return self.chords[chord] > max(MAX_CHORD_RATIO * self.chords[neighbour], RECORDED_SPACING)

    def _is_crowded(self, limits: KinematicLimits) -> Array:
        """Return which chords are too short to round both of their ends at top speed."""
        factor = np.where(self._angles < _SLIGHT_KINK, _ROOM_FACTOR_IF_SLIGHT, _ROOM_FACTOR)
        room = factor * trim_for_speed(limits, limits.max_speed, self._angles)
        room = np.maximum(room, RECORDED_SPACING)
        return self.chords < room[1:] + room[:-1]

    def _has_rule_inside(self, polyline: LanePolyline) -> Array:
        """Return which chords have a point between their ends that must not be smoothed over."""
        rules_before = np.append(0, np.cumsum(polyline.has_rule))
        return rules_before[self.points[1:]] != rules_before[self.points[:-1] + 1]

    def _is_corner(self, kinks: Array) -> Array:
        """Return which vertices stand out from their neighbours, and are more than noise."""
        padded = np.pad(self._angles[1:-1], _WINDOW, "reflect")
        usual_angle = np.pad(np.median(sliding_window_view(padded, 2 * _WINDOW + 1), axis=1), 1)
        threshold = np.minimum(np.maximum(_CORNER_RATIO * usual_angle, _SLIGHT_KINK), MAX_BEND_KINK)
        stands_out = (self._angles > threshold) & (self.bulge > _MILLIMETRE_BULGE)
        longer_chord = np.pad(np.maximum(self.chords[1:], self.chords[:-1]), 1)
        may_be_noise = longer_chord <= RECORDED_SPACING
        return stands_out & (self._has_lasting_turn(kinks) | ~may_be_noise)

    def _has_lasting_turn(self, kinks: Array) -> Array:
        """Return at which vertices the turn still shows when it is measured over `_WINDOW` chords.

        Noise turns back at once. Right at an end of the polyline it cannot be told from a corner,
        so no turn there counts as lasting.
        """
        # The vertices as complex numbers, in a frame in which the first chord starts along x.
        vertices = np.append(0, np.cumsum(self.chords * np.exp(1j * np.cumsum(kinks[:-1]))))
        index = np.arange(len(vertices))
        behind = vertices - vertices[np.maximum(index - _WINDOW, 0)]
        ahead = vertices[np.minimum(index + _WINDOW, index[-1])] - vertices
        turn = np.angle(ahead * behind.conj()) * np.sign(kinks)
        is_clear_of_ends = np.minimum(abs(behind), abs(ahead)) > RECORDED_SPACING
        return (turn > self._angles / 2) & is_clear_of_ends
