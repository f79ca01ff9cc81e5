"""A chart's axes and marks.

Marks are placed in percent of the plot, and text is laid over it unscaled, so one drawing fits a phone,
a desk and a sheet of paper.
"""

import base64
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor

from wearline.arrays import Floats, Ints

# The colours of Okabe and Ito (2008), which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
SKY, VERMILION, YELLOW = "#56b4e9", "#d55e00", "#f0e442"
INK, GREY, WHITE = "#1c2430", "#77808c", "#ffffff"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, YELLOW, GREY)
DASHES = ("", "7 4", "2 4", "10 4 2 4")


class Tick(NamedTuple):
    at: float
    text: str


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[Tick] = ()
    title: str = ""

    @classmethod
    def over(cls, values: ArrayLike, write: Callable[[float], str], title: str = "") -> "Axis":
        """An axis that just holds the finite `values`, with about five round ticks."""
        numbers = np.asarray(values, dtype=float)
        finite = numbers[np.isfinite(numbers)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
        power = 10.0 ** math.floor(math.log10((high - low) / 6))
        step = next(power * times for times in (1, 2, 5, 10, 20) if power * times * 6 > high - low)
        marks = np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step
        return cls(low, high, [Tick(at, write(at)) for at in marks.round(12).tolist()], title)

    def placed(self) -> list[Tick]:
        """The ticks, in percent of the axis."""
        return [Tick(round(float(self.percent(tick.at)), 2), tick.text) for tick in self.ticks]

    def percent(self, values: ArrayLike) -> Floats:
        return 100 * (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)


class Mark(NamedTuple):
    """`kind` is `line`, `dots`, `boxes` or `picture`; `data` is its SVG path, or the picture's address."""

    kind: str
    data: str
    colour: str = INK
    dash: str = ""


class Label(NamedTuple):
    x: float
    y: float
    text: str
    colour: str


@dataclass
class Chart:
    """`height` and `margin`, the room left of the plot, are in pixels."""

    title: str
    x: Axis
    y: Axis
    caption: str = ""
    height: int = 150
    margin: int = 48
    marks: list[Mark] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: dict[str, Mark] = field(default_factory=dict)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "", dash: str = "") -> None:
        """A line through the points; it breaks where one is not finite."""
        steps, pen = [], "M"
        for across, down in self._places(x, y):
            is_drawn = math.isfinite(across + down)
            steps.append(f"{pen}{across:g} {down:g}" if is_drawn else "")
            pen = "L" if is_drawn else "M"
        self._add(Mark("line", "".join(steps), colour, dash), name)

    def level(self, y: float, colour: str, name: str = "", dash: str = "") -> None:
        self.line([self.x.low, self.x.high], [y, y], colour, name, dash)

    def upright(self, x: float, colour: str, name: str = "", dash: str = "") -> None:
        self.line([x, x], [self.y.low, self.y.high], colour, name, dash)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "") -> None:
        places = dict.fromkeys(place for place in self._places(x, y) if math.isfinite(sum(place)))
        self._add(Mark("dots", "".join(f"M{across:g} {down:g}h0" for across, down in places), colour), name)

    def boxes(
        self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, name: str = ""
    ) -> None:
        left, right, low, high = np.broadcast_arrays(left, right, low, high)
        corners = zip(self._places(left, low), self._places(right, high), strict=True)
        path = "".join(f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for (a, b), (c, d) in corners)
        self._add(Mark("boxes", path, colour), name)

    def picture(self, pixels: Ints, colours: Sequence[str]) -> None:
        """Fill the plot with `pixels` (rows from the top, columns), as indices into `colours`."""
        image = Image.fromarray(pixels.astype(np.uint8))
        image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
        image.save(png := io.BytesIO(), "PNG")
        self.marks.append(
            Mark("picture", "data:image/png;base64," + base64.b64encode(png.getvalue()).decode())
        )

    def label(self, x: float, y: float, text: str, colour: str = INK) -> None:
        self.labels.append(Label(*self._places(x, y)[0], text, colour))

    def key(self, name: str, colour: str) -> None:
        """A legend entry for a colour of the picture."""
        self.legend[name] = Mark("boxes", "", colour)

    def _add(self, mark: Mark, name: str) -> None:
        if mark.data:
            self.marks.append(mark)
            if name:
                self.legend[name] = mark

    def _places(self, x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
        across = np.atleast_1d(self.x.percent(x)).clip(-1e4, 1e4).round(2)
        down = np.atleast_1d(100 - self.y.percent(y)).clip(-1e4, 1e4).round(2)
        is_finite = np.isfinite(np.asarray(x, dtype=float) + np.asarray(y, dtype=float))
        return list(zip(np.where(is_finite, across, np.nan).tolist(), down.tolist(), strict=True))


def padded(values: ArrayLike, share: float = 0.06) -> Floats:
    """The ends of the finite `values`, moved apart so that no mark sits on the plot's edge."""
    numbers = np.asarray(values, dtype=float)
    finite = numbers[np.isfinite(numbers)]
    if not finite.size:
        return finite
    return np.array([finite.min(), finite.max()]) + share * np.ptp(finite) * np.array([-1, 1])


def ink_on(colour: str) -> str:
    """Black or white, whichever reads on `colour`."""
    return INK if np.dot(ImageColor.getrgb(colour), (0.299, 0.587, 0.114)) > 135 else WHITE
