"""A fleet's results as text."""

import json
import statistics
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from basp_planner.model.scenario import Scenario

if TYPE_CHECKING:
    from basp_planner.fleet.check import FleetCheck
    from basp_planner.fleet.plan import FleetPlan
    from basp_planner.fleet.simulation.shift import Shift

_MOST_LISTED = 30


def plan_headline(plan: "FleetPlan") -> list[str]:
    """Return a plan's totals."""

    def gap(total: float) -> str:
        return f"{100 * max(total - plan.lower_bound, 0) / (plan.lower_bound or 1):.1f} %"

    return [
        f"Total time {plan.total_time:.2f} s, {gap(plan.total_time)} over the lower bound of {plan.lower_bound:.2f} s",
        f"The last vehicle arrives at {plan.end_time:.2f} s",
        f"The first plan took {plan.first_plan_time:.2f} s to find, and was {gap(plan.first_total_time)} over",
    ]


def plan_text(plan: "FleetPlan") -> str:
    """Return a plan for people to read."""
    rows = [
        (name, f"{trip.duration:.2f}", f"{trip.unobstructed:.2f}")
        for name, trip in plan.vehicles.items()
    ]
    return "\n".join(
        [*plan_headline(plan), "", *_table(("vehicle", "time [s]", "alone [s]"), rows)]
    )


def shift_headline(shift: "Shift", scenario: Scenario) -> list[str]:
    """Return a shift's totals."""
    queued = [
        started - task.at
        for task in scenario.tasks
        if (started := shift.tasks[task.id].started) is not None
    ]
    working = sum(usage.working_time for usage in shift.vehicles.values())
    waiting = sum(usage.waiting_time for usage in shift.vehicles.values())
    lines = [
        f"{len(queued)} of {len(shift.tasks)} tasks finished by {shift.end_time:.1f} s: {shift.throughput:.4g} an hour"
    ]
    if queued:
        busy = min(working / (len(shift.vehicles) * shift.end_time or 1), 1)
        lines += [
            f"With no traffic, and the tasks taken strictly in turn, it would end at {shift.ghost_time:.1f} s",
            f"A task waits {statistics.fmean(queued):.1f} s for a vehicle on average, and up to {max(queued):.1f} s",
            f"Vehicles have a task {100 * busy:.0f} % of the time, and stand for others "
            f"{100 * waiting / (working or 1):.1f} % of that",
        ]
    return lines + [f"Vehicles halted {shift.halts} times"] * bool(shift.halts)


def shift_text(shift: "Shift", scenario: Scenario) -> str:
    """Return a shift for people to read."""
    header = "vehicle", "tasks", "driven [m]", "working [s]", "waiting [s]"
    rows = [(name, *(f"{value:.0f}" for value in usage)) for name, usage in shift.vehicles.items()]
    lines = [*shift_headline(shift, scenario), "", *_table(header, rows)]
    if shift.bottlenecks:
        lost = [(name, f"{time:.0f}") for name, time in shift.bottlenecks.items()]
        lines += ["", *_table(("most time is lost near", "waiting [s]"), lost)]
    failed = [
        f"task {name!r}: {outcome.error}" for name, outcome in shift.tasks.items() if outcome.error
    ]
    return "\n".join(lines + _section("Not done", failed))


def check_text(result: "FleetCheck", scenario: Scenario) -> str:
    """Return a check for people to read."""
    count, places = len(scenario.vehicles), result.suggested_parking
    if not result.ok:
        lines = _section("Not every task is sure to finish", result.problems)[1:]
    elif count:
        lines = [
            "Every task is sure to finish: no parked vehicle cuts off a stop or another parking place."
        ]
    else:
        lines = ["There are no vehicles yet."]
    if places and not (result.ok and len(places) <= count):
        enough = f", but are too few for {count} vehicles" if len(places) < count else ""
        lines += [
            "",
            f"These parking places, for up to {len(places)}, would block nothing{enough}:",
        ]
        lines.append(f"parking: {json.dumps(places, ensure_ascii=False)}")
    elif not (result.ok and count):
        lines += [
            "",
            "No node that is not a stop would do as a parking place: add a bay beside a lane.",
        ]
    return "\n".join(lines)


def _section(title: str, items: Sequence[str]) -> list[str]:
    more = [f"- and {len(items) - _MOST_LISTED} more; --json has them all"] * (
        len(items) > _MOST_LISTED
    )
    return (
        ["", f"{title}:", *(f"- {item}" for item in items[:_MOST_LISTED]), *more] if items else []
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    cells = [header, *rows]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in cells]
