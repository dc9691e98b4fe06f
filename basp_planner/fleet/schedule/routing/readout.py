"""Turn a search's last label into the items of a plan."""

import math
from typing import Any

from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.records import RESTING, Query, Work
from basp_planner.fleet.schedule.routing.timing import back_over
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, routine


@routine
def read_out(net: TrackArrays, query: Query, work: Work, number: int) -> int:
    """Write the items backwards from the end of `work.items`, and return how many there are.

    Those of the owned moves come first, or else a rest from the time at which the vehicle is ready.
    """
    terms, count, label = query.terms[0], 0, work.labels[number]
    time, w, departure, before_rest = math.inf, 0.0, 0.0, False
    while label["parent"] >= 0 or not len(query.released_items):
        count += 1
        item, vertex = work.items[len(work.items) - count], net.vertices[label["vertex"]]
        parent = work.labels[max(label["parent"], 0)]
        item["move"], item["vertex"], item["leave"] = label["move"], label["vertex"], time
        item["stop_number"], item["dwell"], item["done"], item["w_end"] = -1, 0.0, -1.0, 0.0
        item["zone"], item["is_stationary"], item["may_stop"] = vertex["zone"], True, True
        if label["kind"] != RESTING:
            spent, w = back_over(work.steps, label["step"], parent["step"], w)
            time -= spent
            _describe(item, net.arcs[label["move"]], before_rest or not vertex["no_stop"])
        elif label["serves"]:
            stage = query.stages[parent["stage"]]
            item["stop_number"], item["dwell"], time = (
                stage["stop_number"],
                stage["wait"],
                parent["low"],
            )
        else:
            time = label["low"] if label["parent"] >= 0 else terms["ready"]
            w, departure = 0.0, label["departure"]
        before_rest = label["kind"] == RESTING
        claim = time - terms["lead"] if before_rest else departure + label["reserved_from"]
        item["enter"], item["reserved_from"] = (
            time,
            max(claim if terms["lead"] >= 0 else time, terms["now"]),
        )
        if label["parent"] < 0:
            break
        label = parent
    return count


@inline
def _describe(item: Any, move: Any, may_stop: bool) -> None:
    item["zone"], item["is_stationary"], item["dwell"] = (
        move["zone"],
        move["kind"] >= STOP,
        move["wait"],
    )
    item["may_stop"] = may_stop
