"""Read the file that a `basp fleet` job is given, and keep the job's outputs off its inputs."""

import argparse
import os
import sys
from pathlib import Path

from basp_planner.cli import inputs
from basp_planner.errors import RequestError
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.scenario_file import load_scenario, named_roadmap
from basp_planner.model.scenario import Scenario


def scenario_to_run(arguments: argparse.Namespace) -> Scenario:
    """Return the scenario of `plan` or `simulate`. Raises RequestError if an output would destroy a file."""
    scenario = load_scenario(arguments.scenario)
    _print_warnings(scenario)
    outputs = [name for name in (arguments.csv, arguments.html) if name]
    if len({Path(name).resolve() for name in outputs}) < len(outputs):
        raise RequestError("--csv and --html name the same file")
    if existing := list(filter(os.path.isfile, outputs)):
        roadmap_file = str(named_roadmap(arguments.scenario))
        for output in existing:
            inputs.refuse_to_overwrite(output, arguments.scenario, roadmap_file)
    return scenario


def scenario_to_check(arguments: argparse.Namespace) -> Scenario:
    """Return the scenario of `check`. For a bare roadmap, that is one vehicle type and no vehicles."""
    try:
        scenario = load_scenario(arguments.scenario)
    except RequestError:
        if named_roadmap(arguments.scenario) is not None:  # it is meant as a scenario
            raise
        roadmap = load_roadmap(arguments.scenario)
        return Scenario(roadmap, {"vehicle": inputs.vehicle_of(arguments)}, ())
    if arguments.vehicle:
        raise RequestError("--vehicle is for a bare roadmap; a scenario has its own vehicle_types")
    _print_warnings(scenario)
    return scenario


def _print_warnings(scenario: Scenario) -> None:
    for warning in scenario.warnings:
        print(f"basp: warning: {warning}", file=sys.stderr)
