"""Read the image of an occupancy grid as 8-bit shades of grey, as map_server's GraphicsMagick does.

Pillow decodes the file, and is imported only then. `occupancy_grid` says what the shades mean.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RoadmapError

WHITE = 255
MAX_PIXELS = 170_000_000  # just below the number at which Pillow refuses an image

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # by Pillow's names. PPM includes PGM
_TO_16_BITS = 257  # 65535 / 255
_LUMA = (0.299, 0.587, 0.114)  # the weights of red, green and blue, by ITU-R BT.601


def read_shades(path: Path) -> tuple[Array, Array | None]:
    """Return each pixel's shade, and which pixels are not wholly opaque, or None if all are.

    Both are (rows, columns), with the top row first. Raises RoadmapError.
    """
    try:
        from PIL import Image, UnidentifiedImageError
    except ImportError:
        raise RoadmapError("maps need Pillow: install python3-pil, or the 'map' extra") from None
    where = f"its image {str(path)!r}"
    too_large = f"{where} has more than {MAX_PIXELS:,} pixels, which is the limit"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise RoadmapError(too_large)
                return _shades_of(_with_bmp_alpha(image, path))
    except Image.DecompressionBombError:
        raise RoadmapError(too_large) from None
    except UnidentifiedImageError:
        raise RoadmapError(f"{where} is not a PGM, PNG, BMP, JPEG, TIFF or GIF file") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        if reason := getattr(error, "strerror", None):
            raise RoadmapError(f"{where} cannot be read: {reason}") from None
        raise RoadmapError(f"{where} is damaged or cut short: {error}") from None


def _with_bmp_alpha(image: Any, path: Path) -> Any:
    """Return the image. Of a plain 32-bit BMP, Pillow skips the byte that GraphicsMagick reads as alpha."""
    from PIL import Image

    if image.format != "BMP" or image.info["compression"]:
        return image
    _, _, offset, (raw_mode, *layout) = image.tile[0]
    if raw_mode != "BGRX":
        return image
    return Image.frombytes("RGBA", image.size, path.read_bytes()[offset:], "raw", "BGRA", *layout)


def _shades_of(image: Any) -> tuple[Array, Array | None]:
    if image.mode == "F":
        raise RoadmapError("its image has floating-point pixels; save it with 8 or 16 bits")
    transparent_colour = image.info.get("transparency")
    if image.mode.startswith("I"):  # grey, with 16 bits
        pixels = np.asarray(image)
        is_transparent = None if transparent_colour is None else pixels == transparent_colour
        return (np.clip(pixels, 0, WHITE * _TO_16_BITS) // _TO_16_BITS).astype(
            np.uint8
        ), is_transparent
    if image.mode in ("1", "L") and transparent_colour is None:
        return np.asarray(image.convert("L")), None
    pixels = np.asarray(image.convert("RGBA"))
    return _luma(pixels), pixels[..., 3] < WHITE


def _luma(pixels: Array) -> Array:
    """Return the brightness of (rows, columns, channels) pixels. It is rounded to 16 bits, and cut to 8."""
    shades = np.empty(pixels.shape[:2], np.uint8)
    weights = np.array(_LUMA) * _TO_16_BITS
    for row, colours in enumerate(pixels):
        shades[row] = np.rint(colours[:, :3] @ weights) // _TO_16_BITS
    return shades
