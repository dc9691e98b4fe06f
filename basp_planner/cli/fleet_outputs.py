"""Write a fleet's samples as CSV, and as a page that replays them."""

import argparse
import csv
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.fleet.arguments import checked_period
from basp_planner.fleet.replay import PERIOD, Replay
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.formats.files import replacing
from basp_planner.model.scenario import Scenario


class Outputs(ExitStack):
    """Opens the files at once, so that a bad name costs no run. A failed run leaves them as they were."""

    def __init__(self, arguments: argparse.Namespace, scenario: Scenario) -> None:
        super().__init__()
        if arguments.csv == "-" and arguments.json:
            raise RequestError("--csv needs a file name here, as --json takes stdout")
        self._arguments, self._replay = arguments, Replay(scenario)
        self._ids = [_inert(member.id) for member in scenario.vehicles]
        self.period = checked_period(arguments.period)
        self.period = self.period if arguments.csv else PERIOD
        self.wants_samples = bool(arguments.csv or arguments.html)
        self._rows: Any = None

    def __enter__(self) -> "Outputs":
        arguments = self._arguments
        with ExitStack() as opened:
            if arguments.html:
                self._page = opened.enter_context(replacing(Path(arguments.html)))
            if arguments.csv:
                file = (
                    sys.stdout
                    if arguments.csv == "-"
                    else opened.enter_context(replacing(Path(arguments.csv)))
                )
                self._rows = csv.writer(file, lineterminator="\n")
            self.push(opened.pop_all())
        return self

    def add(self, state: Snapshot) -> None:
        """Take the next sample."""
        if self._arguments.html:
            self._replay(state)
        if self._rows and not state.t:
            self._rows.writerow(("vehicle", "t", "x", "y", "yaw", "speed", "level"))
        if self._rows:
            columns = (
                (values.round(9) + 0.0).tolist()
                for values in (state.x, state.y, state.yaw, state.speed)
            )
            times = [round(state.t, 9)] * len(self._ids)
            self._rows.writerows(
                zip(self._ids, times, *columns, map(_inert, state.level), strict=True)
            )

    def finish(self, summary: list[str], work: list[list[Any]]) -> None:
        """Write the page, with what `Replay.page` takes."""
        if self._arguments.html:
            self._page.write(self._replay.page(Path(self._arguments.scenario).name, summary, work))


def _inert(name: str) -> str:
    """Return a name as it is, so that it matches the scenario's, unless a spreadsheet would run it."""
    return f"'{name}" if re.match(r"[=+@-](?![\d.]*$)", name) else name
