"""Read an occupancy grid as Nav2's map_server does: a YAML file, and the image that it names.

The rules are those of nav2_map_server's map_io.cpp from Jazzy on. `map_image` turns the image into
shades of grey, and this module turns those into occupancy.
"""

import cmath
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError, RoadmapError, quoted
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import Fields, each, flag, integer, number, one_of, text
from basp_planner.formats.files import read_text
from basp_planner.formats.map_image import WHITE, read_shades
from basp_planner.geometry.curves import MAX_COORDINATE
from basp_planner.model.findings import Findings

# The values of a cell, as in nav_msgs/OccupancyGrid. Those from 1 to 99 are partly occupied.
UNKNOWN = -1
FREE = 0
OCCUPIED = 100

_MODES = ("trinary", "scale", "raw")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".pnm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff")
_FINEST = 1e-4  # [m] of a cell
_COARSEST = 1e3  # [m]


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """A map of square cells. Points are complex numbers x + iy."""

    cells: Array  # (rows, columns) of int8. Row 0 is the bottom of the image
    resolution: float  # [m] the side of a cell
    origin: complex  # [m] the outer corner of cell (0, 0)
    yaw: float  # [rad] of the rows, about the origin
    image: Path  # the file that the cells were read from
    warnings: tuple[str, ...] = ()  # what was noticed while it was read

    def to_cells(self, points: Any) -> Any:
        """Return points [m] as column + i row, in cells from the origin."""
        return (points - self.origin) * (cmath.exp(-1j * self.yaw) / self.resolution)

    def from_cells(self, points: Any) -> Any:
        """Return the inverse of `to_cells`."""
        return self.origin + points * (cmath.exp(1j * self.yaw) * self.resolution)

    def corners(self) -> Array:
        """Return the four corners [m] of the map, counter-clockwise from the origin."""
        rows, columns = self.cells.shape
        return self.from_cells(np.array([0, columns, complex(columns, rows), 1j * rows]))


class _Interpretation(NamedTuple):
    """The keys of a map's YAML file that say what a shade of grey means."""

    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float


def load_occupancy_grid(path: str | os.PathLike[str]) -> OccupancyGrid:
    """Return the map that a map_server YAML file describes, or raise RequestError."""
    try:
        return _read(Path(os.path.expanduser(path)))
    except RoadmapError as error:
        raise RequestError(f"{path}: {error}") from None


def _read(path: Path) -> OccupancyGrid:
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise RoadmapError("this is an image; give the map's YAML file, which names it")
    findings = Findings()
    document = parse(read_text(path, findings))
    if not isinstance(document, dict) or document.keys().isdisjoint(("image", "resolution")):
        raise RoadmapError("not a map_server map, which has the keys image, resolution and origin")
    keys = Fields(document, "the map")
    image = path.parent / keys.need("image", text)  # an absolute path stays as it is
    resolution = keys.need("resolution", _resolution)
    x, y, yaw = keys.need("origin", _origin)
    interpretation = _Interpretation(
        mode=keys.get("mode", one_of(_MODES), "trinary"),
        negate=keys.need("negate", _negate),
        free_thresh=keys.need("free_thresh", number),
        occupied_thresh=keys.need("occupied_thresh", number),
    )
    _check_thresholds(interpretation)
    _note_doubts(document, interpretation, findings)

    shades, is_transparent = read_shades(image)
    cells = _occupancy_by_shade(interpretation)[shades]
    if is_transparent is not None and interpretation.mode != "raw":
        cells[is_transparent] = UNKNOWN
    if not (cells == OCCUPIED).any():
        findings.add("the map has no occupied cell; check its mode, negate and thresholds")
    return OccupancyGrid(
        cells[::-1], resolution, complex(x, y), yaw, image, tuple(findings.lines())
    )


def _resolution(value: Any) -> float:
    resolution = number(value)
    if not _FINEST <= resolution <= _COARSEST:
        raise ValueError(f"must be from {_FINEST:g} to {_COARSEST:g} m a cell, not {quoted(value)}")
    return resolution


def _origin(value: Any) -> tuple[float, ...]:
    origin = each(number)(value)
    if len(origin) != 3:
        advice = "; write a decimal comma as a point" if len(origin) > 3 else ""
        raise ValueError(f"must be [x, y, yaw], and has {len(origin)} numbers{advice}")
    if max(map(abs, origin)) > MAX_COORDINATE:
        raise ValueError(f"must have numbers within {MAX_COORDINATE:g}")
    return origin


def _negate(value: Any) -> bool:
    """Return a flag, which may also be written as any whole number."""
    try:
        return integer(value) != 0
    except ValueError:
        return flag(value)


def _check_thresholds(interpretation: _Interpretation) -> None:
    """Refuse a threshold that is no fraction. It would hide every obstacle, and so pass any check."""
    for name in ("free_thresh", "occupied_thresh"):
        value = getattr(interpretation, name)
        if interpretation.mode != "raw" and not 0 <= value <= 1:
            raise RoadmapError(f"{name} must be a fraction from 0 to 1, not {value:g}")


def _note_doubts(
    document: dict[str, Any], interpretation: _Interpretation, findings: Findings
) -> None:
    """Warn of what map_server accepts, but can hardly be meant."""
    for key in document:
        if key != "mode" and key.strip().lower() == "mode":
            findings.add(f"the key {key!r} is ignored, as map_server knows only 'mode'")
    if interpretation.mode == "raw":
        return
    free, occupied = interpretation.free_thresh, interpretation.occupied_thresh
    if free > occupied:
        findings.add(
            f"free_thresh is {free:g} and occupied_thresh is {occupied:g}; "
            "the first should be the lower"
        )


def _occupancy_by_shade(interpretation: _Interpretation) -> Array:
    """Return the value of a cell for each shade of grey, from black to white."""
    shades = np.arange(WHITE + 1)
    if interpretation.mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    # map_server works in single precision, which decides the shades that lie on a threshold.
    brightness = shades.astype(np.float32) / np.float32(WHITE)
    occupancy = brightness if interpretation.negate else np.float32(1) - brightness
    free = np.float32(interpretation.free_thresh)
    occupied = np.float32(interpretation.occupied_thresh)
    spread = np.float32(interpretation.occupied_thresh - interpretation.free_thresh)
    values = np.full(len(shades), UNKNOWN, np.int8)
    values[occupancy >= occupied] = OCCUPIED
    values[occupancy <= free] = FREE
    if interpretation.mode == "scale":
        is_between = (occupancy > free) & (occupancy < occupied)
        percent = (occupancy[is_between] - free) / spread * np.float32(OCCUPIED)
        values[is_between] = np.floor(percent.astype(float) + 0.5)
    return values
