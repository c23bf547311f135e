"""A frame's pixels, and the text and shapes that Pillow draws on them."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.basics._console import one_line

WIDTH, HEIGHT = 640, 320
Colour = tuple[int, int, int]
Line = tuple[list[float], float, float]  # what `line_through` gives, a width and an opacity
BLACK, GREY, LIGHT_GREY, WHITE = (30, 30, 30), (110, 110, 110), (222, 222, 222), (255, 255, 255)
BLUE, ORANGE, GREEN, PURPLE = (37, 99, 168), (194, 65, 12), (21, 128, 61), (147, 51, 234)
LARGE, NORMAL, SMALL = 13, 11, 10  # heights of text
_PIECES = re.compile(r"\d|\D+")
_SUPERSAMPLING = 2  # Pillow does not smooth lines, so they are drawn larger and shrunk


class Area(NamedTuple):
    """A rectangle of pixels, without its right and bottom edges."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    def inset(self, left: int = 0, top: int = 0, right: int = 0, bottom: int = 0) -> "Area":
        return Area(self.left + left, self.top + top, self.right - right, self.bottom - bottom)

    def rows(self, count: int) -> list["Area"]:
        height = self.height // count
        tops = [self.top + row * height for row in range(count)]
        return [self._replace(top=top, bottom=top + height) for top in tops]


class Canvas:
    """One frame, white at first."""

    def __init__(self) -> None:
        from PIL import Image, ImageDraw

        self._image = Image.new("RGB", (WIDTH, HEIGHT), WHITE)
        self._draw = ImageDraw.Draw(self._image)

    def pixels(self) -> Array:
        return np.array(self._image)

    def rectangle(
        self, left: float, top: float, right: float, bottom: float, colour: Colour
    ) -> None:
        """It includes all four edges, so it is never thinner than a pixel."""
        self._draw.rectangle((left, top, right, bottom), colour)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: Colour = BLACK,
        size: int = NORMAL,
        align: float = 0.0,
    ) -> float:
        """Write below `y`, and give the right end. `align` is the share that lies left of `x`."""
        mask, width = _line(text, size)
        left = round(x - align * width)
        self._draw.bitmap((left, round(y)), mask, colour)
        return left + width

    def dot(self, x: float, y: float, radius: int, colour: Colour) -> None:
        self._draw.bitmap((round(x) - radius, round(y) - radius), _disc(radius), colour)

    def paint(self, area: Area, mask: Any, colour: Colour) -> None:
        """Fill `area` as far as a mask of its size covers it."""
        self._draw.bitmap(area[:2], mask, colour)

    def paste(self, area: Area, picture: Any) -> None:
        self._image.paste(picture, area[:2])

    def curve(self, area: Area, points: Array, colour: Colour, width: float = 1.5) -> None:
        """A line through `(x, y)` rows, which count from the top left of `area`."""
        low = points.min(axis=0).astype(int) - 2  # smoothing is slow, so only near the line
        near = Area(*(low + area[:2]).tolist(), *(points.max(axis=0).astype(int) + 3 + area[:2]))
        self.paint(near, lines_mask(near, [(line_through(points - low), width, 1.0)]), colour)


def line_through(points: Array) -> list[float]:
    """`(x, y)` rows as `lines_mask` takes them."""
    return (_SUPERSAMPLING * points).ravel().tolist()


def lines_mask(area: Area, lines: Iterable[Line]) -> Any:
    """Smooth lines. Where they cross, a later one replaces an earlier one."""
    from PIL import Image, ImageDraw

    mask = Image.new("L", (_SUPERSAMPLING * area.width, _SUPERSAMPLING * area.height))
    draw = ImageDraw.Draw(mask)
    for line, width, opacity in lines:
        draw.line(line, round(255 * opacity), round(_SUPERSAMPLING * width))
    return mask.reduce(_SUPERSAMPLING)


def array_mask(area: Area, opacities: Array) -> Any:
    """Rows of opacities from 0 to 1, stretched over `area`."""
    from PIL import Image

    mask = Image.fromarray((255 * opacities).astype(np.uint8))
    return mask.resize((area.width, area.height), Image.Resampling.BILINEAR)


def picture_of(mask: Any, colour: Colour, ground: Colour = WHITE) -> Any:
    """A mask as a picture, which is quicker to paste in every frame than the mask is to paint."""
    from PIL import Image

    picture = Image.new("RGB", mask.size, ground)
    picture.paste(colour, mask=mask)
    return picture


def tint(colour: Colour, strength: float) -> Colour:
    """From white at 0 to `colour` at 1."""
    red, green, blue = (round(255 - strength * (255 - part)) for part in colour)
    return red, green, blue


def text_width(text: str, size: int = NORMAL) -> int:
    return _line(text, size)[1]


@functools.lru_cache(maxsize=1024)
def fitted(text: str, width: float, size: int = NORMAL, keep_end: bool = False) -> str:
    """Any text as one line that is no wider than `width`."""
    most = max(int(width) // 2, 1)
    kept = text[-most:] if keep_end else text[:most]
    shown = kept = one_line(kept)
    while kept and _font(size).getlength(shown) > width:
        kept = kept[1:] if keep_end else kept[:-1]
        shown = f"…{kept}" if keep_end else f"{kept}…"
    return shown


@functools.lru_cache(maxsize=1024)
def _line(text: str, size: int) -> tuple[Any, int]:
    """A mask and its width. Digits are cached one by one, since FreeType is slow."""
    from PIL import Image

    pieces = [_glyphs(piece, size) for piece in _PIECES.findall(text)]
    line, left = Image.new("L", (sum(width for _, width in pieces) + 2, size + 4)), 0
    for mask, width in pieces:
        line.paste(mask, (left, 0))
        left += width
    return line, left


@functools.lru_cache(maxsize=1024)
def _glyphs(text: str, size: int) -> tuple[Any, int]:
    from PIL import Image, ImageDraw

    width = round(_font(size).getlength(text))
    mask = Image.new("L", (width + 2, size + 4))
    ImageDraw.Draw(mask).text((0, 0), text, 255, _font(size))
    return mask, width


@functools.cache
def _font(size: int) -> Any:
    """Matplotlib's font, since Pillow's own has few letters outside ASCII."""
    import matplotlib
    from PIL import ImageFont

    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(path, size) if path.exists() else ImageFont.load_default(size)


@functools.cache
def _disc(radius: int) -> Any:
    distances = np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1])
    side = len(distances)
    return array_mask(Area(0, 0, side, side), (radius + 0.5 - distances).clip(0, 1))
