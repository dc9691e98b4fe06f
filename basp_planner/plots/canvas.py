"""Figures that need no display, and labels that do not overlap."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.plots.sketch import SPEED_COLOURS

try:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.figure import Figure
except ImportError:
    raise RequestError(
        "plots need Matplotlib: install python3-matplotlib, or the 'plot' extra"
    ) from None

SPEED_MAP = LinearSegmentedColormap.from_list("speed", SPEED_COLOURS)


def new_figure(width: float, height: float) -> Any:
    """Return a figure of this size in inches."""
    return Figure((width, height), dpi=120, layout="constrained")


def save(figure: Any, path: str | Path) -> None:
    """Write a figure in the format that the file's name ends in."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise RequestError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    figure.savefig(path)


def add_lines(
    axes: Any, lines: Any, speeds: Any = None, top_speed: float = 1.0, **style: Any
) -> Any:
    """Draw many lines at once, coloured by `speeds` [m/s] if those are given."""
    if speeds is not None:
        style |= {"array": speeds, "cmap": SPEED_MAP, "norm": Normalize(0, top_speed)}
    return axes.add_collection(LineCollection(lines, capstyle="round", **style))


def add_labels(
    axes: Any, labels: Iterable[tuple[str, float, float, dict[str, Any]]], size: float = 7
) -> None:
    """Label points, in order of priority, leaving out any that would cover an earlier one.

    The figure must have been laid out.
    """
    taken: list[tuple[float, float, float]] = []
    height = size * axes.figure.dpi / 72 * 1.15
    for text, x, y, style in labels:
        text = text if len(text) <= 28 else text[:27] + "…"
        left, bottom = axes.transData.transform((x, y))
        width = (len(text) * 0.56 + 0.4) * height
        inward = left + width > axes.bbox.x1
        left -= width * inward
        if all(abs(bottom - b) > height or left > r or left + width < l for l, r, b in taken):  # noqa: E741
            taken.append((left, left + width, bottom))
            axes.annotate(
                text,
                (x, y),
                (-3 if inward else 3, 3),
                textcoords="offset points",
                ha="right" if inward else "left",
                size=size,
                parse_math=False,
                zorder=9,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
                in_layout=False,
                **style,
            )
