"""Word the results of `basp fleet` for people to read.

A result's *headline* is the few lines that open its text, and that its replay page shows too.
"""

import json
import statistics
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from basp_planner.model.scenario import Scenario

if TYPE_CHECKING:
    from basp_planner.fleet.check import FleetCheck
    from basp_planner.fleet.plan import FleetPlan
    from basp_planner.fleet.simulation.shift import Shift

_MOST_LISTED = 30  # items in a list


def plan_headline(plan: "FleetPlan") -> list[str]:
    """Return a plan's totals."""

    def excess(total_time: float) -> str:
        return f"{100 * _share(max(total_time - plan.lower_bound, 0), plan.lower_bound):.1f} %"

    return [
        f"Total time {plan.total_time:.2f} s, {excess(plan.total_time)} over the lower bound of "
        f"{plan.lower_bound:.2f} s",
        f"The last vehicle arrives at {plan.end_time:.2f} s",
        f"The first plan took {plan.first_plan_time:.2f} s to find, and was "
        f"{excess(plan.first_total_time)} over",
    ]


def plan_text(plan: "FleetPlan") -> str:
    """Return a plan's headline, and a row for each vehicle."""
    rows = [
        (vehicle_id, f"{trip.duration:.2f}", f"{trip.unobstructed:.2f}")
        for vehicle_id, trip in plan.vehicles.items()
    ]
    table = _table(("vehicle", "time [s]", "alone [s]"), rows)
    return "\n".join([*plan_headline(plan), "", *table])


def shift_headline(shift: "Shift", scenario: Scenario) -> list[str]:
    """Return a shift's totals."""
    queue_times = [
        started - task.at
        for task in scenario.tasks
        if (started := shift.tasks[task.id].started) is not None
    ]
    lines = [
        f"{len(queue_times)} of {len(shift.tasks)} tasks finished by {shift.end_time:.1f} s: "
        f"{shift.throughput:.4g} an hour"
    ]
    if queue_times:
        working_time = sum(usage.working_time for usage in shift.vehicles.values())
        waiting_time = sum(usage.waiting_time for usage in shift.vehicles.values())
        working_share = min(_share(working_time, len(shift.vehicles) * shift.end_time), 1)
        lines += [
            f"With no traffic, and the tasks taken strictly in turn, it would end at {shift.ghost_time:.1f} s",
            f"A task waits {statistics.fmean(queue_times):.1f} s for a vehicle on average, "
            f"and up to {max(queue_times):.1f} s",
            f"Vehicles have a task {100 * working_share:.0f} % of the time, and stand for others "
            f"{100 * _share(waiting_time, working_time):.1f} % of that",
        ]
    if shift.halts:
        lines.append(f"Vehicles halted {shift.halts} times")
    return lines


def shift_text(shift: "Shift", scenario: Scenario) -> str:
    """Return a shift's headline, a row for each vehicle, its bottlenecks and its failed tasks."""
    header = ("vehicle", "tasks", "driven [m]", "working [s]", "waiting [s]")
    rows = [
        (vehicle_id, *(f"{value:.0f}" for value in usage))
        for vehicle_id, usage in shift.vehicles.items()
    ]
    lines = [*shift_headline(shift, scenario), "", *_table(header, rows)]
    if shift.bottlenecks:
        losses = [(node_id, f"{time:.0f}") for node_id, time in shift.bottlenecks.items()]
        lines += ["", *_table(("most time is lost near", "waiting [s]"), losses)]
    failures = [
        f"task {task_id!r}: {outcome.error}"
        for task_id, outcome in shift.tasks.items()
        if outcome.error
    ]
    if failures:
        lines += ["", *_bullet_list("Not done", failures)]
    return "\n".join(lines)


def check_text(result: "FleetCheck", scenario: Scenario) -> str:
    """Return a check's verdict, and its advice on parking if that is of any use."""
    vehicle_count = len(scenario.vehicles)
    if not result.ok:
        lines = _bullet_list("Not every task is sure to finish", result.problems)
    elif vehicle_count:
        lines = [
            "Every task is sure to finish: no parked vehicle cuts off a stop or another parking place."
        ]
    else:
        lines = ["There are no vehicles yet."]
    has_room_for_more = len(result.suggested_parking) > vehicle_count
    if not result.ok or not vehicle_count or has_room_for_more:
        lines += ["", *_parking_advice(result.suggested_parking, vehicle_count)]
    return "\n".join(lines)


def _parking_advice(places: list[str], vehicle_count: int) -> list[str]:
    if not places:
        return ["No node that is not a stop would do as a parking place: add a bay beside a lane."]
    advice = f"These parking places, for up to {len(places)}, would block nothing"
    if len(places) < vehicle_count:
        advice += f", but are too few for {vehicle_count} vehicles"
    return [f"{advice}:", f"parking: {json.dumps(places, ensure_ascii=False)}"]


def _share(part: float, whole: float) -> float:
    """Return `part` over `whole`, where a whole of zero counts as one."""
    return part / (whole or 1)


def _bullet_list(title: str, items: Sequence[str]) -> list[str]:
    lines = [f"{title}:", *(f"- {item}" for item in items[:_MOST_LISTED])]
    if len(items) > _MOST_LISTED:
        lines.append(f"- and {len(items) - _MOST_LISTED} more; --json has them all")
    return lines


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Return lines with the first column flush left, and the others flush right."""
    all_rows = [header, *rows]
    name_width, *widths = (max(map(len, column)) for column in zip(*all_rows, strict=True))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, values, widths)])
        for name, *values in all_rows
    ]
