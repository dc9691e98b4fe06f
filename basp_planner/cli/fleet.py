"""Plan, simulate or check a whole fleet."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from basp_planner.cli import fleet_report, inputs
from basp_planner.errors import NoRouteError, RequestError
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.scenario_file import load_scenario, named_roadmap
from basp_planner.model.scenario import Scenario


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    jobs = parser.add_subparsers(required=True, metavar="JOB")
    plan, simulate, check = (_add_job(jobs, job) for job in (_plan, _simulate, _check))
    plan.add_argument("--time-limit", type=float, default=10.0, metavar="S", help="default, 10")
    simulate.add_argument(
        "--halts",
        type=float,
        default=0.0,
        metavar="RATE",
        help="how often a second each moving vehicle halts for 5 s",
    )
    check.add_argument("--vehicle", metavar="FILE", help="if the file is a bare roadmap")
    for job in (plan, simulate):
        job.add_argument("--seed", type=int, default=0)
        job.add_argument("--html", metavar="FILE", help="write a page that replays the run")
        job.add_argument("--csv", metavar="FILE", help="write every vehicle's poses; - is stdout")
        job.add_argument(
            "--period", type=float, default=0.1, metavar="S", help="of the CSV; default, 0.1"
        )


def _add_job(jobs: Any, job: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
    parser = jobs.add_parser(job.__name__.lstrip("_"), help=job.__doc__, description=job.__doc__)
    parser.add_argument("scenario", metavar="FILE", help="a scenario, as YAML or JSON")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(job=job)
    return parser


def run(arguments: argparse.Namespace) -> None:
    """Do the job. Each imports the fleet only now, which the other commands need not load."""
    arguments.job(arguments)


def _plan(arguments: argparse.Namespace) -> None:
    """Take every vehicle from its start to its goal."""
    from basp_planner.cli.fleet_outputs import Outputs
    from basp_planner.fleet.plan import plan_fleet

    scenario = _loaded(arguments)
    with Outputs(arguments, scenario) as outputs:
        with _progress("improving") as show:
            plan = plan_fleet(
                scenario, time_limit=arguments.time_limit, seed=arguments.seed, on_progress=show
            )
        for state in plan.sample(outputs.period) if outputs.wants_samples else ():
            outputs.add(state)
        outputs.finish(fleet_report.plan_headline(plan), [])
    data = asdict(plan) | {"vehicles": _by_id(plan.vehicles)}
    _print(arguments, data, fleet_report.plan_text(plan))


def _simulate(arguments: argparse.Namespace) -> None:
    """Assign and drive the tasks of a shift."""
    from basp_planner.cli.fleet_outputs import Outputs
    from basp_planner.fleet.simulation.shift import simulate_fleet

    scenario = _loaded(arguments)
    with Outputs(arguments, scenario) as outputs:
        with _progress("tasks") as show:
            shift = simulate_fleet(
                scenario,
                halts=arguments.halts,
                seed=arguments.seed,
                period=outputs.period,
                on_sample=outputs.add if outputs.wants_samples else None,
                on_progress=show,
            )
        number = {name: index for index, name in enumerate(shift.vehicles)}
        work = [
            [number[outcome.vehicle], name, outcome.started, outcome.finished]
            for name, outcome in shift.tasks.items()
            if outcome.vehicle is not None
        ]
        outputs.finish(fleet_report.shift_headline(shift, scenario), work)
    data = asdict(shift) | {"tasks": _by_id(shift.tasks), "vehicles": _by_id(shift.vehicles)}
    _print(arguments, data, fleet_report.shift_text(shift, scenario))
    if failed := len(shift.tasks) - len(work):
        raise NoRouteError(f"{failed} of {len(shift.tasks)} tasks could not be done")


def _check(arguments: argparse.Namespace) -> None:
    """Say whether every task is sure to finish, and suggest parking places."""
    from basp_planner.fleet.check import check_fleet

    if named_roadmap(arguments.scenario) is None:
        roadmap, types = load_roadmap(arguments.scenario), {"vehicle": inputs.vehicle_of(arguments)}
        scenario = Scenario(roadmap, types, ())
    elif arguments.vehicle:
        raise RequestError("--vehicle is for a bare roadmap; a scenario has its own vehicle_types")
    else:
        scenario = _loaded(arguments)
    result = check_fleet(scenario)
    _print(arguments, {"ok": result.ok} | asdict(result), fleet_report.check_text(result, scenario))
    if not result.ok:
        raise NoRouteError("not every task is sure to finish")


def _loaded(arguments: argparse.Namespace) -> Scenario:
    scenario = load_scenario(arguments.scenario)
    for warning in scenario.warnings:
        print(f"basp: warning: {warning}", file=sys.stderr)
    if outputs := [name for key in ("csv", "html") if (name := getattr(arguments, key, None))]:
        if len({Path(name).resolve() for name in outputs}) < len(outputs):
            raise RequestError("--csv and --html name the same file")
        roadmap = str(named_roadmap(arguments.scenario))
        for name in outputs:
            inputs.refuse_to_overwrite(name, arguments.scenario, roadmap)
    return scenario


def _by_id(records: dict[str, Any]) -> dict[str, Any]:
    return {name: record._asdict() for name, record in records.items()}


def _print(arguments: argparse.Namespace, data: dict[str, Any], text: str) -> None:
    if getattr(arguments, "csv", None) != "-":
        print(json.dumps(data, indent=2) if arguments.json else text, flush=True)


@contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows a share on standard error, once the job has taken a second."""
    from tqdm import tqdm

    layout, interval = "{l_bar}{bar}| {elapsed}<{remaining}", 0.2 if sys.stderr.isatty() else 5
    with tqdm(
        None, title, 1, False, mininterval=interval, miniters=0, bar_format=layout, delay=1
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
