"""A follower's drive across a site that changes under it."""

import math
from dataclasses import replace

from basp_planner.model.speed_control import SpeedControl
from support.changes import ChangingSite
from support.closed_loop import DT, Loop


def assert_changes_are_obeyed(changes):
    """Drive to a goal while `changes` come, and check the vehicle's speed at every step."""
    site = ChangingSite(reaction=0.5, deceleration=1.0)
    loop = Loop(site.planner(), "a0")
    loop.drive("a4")

    def motion():
        state = loop.truth[-1]
        return state.stamp, state.x, state.y, abs(state.speed)

    def run(seconds):
        for _ in range(round(seconds / DT) if loop.follower.active_drive else 0):
            loop.step()
            site.check(*motion())

    for change in [*changes, changes[0]._replace(source="cap", edge="", limit=math.inf)]:
        run(change.wait)
        site.apply(change, *motion())
        loop.limits = site.limits("restriction")
        loop.replace_planner(site.planner())
        loop.follower.set_vehicle(
            replace(loop.follower.vehicle, max_speed=site.top_speed("driver"))
        )
        loop.follower.speed_control = SpeedControl(cap=site.limits("cap").get("", math.inf))
    for _ in range(120):
        run(1.0)
    why = loop.endings[-1][1]
    allowed = ["SUCCESS"]
    if any(change.edge and change.limit == 0 for change in changes):
        allowed += ["EDGE_CLOSED", "PLANNING_FAILED"]
    assert why.reason in allowed, why
