"""Find where on its route a vehicle is, while a controller that is not ours drives it.

Such a controller cuts corners, swerves round obstacles and backs up. A route may also cross itself, or
return along the same line. So the vehicle is looked for near its last place, on a part of the route that
runs the way it moves.
"""

import cmath
import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.model.trajectory import Trajectory
from basp_planner.ros.nav2.router import STANDSTILL, VehicleState

_SEARCH_REACH = 2.0  # [m] along the route, to either side of the last place
_JUMP_WEIGHT = 0.05  # the cost [m] of each metre from the last place, which decides between equals
_WRONG_WAY_COST = 0.5  # [m] of a part of the route that runs against the vehicle's motion
_SHORTEST_SEGMENT = 1e-9  # [m]


class RouteProgress:
    """A vehicle's place on one path.

    Attributes:
        s: The distance [m] along the path of that place. It falls if the vehicle backs up.
        offset: How far [m] the vehicle is from there.
    """

    def __init__(self, path: Trajectory) -> None:
        self.s = 0.0
        self.offset = 0.0
        self._path = path
        self._points = path.x + 1j * path.y  # vectors of the plane are complex numbers here
        # The segments between poses, by the index of their first. A turn on the spot is none.
        self._firsts = np.flatnonzero(np.diff(path.s) > _SHORTEST_SEGMENT)
        self._begins = path.s[self._firsts]
        self._ends = path.s[self._firsts + 1]

    def distance_to_start(self, pose: Pose) -> float:
        """Return the straight distance [m] to the path's first pose."""
        return float(abs(complex(pose.x, pose.y) - self._points[0]))

    def distance_to_end(self, pose: Pose) -> float:
        """Return the straight distance [m] to the path's last pose."""
        return float(abs(complex(pose.x, pose.y) - self._points[-1]))

    def update(self, vehicle: VehicleState, max_offset: float) -> None:
        """Move to the vehicle's place.

        One that is more than `max_offset` [m] from there may have rejoined the path further on.
        """
        if not len(self._firsts):
            self.offset = self.distance_to_start(vehicle.pose)
            return
        first = int(np.searchsorted(self._ends, self.s - _SEARCH_REACH))
        last = int(np.searchsorted(self._begins, self.s + _SEARCH_REACH))
        s, offset = self._nearest(vehicle, self._firsts[first:last], _JUMP_WEIGHT)
        if offset > max_offset:
            s_onward, offset_onward = self._nearest(vehicle, self._firsts[first:], 0.0)
            if offset_onward <= max_offset:
                s, offset = s_onward, offset_onward
        self.s, self.offset = s, offset

    def pose_at(self, s: float) -> Pose:
        """Return the pose at `s` [m]. At a turn on the spot, it is the one after the turn."""
        path = self._path
        if not len(self._firsts):
            return Pose(float(path.x[-1]), float(path.y[-1]), float(path.yaw[-1]))
        segment = max(int(np.searchsorted(self._begins, s, side="right")) - 1, 0)
        index = self._firsts[segment]
        share = min((s - path.s[index]) / (path.s[index + 1] - path.s[index]), 1.0)
        point = self._points[index] + share * (self._points[index + 1] - self._points[index])
        yaw = path.yaw[index] + share * wrap(path.yaw[index + 1] - path.yaw[index])
        return Pose(float(point.real), float(point.imag), float(wrap(yaw)))

    def _nearest(
        self, vehicle: VehicleState, firsts: Array, jump_weight: float
    ) -> tuple[float, float]:
        """Return the distance along the path and the offset [m] of the best place on these segments."""
        pose, s = vehicle.pose, self._path.s
        to_vehicle = complex(pose.x, pose.y) - self._points[firsts]
        chords = self._points[firsts + 1] - self._points[firsts]
        squared_lengths = np.maximum(abs(chords) ** 2, _SHORTEST_SEGMENT**2)
        shares = np.clip((to_vehicle * chords.conj()).real / squared_lengths, 0, 1)
        offsets = abs(to_vehicle - shares * chords)
        places = s[firsts] + shares * (s[firsts + 1] - s[firsts])
        costs = offsets + jump_weight * abs(places - self.s)
        if abs(vehicle.speed) >= STANDSTILL and pose.yaw is not None:
            motion = cmath.rect(math.copysign(1, vehicle.speed), pose.yaw)
            costs += _WRONG_WAY_COST * ((chords * motion.conjugate()).real < 0)
        best = int(np.argmin(costs))
        return float(places[best]), float(offsets[best])
