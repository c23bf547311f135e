"""A vector as a bar chart."""

import math
from collections.abc import Sequence

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.envs.rendering._canvas import (
    BLACK,
    GREY,
    LIGHT_GREY,
    SMALL,
    Area,
    Canvas,
    Colour,
    array_mask,
    fitted,
    text_width,
    tint,
)
from approach_envs.envs.rendering._layout import number, rounded_up

_MOST_BARS = 60  # more are drawn as columns of pixels
_NARROWEST_NAME = 24
_MOST_ON_FULL_SCALE = 12  # with more entries, each share is too small to see on a scale up to 1


def limits_of(*vectors: Array) -> tuple[float, float]:
    """Round limits that hold 0 and every entry."""
    low, high = min(map(np.min, vectors)), max(map(np.max, vectors))
    return -rounded_up(-low), rounded_up(high)


def limits_of_shares(*vectors: Array) -> tuple[float, float]:
    return (0.0, 1.0) if len(vectors[0]) <= _MOST_ON_FULL_SCALE else limits_of(*vectors)


class BarChart:
    """Axes for `count` bars between two limits. Making it draws the axes."""

    def __init__(
        self,
        canvas: Canvas,
        area: Area,
        count: int,
        limits: tuple[float, float],
        names: Sequence[str] | None = None,
    ) -> None:
        low, high = min(limits[0], 0.0), max(limits[1], 0.0)
        self._low, self._high = low, high if high > low else 1.0
        ticks = {number(self._low, 2): self._low, number(self._high, 2): self._high}
        margin = max(26, 4 + max(text_width(tick, SMALL) for tick in ticks))
        self._canvas, self._area = canvas, area.inset(left=margin, bottom=20)
        self._slot, plot = self._area.width / count, self._area
        for tick, value in ticks.items():
            y = self._y(value)
            canvas.rectangle(plot.left, y, plot.right, y, LIGHT_GREY)
            canvas.text(plot.left - 4, y - 6, tick, GREY, SMALL, align=1)
        self._zero = self._y(0.0)
        canvas.rectangle(plot.left, self._zero, plot.right, self._zero, GREY)
        self._label(count, names)

    def _label(self, count: int, names: Sequence[str] | None) -> None:
        if names and len(names) == count and self._slot >= _NARROWEST_NAME:
            alike = len({name[:3] for name in names}) < count  # such as server-1 and server-2
            labels = {i: fitted(name, self._slot - 2, SMALL, alike) for i, name in enumerate(names)}
        else:
            every = rounded_up((text_width(str(count - 1), SMALL) + 8) / self._slot)
            labels = {index: str(index) for index in range(0, count, math.ceil(every))}
        for index, label in labels.items():
            self._canvas.text(self._x(index), self._area.bottom + 3, label, GREY, SMALL, 0.5)

    def _x(self, index: int) -> float:
        return self._area.left + (index + 0.5) * self._slot

    def _y(self, value: float) -> int:
        share = min(max((value - self._low) / (self._high - self._low), 0.0), 1.0)
        return round(self._area.bottom - share * self._area.height)

    def bars(self, values: Array, colour: Colour) -> None:
        if len(values) > _MOST_BARS:
            self._columns(values, colour)
            return
        half = min(0.38 * self._slot, 22)
        for index, value in enumerate(values.tolist()):
            if value:
                x, (top, bottom) = self._x(index), sorted((self._y(value), self._zero))
                self._canvas.rectangle(x - half, top, x + half, bottom, colour)

    def _columns(self, values: Array, colour: Colour) -> None:
        """Each column of pixels spans all the entries that fall in it."""
        area = self._area
        starts = np.arange(area.width) * len(values) // area.width
        highs = np.maximum.reduceat(values, starts).clip(min=0)
        lows = np.minimum.reduceat(values, starts).clip(max=0)
        levels = np.linspace(self._high, self._low, area.height)[:, None]
        covered = (lows <= levels) & (levels <= highs) & (lows < highs)
        self._canvas.paint(area, array_mask(area, covered), colour)

    def action(self, mixed: Array, played: Array, colour: Colour) -> None:
        """Where an action was drawn at random, its probabilities are pale and the draw is dark."""
        if np.array_equal(mixed, played):
            self.bars(played, colour)
            return
        self.bars(mixed, tint(colour, 0.35))
        self.bars(np.where(played != 0, mixed, 0), colour)
        for index in np.flatnonzero(played)[:_MOST_BARS].tolist():
            self._canvas.dot(self._x(index), self._zero, 3, BLACK)

    def marks(self, values: Array, colour: Colour) -> None:
        """A level line across each bar, where the bars are wide enough."""
        if len(values) <= _MOST_BARS:
            half = min(0.46 * self._slot, 26)
            for index, value in enumerate(values.tolist()):
                x, y = self._x(index), self._y(value)
                self._canvas.rectangle(x - half, y - 1, x + half, y, colour)
