"""Plan, simulate or check a whole fleet."""

# The docstring is the help of `basp fleet`, which has these three jobs. `fleet_inputs` reads their
# file, `fleet_outputs` writes the CSV and the replay page, and `fleet_report` words the results.
# Each job imports the fleet's code only when it runs, so that the other commands need not load it.

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from basp_planner.cli import fleet_inputs, fleet_report
from basp_planner.errors import NoRouteError

_PROGRESS_DELAY = 1.0  # [s] before a progress bar appears
_TERMINAL_REFRESH = 0.2  # [s] between its updates
_LOG_REFRESH = 5.0  # [s] the same, where standard error is no terminal

_Job = Callable[[argparse.Namespace], None]


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the jobs and their arguments."""
    jobs = parser.add_subparsers(required=True, metavar="JOB")

    plan = _add_job(jobs, "plan", _plan)
    plan.add_argument("--time-limit", type=float, default=10.0, metavar="S", help="default, 10")
    _add_run_arguments(plan)

    simulate = _add_job(jobs, "simulate", _simulate)
    simulate.add_argument(
        "--halts",
        type=float,
        default=0.0,
        metavar="RATE",
        help="how often a second each moving vehicle halts for 5 s",
    )
    _add_run_arguments(simulate)

    check = _add_job(jobs, "check", _check)
    check.add_argument("--vehicle", metavar="FILE", help="if the file is a bare roadmap")


def _add_job(jobs: Any, name: str, job: _Job) -> argparse.ArgumentParser:
    """Add a job, whose docstring is its help, with the arguments that all jobs have."""
    parser = jobs.add_parser(name, help=job.__doc__, description=job.__doc__)
    parser.add_argument("scenario", metavar="FILE", help="a scenario, as YAML or JSON")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(job=job, csv=None)
    return parser


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the jobs in which vehicles drive."""
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--html", metavar="FILE", help="write a page that replays the run")
    parser.add_argument("--csv", metavar="FILE", help="write every vehicle's poses; - is stdout")
    parser.add_argument(
        "--period", type=float, default=0.1, metavar="S", help="of the CSV; default, 0.1"
    )


def run(arguments: argparse.Namespace) -> None:
    """Do the job that the arguments name."""
    arguments.job(arguments)


def _plan(arguments: argparse.Namespace) -> None:
    """Take every vehicle from its start to its goal."""
    from basp_planner.cli.fleet_outputs import FleetOutputs
    from basp_planner.fleet.plan import plan_fleet

    scenario = fleet_inputs.scenario_to_run(arguments)
    with FleetOutputs(arguments, scenario) as outputs:
        with _progress_bar("improving") as show_progress:
            plan = plan_fleet(
                scenario,
                time_limit=arguments.time_limit,
                seed=arguments.seed,
                on_progress=show_progress,
            )
        if outputs.wants_samples:
            for state in plan.sample(outputs.period):
                outputs.add(state)
        outputs.write_page(fleet_report.plan_headline(plan), [])
    data = asdict(plan) | {"vehicles": _as_dicts(plan.vehicles)}
    _print_result(arguments, data, fleet_report.plan_text(plan))


def _simulate(arguments: argparse.Namespace) -> None:
    """Assign and drive the tasks of a shift."""
    from basp_planner.cli.fleet_outputs import FleetOutputs
    from basp_planner.fleet.simulation.shift import simulate_fleet

    scenario = fleet_inputs.scenario_to_run(arguments)
    with FleetOutputs(arguments, scenario) as outputs:
        with _progress_bar("tasks") as show_progress:
            shift = simulate_fleet(
                scenario,
                halts=arguments.halts,
                seed=arguments.seed,
                period=outputs.period,
                on_sample=outputs.add if outputs.wants_samples else None,
                on_progress=show_progress,
            )
        index_of = {vehicle_id: index for index, vehicle_id in enumerate(shift.vehicles)}
        task_spans = [
            (index_of[outcome.vehicle], task_id, outcome.started, outcome.finished)
            for task_id, outcome in shift.tasks.items()
            if outcome.vehicle is not None
        ]
        outputs.write_page(fleet_report.shift_headline(shift, scenario), task_spans)
    data = asdict(shift) | {"tasks": _as_dicts(shift.tasks), "vehicles": _as_dicts(shift.vehicles)}
    _print_result(arguments, data, fleet_report.shift_text(shift, scenario))
    if failed := len(shift.tasks) - len(task_spans):
        raise NoRouteError(f"{failed} of {len(shift.tasks)} tasks could not be done")


def _check(arguments: argparse.Namespace) -> None:
    """Say whether every task is sure to finish, and suggest parking places."""
    from basp_planner.fleet.check import check_fleet

    scenario = fleet_inputs.scenario_to_check(arguments)
    result = check_fleet(scenario)
    data = {"ok": result.ok} | asdict(result)
    _print_result(arguments, data, fleet_report.check_text(result, scenario))
    if not result.ok:
        raise NoRouteError("not every task is sure to finish")


def _as_dicts(records: dict[str, Any]) -> dict[str, Any]:
    """Return named tuples by id as dicts by id, so that JSON has their fields' names."""
    return {name: record._asdict() for name, record in records.items()}


def _print_result(arguments: argparse.Namespace, data: dict[str, Any], text: str) -> None:
    if arguments.csv != "-":  # or else the CSV has standard output to itself
        print(json.dumps(data, indent=2) if arguments.json else text, flush=True)


@contextmanager
def _progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows a share on standard error, once the job has taken a second."""
    from tqdm import tqdm

    with tqdm(
        desc=title,
        total=1,
        leave=False,
        mininterval=_TERMINAL_REFRESH if sys.stderr.isatty() else _LOG_REFRESH,
        miniters=0,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        delay=_PROGRESS_DELAY,
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
