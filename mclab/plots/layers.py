"""The shapes that a player's frames are made of. Each can be drawn still or in the browser."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import contourpy
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.plots.style import BLUE, GREY

Symbol = Literal["circle", "x-thin", "diamond", "square", "star"]
_MARKERS = {"circle": "o", "x-thin": "x", "diamond": "D", "square": "s", "star": "*"}


@dataclass(frozen=True)
class Line:
    """A curve, broken wherever it holds NaN. With `fill`, the polygon that it encloses."""

    x: ArrayLike
    y: ArrayLike
    color: str = BLUE
    label: str = ""
    width: float = 1.6
    dashed: bool = False
    fill: bool = False
    opacity: float = 1.0

    def draw(self, ax: Axes) -> None:
        x, y = np.asarray(self.x, dtype=float), np.asarray(self.y, dtype=float)
        style: dict[str, Any] = {"color": self.color, "alpha": self.opacity, "label": self.label}
        if self.fill:
            ax.fill(x, y, linewidth=0, **style)
        else:
            ax.plot(x, y, "--" if self.dashed else "-", linewidth=self.width, **style)

    def trace(self) -> dict[str, Any]:
        line = {"color": self.color, "width": 0 if self.fill else 1.3 * self.width}
        style = {"mode": "lines", "line": line | {"dash": "dash" if self.dashed else "solid"}}
        filled = {"fill": "toself", "fillcolor": self.color} if self.fill else {}
        return _trace(self) | style | filled


@dataclass(frozen=True)
class Points:
    """Markers. `size` is a diameter in points, for all of them or for each."""

    x: ArrayLike
    y: ArrayLike
    color: str = BLUE
    label: str = ""
    size: ArrayLike = 5.0
    symbol: Symbol = "circle"
    opacity: float = 1.0

    def draw(self, ax: Axes) -> None:
        ax.scatter(
            np.asarray(self.x, dtype=float),
            np.asarray(self.y, dtype=float),
            np.square(np.asarray(self.size, dtype=float)),
            self.color,
            marker=_MARKERS[self.symbol],
            linewidths=1.6 if self.symbol == "x-thin" else 0,
            alpha=self.opacity,
            label=self.label,
            zorder=3,
        )

    def trace(self) -> dict[str, Any]:
        marker = {
            "color": self.color,
            "size": np.round(np.multiply(self.size, 1.3), 1).tolist(),
            "symbol": self.symbol,
            "opacity": 1,
            "line": {"color": self.color, "width": 2 if self.symbol == "x-thin" else 0},
        }
        return _trace(self) | {"mode": "markers", "marker": marker}


Layer = Line | Points


def contours(
    height: Callable[[FloatArray], ArrayLike],
    x_limits: tuple[float, float],
    y_limits: tuple[float, float],
    levels: ArrayLike,
    color: str = GREY,
    label: str = "",
) -> Line:
    """Level curves of `height`, which maps points of shape (n, 2) to n values."""
    x, y = np.meshgrid(np.linspace(*x_limits, 90), np.linspace(*y_limits, 90))
    z = np.reshape(height(np.column_stack([x.ravel(), y.ravel()])), x.shape)
    generator = contourpy.contour_generator(x, y, z)
    gap = np.full((1, 2), np.nan)
    curves: list[Any] = [curve for level in np.ravel(levels) for curve in generator.lines(level)]
    points = np.concatenate([gap, *(part for curve in curves for part in (curve, gap))])
    return Line(points[:, 0], points[:, 1], color, label, width=0.8)


def _trace(layer: Layer) -> dict[str, Any]:
    return {
        "x": _compact(layer.x),
        "y": _compact(layer.y),
        "name": layer.label,
        "showlegend": bool(layer.label),
        "opacity": layer.opacity,
    }


def _compact(values: ArrayLike) -> list[float | None]:
    """Five significant digits keep a page small. JSON has no NaN, so gaps become null."""
    flat = np.asarray(values, dtype=float).ravel().tolist()
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in flat]
