"""Turn steps into the quickest trajectory that ends at rest."""

from collections.abc import Sequence

import numpy as np

from basp_planner.arrays import Array, joined, offsets, table
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX, TrackArrays
from basp_planner.fleet.schedule.traffic.driving import SAMPLE, place, trace
from basp_planner.fleet.schedule.traffic.records import PLAN_ITEM, PROGRESS, Plans
from basp_planner.geometry.segments import wrap
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_PERIOD = 0.05  # [s]


def traced(
    steps: Sequence[MovementCommand], speed: float, vehicle: Vehicle
) -> tuple[Trajectory, Array]:
    """Return the trajectory from `speed` [m/s], and how many steps lie behind each sample."""
    net, (plans, behind), room = _net(steps), _plans(steps), 512
    place(net, plans.items[0], plans.progress[0], 0.0, speed**2)
    while True:
        samples, places = np.empty(room, SAMPLE), np.empty(room)
        if count := trace(net, Plans(*map(np.copy, plans)), _PERIOD, samples, places):
            break
        room *= 4
    samples, t = samples[:count], _PERIOD * np.arange(count)
    samples["speed"][-1], most = 0.0, vehicle.max_angular_speed
    rates = np.gradient(np.unwrap(samples["yaw"]), t).clip(-most, most)
    rates[0], rates[-1] = rates[0] * bool(samples["speed"][0]), 0.0
    x, y, s, speeds = (samples[name] + 0.0 for name in ("x", "y", "odometer", "speed"))
    path = Trajectory(t, s, x, y, wrap(samples["yaw"]), speeds, np.gradient(speeds, t), rates)
    return path, np.interp(places[:count], np.arange(len(behind)), behind)


def _net(steps: Sequence[MovementCommand]) -> TrackArrays:
    """Return the steps as moves, each from the vertex of its own number."""
    moves, vertices = np.array([step.move for step in steps], MOVE), table(VERTEX, len(steps))
    moves["tail"], moves["first"] = np.arange(len(steps)), offsets(moves["count"])[:-1]
    moves["first_shape"] = offsets(moves["shape_count"])[:-1]
    vertices["x"], vertices["y"], vertices["yaw"] = np.transpose([step.start[:3] for step in steps])
    pieces, shapes = joined([s.pieces for s in steps]), joined([s.shapes for s in steps])
    return TrackArrays(moves, pieces, shapes, vertices)


def _plans(steps: Sequence[MovementCommand]) -> tuple[Plans, Array]:
    """Return the steps as one plan, with a rest before those that need one, and the steps before each item."""
    owner = np.repeat(np.arange(len(steps)), [1 + step.from_rest for step in steps])
    is_rest = np.append(np.diff(owner) == 0, False)
    items = table(PLAN_ITEM, len(owner), move=np.where(is_rest, -1, owner), vertex=owner)
    items["is_stationary"] = is_rest | np.array([step.edge is None for step in steps])[owner]
    items["dwell"] = np.array([step.move["wait"] for step in steps])[owner] * ~is_rest
    progress = table(PROGRESS, 1, count=len(items), released=len(items))
    return Plans(items[None], progress), np.append(owner, len(steps))
