"""An independent optimiser of jerk-limited profiles: linear programs on a fine grid, solved by SciPy.

The unknowns are w, the speed squared, and the acceleration a at each grid point. The acceleration is linear
in between, so the jerk is sqrt(w) da/ds. Its bound and the time are not linear in w, so each program takes
their tangents at the last solution. The tangent of the bound lies inside it.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

_FIRST_CELL = 1e-6  # [m]


def least_time(sections, jerk, cells=500, growth=1.02, programs=25):
    """Return the least time [s] from rest to rest over (length, max speed, acceleration, deceleration) rows.

    Away from a stop, each cell is `growth` times the last. The result is infinite if no program is solved.
    """
    lengths, top, up, down = np.transpose(sections)
    joints = np.append(0, np.cumsum(lengths))
    s = _grid(joints, joints[-1] / cells, growth)
    h = np.diff(s)
    n = len(s)
    section = np.searchsorted(joints, (s[:-1] + s[1:]) / 2) - 1

    def at_points(bound):
        return np.minimum(np.append(bound[section], np.inf), np.append(np.inf, bound[section]))

    # The grid leaves out a first and a last cell, in which the jerk is constant and at most its limit.
    w_max, a_max, a_min = at_points(top**2), at_points(up), -at_points(down)
    end_time = max(
        (6 * _FIRST_CELL / jerk) ** (1 / 3), (6 * _FIRST_CELL / min(up[0], down[-1])) ** 0.5
    )
    end_speed, end_acceleration = 3 * _FIRST_CELL / end_time, 6 * _FIRST_CELL / end_time**2
    w_max[[0, -1]] = end_speed**2
    a_max[0], a_min[-1] = end_acceleration, -end_acceleration

    change = sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n))
    mean = abs(change) / 2
    to_end = np.minimum(s, joints[-1] - s)
    w = np.minimum(w_max, end_speed**2 * (to_end / _FIRST_CELL) ** (4 / 3))
    best = np.inf
    for program in range(programs):
        middle = mean @ w
        scale = sparse.diags(w)  # the unknowns are shares of the last w, and then a
        motion = sparse.hstack((change @ scale, -2 * sparse.diags(h) @ mean))
        motion = sparse.diags(1 / middle) @ motion
        tangent = sparse.diags(0.5 / middle) @ mean @ scale
        slope = sparse.diags(np.sqrt(middle) / (jerk * h)) @ change
        jerks = sparse.vstack((sparse.hstack((tangent, slope)), sparse.hstack((tangent, -slope))))
        gain = w * (mean.T @ (h / middle**1.5))
        least_share = 1 - 0.75**program * 0.9 if program > 2 else 1e-3
        result = linprog(
            np.append(-gain, np.zeros(n)),
            jerks,
            np.full(2 * n - 2, 1.5),
            motion,
            np.zeros(n - 1),
            np.column_stack(
                (np.append(np.full(n, least_share), a_min), np.append(w_max / w, a_max))
            ),
        )
        if not result.success:
            break
        w = w * result.x[:n]
        time = 2 * end_time + np.sum(2 * h / (np.sqrt(w[:-1]) + np.sqrt(w[1:])))
        has_settled = abs(best - time) < 1e-6 * time
        best = min(best, time)
        if has_settled:
            break
    return best


def _grid(joints, step, growth):
    """Return points [m] at most `step` apart, at every joint, and ever closer towards both ends."""
    length = joints[-1]
    near_end = _FIRST_CELL * growth ** np.arange(30 / np.log(growth))
    near_end = near_end[near_end < min(step / (growth - 1), length / 2)]
    even = np.arange(near_end[-1] + step, length - near_end[-1] - step / 2, step)
    s = np.unique(np.concatenate((near_end, even, length - near_end, joints[1:-1])))
    return s[np.append(True, np.diff(s) > 1e-9)]
