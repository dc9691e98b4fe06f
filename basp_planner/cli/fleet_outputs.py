"""Write the snapshots of a `basp fleet` job as CSV, and as a page that replays them."""

import argparse
import csv
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.fleet.arguments import checked_period
from basp_planner.fleet.replay import FRAME_PERIOD, Replay
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.formats.files import replacing
from basp_planner.model.scenario import Scenario

_CSV_HEADER = ("vehicle", "t", "x", "y", "yaw", "speed", "level")
_CSV_DIGITS = 9
_FORMULA = re.compile(r"[=+@-](?![\d.]*$)")  # how one begins in a spreadsheet; a number is none


class FleetOutputs(ExitStack):
    """The files of `--csv` and `--html`, as a context manager.

    They are opened on entry, so that a bad name costs no run. A failed run leaves them as they were.

    Attributes:
        wants_samples: Whether there is any such file.
        period: The time [s] between the snapshots that `add` should get.
    """

    def __init__(self, arguments: argparse.Namespace, scenario: Scenario) -> None:
        super().__init__()
        if arguments.csv == "-" and arguments.json:
            raise RequestError("--csv needs a file name here, as --json takes stdout")
        csv_period = checked_period(arguments.period)
        self.period = csv_period if arguments.csv else FRAME_PERIOD
        self.wants_samples = bool(arguments.csv or arguments.html)
        self._arguments = arguments
        self._replay = Replay(scenario)
        self._vehicle_cells = [_as_cell(config.id) for config in scenario.vehicles]
        self._csv_writer: Any = None

    def __enter__(self) -> "FleetOutputs":
        arguments = self._arguments
        with ExitStack() as opened:  # which closes the first file if the second cannot be opened
            if arguments.html:
                self._page_file = opened.enter_context(replacing(Path(arguments.html)))
            if arguments.csv == "-":
                self._csv_writer = csv.writer(sys.stdout, lineterminator="\n")
            elif arguments.csv:
                file = opened.enter_context(replacing(Path(arguments.csv)))
                self._csv_writer = csv.writer(file, lineterminator="\n")
            self.push(opened.pop_all())
        return self

    def add(self, state: Snapshot) -> None:
        """Take the next snapshot."""
        if self._arguments.html:
            self._replay(state)
        if self._csv_writer:
            self._write_rows(state)

    def _write_rows(self, state: Snapshot) -> None:
        if state.t == 0:
            self._csv_writer.writerow(_CSV_HEADER)
        times = [round(state.t, _CSV_DIGITS)] * len(self._vehicle_cells)
        numbers = [
            (values.round(_CSV_DIGITS) + 0.0).tolist()  # the sum turns -0.0 into 0.0
            for values in (state.x, state.y, state.yaw, state.speed)
        ]
        levels = map(_as_cell, state.level)
        self._csv_writer.writerows(zip(self._vehicle_cells, times, *numbers, levels, strict=True))

    def write_page(self, summary: list[str], task_spans: Sequence[Sequence[Any]]) -> None:
        """Write the page, if one is wanted. The arguments are those of `Replay.page`."""
        if self._arguments.html:
            title = Path(self._arguments.scenario).name
            self._page_file.write(self._replay.page(title, summary, task_spans))


def _as_cell(name: str) -> str:
    """Return a name as it is, so that it matches the scenario's, unless a spreadsheet would run it."""
    return f"'{name}" if _FORMULA.match(name) else name
