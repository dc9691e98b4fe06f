"""Each vehicle's allocated area in the task store.

Areas change several times a second, but vehicles drive the same moves again and again. So each
footprint is stored once, under a number, and a write replaces only one compressed list of the
numbers that each vehicle holds.
"""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import shapely

from basp_planner.fleet.areas import Area, SweptFootprint
from basp_planner.model.pose import Pose

AREA_SCHEMA = (
    """CREATE TABLE footprints (
         number INTEGER PRIMARY KEY, outline BLOB NOT NULL, levels TEXT NOT NULL,
         pose TEXT NOT NULL, observed INTEGER NOT NULL)""",
    # One row: the JSON object {vehicle id: [footprint number, ...]}, compressed by zlib.
    "CREATE TABLE allocation (number INTEGER PRIMARY KEY, value BLOB NOT NULL)",
    "INSERT INTO allocation VALUES (1, x'')",
)
MOST_FOOTPRINTS = 100_000  # beyond this, those that no vehicle holds are deleted
_SIZE_STEP = 256  # [bytes] by which the list's room grows


class _FootprintRow(NamedTuple):
    """A footprint as the table has it."""

    outline: bytes  # WKB
    levels: str  # JSON
    pose: str  # JSON
    observed: bool


class _StoredArea(NamedTuple):
    """A vehicle's area, with the number of each of its footprints."""

    area: Area
    numbers: list[int]


class AreaChange(NamedTuple):
    """What `AreaTable.write` has put into a transaction that is not committed yet."""

    areas: dict[str, _StoredArea]
    new_numbers: dict[bytes, int]  # by the digest of each footprint that was inserted
    is_pruned: bool  # whether the footprints that nobody holds were deleted


class AreaTable:
    """Reads and writes the areas, and remembers what is on disk so as to write only what is new."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._numbers: dict[bytes, int] = {}  # by the digest of a footprint's row
        self._row_count = database.execute("SELECT count(*) FROM footprints").fetchone()[0]
        self._stored = {
            vehicle_id: _StoredArea(tuple(map(self._read_footprint, numbers)), numbers)
            for vehicle_id, numbers in _read_allocation(database).items()
        }

    def _read_footprint(self, number: int) -> SweptFootprint:
        query = "SELECT outline, levels, pose, observed FROM footprints WHERE number = ?"
        return _footprint_from(_FootprintRow(*self._database.execute(query, (number,)).fetchone()))

    @property
    def areas(self) -> dict[str, Area]:
        """The areas on disk, by vehicle id."""
        return {vehicle_id: stored.area for vehicle_id, stored in self._stored.items()}

    def differs_from(self, areas: Mapping[str, Area]) -> bool:
        """Whether these areas are other than those on disk."""
        if areas.keys() != self._stored.keys():
            return True
        return not all(_is_same(area, self._stored[name].area) for name, area in areas.items())

    def write(self, areas: Mapping[str, Area]) -> AreaChange:
        """Replace all areas, inside the caller's transaction. Call `note_committed` after that."""
        new_numbers: dict[bytes, int] = {}
        stored = {
            vehicle_id: self._numbered(vehicle_id, area, new_numbers)
            for vehicle_id, area in areas.items()
        }
        _write_allocation(self._database, {name: own.numbers for name, own in stored.items()})
        is_pruned = self._row_count + len(new_numbers) > MOST_FOOTPRINTS
        if is_pruned:
            self._database.execute(
                "DELETE FROM footprints WHERE number NOT IN (SELECT value FROM json_each(?))",
                (json.dumps(sorted(_held_numbers(stored))),),
            )
        return AreaChange(stored, new_numbers, is_pruned)

    def note_committed(self, change: AreaChange) -> None:
        """Note that a `write` has reached the disk."""
        self._stored = change.areas
        self._numbers |= change.new_numbers
        self._row_count += len(change.new_numbers)
        if change.is_pruned:
            held = _held_numbers(change.areas)
            self._numbers = {key: number for key, number in self._numbers.items() if number in held}
            self._row_count = len(held)

    def _numbered(self, vehicle_id: str, area: Area, new_numbers: dict[bytes, int]) -> _StoredArea:
        before = self._stored.get(vehicle_id, _StoredArea((), []))
        if _is_same(area, before.area):
            return before
        # Most of an area is the same objects as last time, and those need no serialising.
        known = dict(zip(map(id, before.area), before.numbers, strict=True))
        numbers = [
            known.get(id(footprint)) or self._number_of(footprint, new_numbers)
            for footprint in area
        ]
        return _StoredArea(area, numbers)

    def _number_of(self, footprint: SweptFootprint, new_numbers: dict[bytes, int]) -> int:
        """Return a footprint's number, and insert it if the table does not have it."""
        row = _row_from(footprint)
        digest = hashlib.blake2b(repr(row).encode(), digest_size=16).digest()
        if digest in self._numbers:
            return self._numbers[digest]
        if digest not in new_numbers:
            cursor = self._database.execute("INSERT INTO footprints VALUES (NULL, ?, ?, ?, ?)", row)
            assert cursor.lastrowid is not None
            new_numbers[digest] = cursor.lastrowid
        return new_numbers[digest]


def migrate_version_1_areas(database: sqlite3.Connection) -> None:
    """Move the areas from version 1's table `patches`, inside the caller's transaction."""
    for statement in AREA_SCHEMA:
        database.execute(statement)
    allocation: dict[str, list[int]] = {}
    query = "SELECT number, vehicle, outline, levels, pose, seen FROM patches ORDER BY number"
    for number, vehicle_id, *row in database.execute(query).fetchall():
        _footprint_from(_FootprintRow(*row))  # a damaged one raises, which undoes the migration
        database.execute("INSERT INTO footprints VALUES (?, ?, ?, ?, ?)", (number, *row))
        allocation.setdefault(vehicle_id, []).append(number)
    _write_allocation(database, allocation)
    database.execute("DROP TABLE patches")


def _read_allocation(database: sqlite3.Connection) -> dict[str, list[int]]:
    (value,) = database.execute("SELECT value FROM allocation").fetchone()
    if not value:
        return {}
    try:
        return json.loads(zlib.decompressobj().decompress(value))  # it stops before the padding
    except zlib.error as error:
        raise ValueError(error) from None


def _write_allocation(database: sqlite3.Connection, allocation: Mapping[str, list[int]]) -> None:
    value = zlib.compress(json.dumps(allocation, separators=(",", ":")).encode())
    # SQLite overwrites a value in place, and only its changed pages, if its size stays the same.
    (room,) = database.execute("SELECT length(value) FROM allocation").fetchone()
    if len(value) > room:
        room = len(value) + _SIZE_STEP
    database.execute("UPDATE allocation SET value = ?", (value.ljust(room, b"\0"),))


def _row_from(footprint: SweptFootprint) -> _FootprintRow:
    return _FootprintRow(
        shapely.to_wkb(footprint.outline),
        json.dumps(sorted(footprint.levels)),
        json.dumps(footprint.end),
        footprint.is_observed,
    )


def _footprint_from(row: _FootprintRow) -> SweptFootprint:
    return SweptFootprint(
        shapely.from_wkb(row.outline),
        frozenset(json.loads(row.levels)),
        Pose(*json.loads(row.pose)),
        bool(row.observed),
    )


def _is_same(one: Sequence[SweptFootprint], other: Sequence[SweptFootprint]) -> bool:
    """Whether two areas are made of the very same objects. Comparing polygons would be slow."""
    return len(one) == len(other) and all(a is b for a, b in zip(one, other, strict=True))


def _held_numbers(areas: Mapping[str, _StoredArea]) -> set[int]:
    return {number for stored in areas.values() for number in stored.numbers}
