"""Read the file that a `basp fleet` job is given, and keep the job's outputs off its inputs."""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

from basp_planner.cli import inputs
from basp_planner.errors import BaspError, RequestError
from basp_planner.formats.documents import parse
from basp_planner.formats.files import read_text
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.scenario_file import is_scenario, roadmap_path, scenario_of
from basp_planner.model.findings import Findings
from basp_planner.model.scenario import Scenario


class _ParsedFile(NamedTuple):
    path: str
    document: Any
    findings: Findings  # of reading it


def scenario_to_run(arguments: argparse.Namespace) -> Scenario:
    """Return the scenario of `plan` or `simulate`. Raises RequestError if an output would destroy a file."""
    file = _parsed(arguments.scenario)
    scenario = _scenario_in(file)
    outputs = [name for name in (arguments.csv, arguments.html) if name]
    if len({Path(name).resolve() for name in outputs}) < len(outputs):
        raise RequestError("--csv and --html name the same file")
    roadmap_file = roadmap_path(file.path, str(file.document["roadmap"]))
    for output in outputs:
        inputs.refuse_to_overwrite(output, file.path, str(roadmap_file))
    return scenario


def scenario_to_check(arguments: argparse.Namespace) -> Scenario:
    """Return the scenario of `check`. For a bare roadmap, that is one vehicle type and no vehicles."""
    file = _parsed(arguments.scenario)
    if not (isinstance(file.document, dict) and is_scenario(file.document)):
        return Scenario(load_roadmap(file.path), {"vehicle": inputs.vehicle_of(arguments)}, ())
    if arguments.vehicle:
        raise RequestError("--vehicle is for a bare roadmap; a scenario has its own vehicle_types")
    return _scenario_in(file)


def _parsed(path: str) -> _ParsedFile:
    findings = Findings()
    try:
        return _ParsedFile(path, parse(read_text(Path(path), findings)), findings)
    except BaspError as error:
        raise RequestError(f"{path}: {error}") from None


def _scenario_in(file: _ParsedFile) -> Scenario:
    """Return the scenario in a file, and print its warnings."""
    scenario = scenario_of(file.document, file.path, file.findings)
    for warning in scenario.warnings:
        print(f"basp: warning: {warning}", file=sys.stderr)
    return scenario
