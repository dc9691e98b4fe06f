"""What a live fleet keeps on disk, in SQLite. Each write is durable when it returns."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

import shapely

from basp_planner.errors import BaspError
from basp_planner.fleet.areas import Area, SweptFootprint
from basp_planner.fleet.tasks.record import OPEN, TaskRecord
from basp_planner.model.action import Action
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Task, TaskStop

VERSION = 1
KEPT = 100_000  # ended tasks whose ids are remembered
_APPLICATION = 0x42415350  # "BASP"
_SCHEMA = f"""
BEGIN;
CREATE TABLE tasks (
  number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, request TEXT NOT NULL,
  promised REAL NOT NULL, state TEXT NOT NULL, done INTEGER NOT NULL, vehicle TEXT NOT NULL,
  ended REAL NOT NULL, message TEXT NOT NULL);
CREATE INDEX tasks_by_state ON tasks (state);
CREATE TABLE patches (
  number INTEGER PRIMARY KEY, vehicle TEXT NOT NULL, outline BLOB NOT NULL, levels TEXT NOT NULL,
  pose TEXT NOT NULL, seen INTEGER NOT NULL);
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""
_ENTRY = "SELECT id, request, promised, state, done, vehicle, ended, message FROM tasks"


class StoreError(BaspError):
    """The store cannot be read or written."""

    code = "STORE_ERROR"


class TaskStore:
    """One process at a time holds the file. `fault` says why the last write failed, or is ""."""

    def __init__(self, file: Path) -> None:
        self.file, self.fault = file, ""
        self._rows: dict[
            str, dict[int, tuple[int, SweptFootprint]]
        ] = {}  # by vehicle and id() of a patch
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(file, timeout=1.0)
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"the task store {file} cannot be opened: {error}") from None
        try:
            with self._reading():
                self._open()
        except StoreError:
            self.close()
            raise

    def _open(self) -> None:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        mark, version, tables = (
            db.execute(query).fetchone()[0]
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if tables and mark != _APPLICATION:
            raise ValueError("it is another program's database")
        if version > VERSION:
            raise StoreError(
                f"the task store {self.file} has version {version}, and this release reads up to "
                f"{VERSION}; upgrade basp_planner"
            )
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.executescript("BEGIN EXCLUSIVE; COMMIT;" if tables else _SCHEMA)
        if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise ValueError(verdict)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (
            sqlite3.Error,
            ValueError,
            TypeError,
            KeyError,
            shapely.errors.ShapelyError,
        ) as error:
            if "locked" in str(error):
                raise StoreError(f"another process holds the task store {self.file}") from None
            raise StoreError(
                f"the task store {self.file} cannot be read ({error}). It is left as it is. Restore "
                "it, or move it away once every vehicle is at rest and reports where it is"
            ) from None

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._db:
                yield self._db
        except sqlite3.Error as error:
            self.fault = f"the task store {self.file} cannot be written: {error}"
            raise StoreError(self.fault) from None
        self.fault = ""

    def close(self) -> None:
        """Let go of the file."""
        self._db.close()

    def open_entries(self) -> list[TaskRecord]:
        """Return the open tasks, the oldest first."""
        return self._entries("WHERE state = ? ORDER BY number", OPEN)

    def ended_entries(self, count: int) -> list[TaskRecord]:
        """Return the tasks that ended last, the newest last."""
        return self._entries("WHERE state != ? ORDER BY ended DESC LIMIT ?", OPEN, count)[::-1]

    def entry(self, name: str) -> TaskRecord | None:
        """Return the task with this id."""
        return next(iter(self._entries("WHERE id = ?", name)), None)

    def _entries(self, clause: str, *values: Any) -> list[TaskRecord]:
        with self._reading():
            rows = self._db.execute(f"{_ENTRY} {clause}", values)
            return [
                TaskRecord(_task(name, json.loads(request)), *rest) for name, request, *rest in rows
            ]

    def put(self, entry: TaskRecord) -> None:
        """Write a new task, or how one stands now."""
        task = entry.task
        stops = [[call.to, call.wait, *map(astuple, call.actions)] for call in task.stops]
        request = json.dumps({"stops": stops, "vehicle": task.vehicle, "type": task.type})
        with self._writing() as db:
            db.execute(
                "INSERT INTO tasks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE "
                "SET (state, done, vehicle, ended, message) = (?, ?, ?, ?, ?)",
                (task.id, request, *entry[1:], *entry[2:]),
            )
            db.execute(
                "DELETE FROM tasks WHERE number <= (SELECT max(number) FROM tasks) - ? AND +state != ?",
                (KEPT, OPEN),
            )

    def areas(self) -> dict[str, Area]:
        """Return what each vehicle had when that was last written."""
        self._rows = {}
        with self._reading():
            for number, vehicle, outline, levels, pose, seen in self._db.execute(
                "SELECT * FROM patches ORDER BY number"
            ):
                where = frozenset(json.loads(levels)), Pose(*json.loads(pose))
                patch = SweptFootprint(shapely.from_wkb(outline), *where, bool(seen))
                self._rows.setdefault(vehicle, {})[id(patch)] = number, patch
        return {
            name: tuple(patch for _, patch in rows.values()) for name, rows in self._rows.items()
        }

    def put_areas(self, areas: Mapping[str, Area]) -> None:
        """Write these vehicles' areas where they have changed, all or none."""
        changed = {
            vehicle: area
            for vehicle, area in areas.items()
            if list(map(id, area)) != list(self._rows.get(vehicle, ()))
        }
        if not changed:
            return
        written: dict[str, dict[int, tuple[int, SweptFootprint]]] = {}
        with self._writing() as db:
            for vehicle, area in changed.items():
                old = self._rows.get(vehicle, {})
                written[vehicle] = rows = {
                    id(patch): old.get(id(patch)) or (self._insert(vehicle, patch), patch)
                    for patch in area
                }
                for key in old.keys() - rows.keys():
                    db.execute("DELETE FROM patches WHERE number = ?", old[key][:1])
        self._rows |= written

    def _insert(self, vehicle: str, patch: SweptFootprint) -> int:
        where = json.dumps(sorted(patch.levels)), json.dumps(patch.end)
        values = vehicle, shapely.to_wkb(patch.outline), *where, patch.is_seen
        return (
            self._db.execute("INSERT INTO patches VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid
            or 0
        )

    def fact(self, name: str) -> Any:
        """Return a value that was put under a name, or None."""
        with self._reading():
            row = self._db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
            return row and json.loads(row[0])

    def put_fact(self, name: str, value: Any) -> None:
        """Write a value that JSON can hold."""
        with self._writing() as db:
            db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))


def _task(name: str, request: dict[str, Any]) -> Task:
    stops = tuple(
        TaskStop(to, float(wait), tuple(Action(*a) for a in actions))
        for to, wait, *actions in request["stops"]
    )
    return Task(name, stops, vehicle=request["vehicle"], type=request["type"])
