"""What every picture needs of Matplotlib: figures with no display, lines, images, and labels that do not overlap.

Importing it raises RequestError, which says what to install, if Matplotlib is missing.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from basp_planner.errors import RequestError
from basp_planner.plots.sketch import SPEED_COLOURS

try:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage
    from matplotlib.transforms import Affine2D
except ImportError:
    raise RequestError(
        "plots need Matplotlib: install python3-matplotlib, or the 'plot' extra"
    ) from None

SPEED_MAP = LinearSegmentedColormap.from_list("speed", SPEED_COLOURS)

_LONGEST_LABEL = 28  # characters
_POINTS_PER_INCH = 72
# A label's size is estimated, as measuring it would need a drawing. These are in font sizes or line heights.
_LINE_HEIGHT = 1.15
_CHARACTER_WIDTH = 0.56
_LABEL_PADDING = 0.4


class PointLabel(NamedTuple):
    """A text to put beside a point."""

    text: str
    x: float  # in the data's coordinates
    y: float
    colour: str = "black"


class _LabelBox(NamedTuple):
    """The room [pixels] that a label takes. All have one height."""

    left: float
    right: float
    bottom: float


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


def add_image(axes: Any, shades: Any, pixel_size: float, origin: complex, yaw: float) -> None:
    """Draw 8-bit shades of grey under all else. The axes' limits stay as they are.

    Row 0 is the bottom. Its first corner lies at `origin` [m], about which it is turned by `yaw` [rad].
    """
    rows, columns = shades.shape
    extent = 0, columns, 0, rows
    image = AxesImage(axes, cmap="gray", norm=Normalize(0, 255), origin="lower", extent=extent)
    image.set_data(shades)
    placement = Affine2D().scale(pixel_size).rotate(yaw).translate(origin.real, origin.imag)
    image.set(transform=placement + axes.transData, clip_path=axes.patch, in_layout=False)
    axes.add_image(image)


def add_labels(axes: Any, labels: Iterable[PointLabel], size: float = 7) -> None:
    """Label points, in order of priority, leaving out any that would cover an earlier one.

    The figure must have been laid out. `size` is that of the font, in points.
    """
    taken: list[_LabelBox] = []
    height = size * axes.figure.dpi / _POINTS_PER_INCH * _LINE_HEIGHT
    for text, x, y, colour in labels:
        if len(text) > _LONGEST_LABEL:
            text = text[: _LONGEST_LABEL - 1] + "…"
        left, bottom = axes.transData.transform((x, y))
        width = (len(text) * _CHARACTER_WIDTH + _LABEL_PADDING) * height
        goes_left = left + width > axes.bbox.x1  # it would stick out on the right
        if goes_left:
            left -= width
        box = _LabelBox(left, left + width, bottom)
        if any(_overlap(box, other, height) for other in taken):
            continue
        taken.append(box)
        axes.annotate(
            text,
            (x, y),
            (-3 if goes_left else 3, 3),
            textcoords="offset points",
            ha="right" if goes_left else "left",
            size=size,
            color=colour,
            parse_math=False,
            zorder=9,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            in_layout=False,
        )


def _overlap(one: _LabelBox, other: _LabelBox, height: float) -> bool:
    share_a_row = abs(one.bottom - other.bottom) <= height
    return share_a_row and one.left <= other.right and other.left <= one.right
