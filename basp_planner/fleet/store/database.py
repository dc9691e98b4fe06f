"""The task store's SQLite file: its schema, its versions, and the errors of opening it.

Version 1 kept a row for each footprint that a vehicle held. Version 2 keeps each footprint once,
and one short list of who holds which (`area_table.py`), which is far less to write.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import shapely

from basp_planner.errors import BaspError
from basp_planner.fleet.store.area_table import AREA_SCHEMA, migrate_version_1_areas

VERSION = 2
_APPLICATION_ID = 0x42415350  # "BASP"
_PAGE_SIZE = 1024  # [bytes] A commit writes whole pages, and most commits change very little.
_TASK_SCHEMA = (
    """CREATE TABLE tasks (
         number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, request TEXT NOT NULL,
         promised REAL NOT NULL, state TEXT NOT NULL, done INTEGER NOT NULL, vehicle TEXT NOT NULL,
         ended REAL NOT NULL, message TEXT NOT NULL)""",
    "CREATE INDEX tasks_by_state ON tasks (state)",
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
)
_SIGNS_OF_DAMAGE = (sqlite3.Error, ValueError, TypeError, KeyError, shapely.errors.ShapelyError)


class StoreError(BaspError):
    """The task store cannot be read or written."""

    code = "STORE_ERROR"


def open_database(file: Path) -> sqlite3.Connection:
    """Return a connection that alone holds the file, at the present version. Raises StoreError."""
    for path in (file, file.parent):
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise StoreError(f"the task store {file} cannot be opened: {path} is not writable")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        # The fleet's lock lets one thread at a time use it.
        database = sqlite3.connect(file, timeout=1.0, check_same_thread=False)
    except (OSError, ValueError, sqlite3.Error) as error:
        raise StoreError(f"the task store {file} cannot be opened: {error}") from None
    try:
        with explaining_read_errors(file):
            _prepare(database, file)
    except StoreError:
        database.close()
        raise
    return database


@contextmanager
def explaining_read_errors(file: Path) -> Iterator[None]:
    """Turn whatever a damaged or locked file causes into a StoreError that says what to do."""
    try:
        yield
    except _SIGNS_OF_DAMAGE as error:
        if "locked" in str(error):
            raise StoreError(
                f"another process holds the task store {file}, or another FleetManager in this one"
            ) from None
        raise StoreError(
            f"the task store {file} cannot be read ({error}). It is left as it is. Restore "
            "it, or move it away once every vehicle is at rest and reports where it is"
        ) from None


def _prepare(database: sqlite3.Connection, file: Path) -> None:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    is_new = _value_of(database, "SELECT count(*) FROM sqlite_master") == 0
    version = _value_of(database, "PRAGMA user_version")
    if not is_new and _value_of(database, "PRAGMA application_id") != _APPLICATION_ID:
        raise ValueError("it is another program's database")
    if version > VERSION:
        raise StoreError(
            f"the task store {file} has version {version}, and this release reads up to "
            f"{VERSION}; upgrade basp_planner"
        )
    if (verdict := _value_of(database, "PRAGMA quick_check(1)")) != "ok":
        raise ValueError(verdict)

    database.execute("PRAGMA synchronous = FULL")
    with database:
        database.execute("BEGIN EXCLUSIVE")
        if is_new:
            for statement in (*_TASK_SCHEMA, *AREA_SCHEMA):
                database.execute(statement)
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        elif version == 1:
            migrate_version_1_areas(database)
        if version != VERSION:
            database.execute(f"PRAGMA user_version = {VERSION}")
    if version != VERSION:
        _set_page_size(database)
    database.execute("PRAGMA journal_mode = WAL")


def _set_page_size(database: sqlite3.Connection) -> None:
    """Rewrite the file with small pages. SQLite does that atomically, and not in WAL mode."""
    database.execute("PRAGMA journal_mode = DELETE")
    database.execute(f"PRAGMA page_size = {_PAGE_SIZE}")
    database.execute("VACUUM")


def _value_of(database: sqlite3.Connection, query: str) -> Any:
    return database.execute(query).fetchone()[0]
