"""Players that show a slice sampler at work, drawn from its step records."""

from collections.abc import Callable

import numpy as np

from mclab import mcmc
from mclab.arrays import FloatArray
from mclab.plots.layers import Layer, Line, Points
from mclab.plots.player import Frame, Scene
from mclab.plots.style import BLUE, GREEN, INK, ORANGE, RED, SKY
from mclab.plots.walks import Stage, line, points, trail, walk


def slice_scene(
    log_p: Callable[[FloatArray], FloatArray],
    start: float,
    limits: tuple[float, float],
    width: float,
    rng: np.random.Generator,
) -> Scene:
    """Eight steps on the line, with a frame for each decision within a step."""
    grid = np.linspace(*limits, 300)
    curve = np.exp(log_p(grid))
    kernel, state = mcmc.slice_sampler(log_p, width), mcmc.State(np.array([start]))
    visited, frames = [start], []
    for number in range(1, 9):
        state, info = kernel(state, rng)
        x, height = visited[-1], float(np.exp(info.log_height[0]))
        # Only the ends of each piece are needed to draw the slice.
        inside = curve >= height
        ends = ~(np.roll(inside, 1) & inside & np.roll(inside, -1))
        level = np.where(inside, height, np.nan)
        scenery: list[Layer] = [
            Line(grid[ends], level[ends], SKY, "slice", width=7, opacity=0.6),
            Line([x, x], [0, np.exp(log_p(np.array([x]))[0])], INK, width=1.0, dashed=True),
            Points(visited.copy(), np.zeros(number), BLUE, "draws", size=6),
            Points([x], [height], INK, "current state", size=8),
        ]
        for layers, words in _decisions(info, x, height, width):
            frames.append(Frame([*scenery, *layers], f"Step {number}: {words}"))
        visited.append(float(state.position[0]))
    top = float(curve.max())
    return Scene([Line(grid, curve, INK)], frames, limits, (-0.04 * top, 1.05 * top), "x", "height")


def slice_sweep_frames(stage: Stage, size: float, rng: np.random.Generator) -> list[Frame]:
    """Fifteen sweeps, with a frame for the update of each coordinate."""
    path, sweeps = walk(mcmc.slice_sweep(stage.target, [size * stage.unit] * 2), stage, 15, rng)
    corners, frames, total = [path[0]], [], 0
    for number, sweep in enumerate(sweeps, start=1):
        for axis, info in enumerate(sweep):
            values = np.concatenate([info.interval[0], info.candidates[0]])
            places = np.where(np.arange(2) == axis, values[:, np.newaxis], corners[-1])
            total += info.evaluations[0]
            layers = [
                *trail(np.array(corners)),
                line(places[:2], ORANGE, "interval", width=2.2),
                points(places[2:-1], RED, "missed", size=7, symbol="x-thin"),
                points(places[-1], GREEN, "new state", size=9, symbol="diamond"),
            ]
            words = f"try {len(values) - 2} lands in the slice. Evaluations so far: {total}."
            frames.append(Frame(layers, f"Sweep {number}, along x{'₀₁'[axis]}: {words}"))
            corners.append(places[-1])
    return frames


def _decisions(
    info: mcmc.SliceInfo, x: float, height: float, width: float
) -> list[tuple[list[Layer], str]]:
    def interval(ends: FloatArray) -> list[Layer]:
        return [
            Line(ends, [height] * 2, ORANGE, "interval"),
            Points(ends, [height] * 2, ORANGE, symbol="square"),
        ]

    def marks(misses: FloatArray) -> Points:
        return Points(misses, [height] * len(misses), RED, "missed", size=8, symbol="x-thin")

    ends, tried = info.interval[0].copy(), info.candidates[0]
    left, right = np.rint(np.abs(ends - info.first_interval[0]) / width).astype(int)
    decisions = [
        ([], "draw a height under the curve. That fixes the slice."),
        (interval(info.first_interval[0]), "place an interval around the state, at random."),
        (interval(ends.copy()), f"step out, by {left} to the left and {right} to the right."),
    ]
    for i, miss in enumerate(tried[:-1], start=1):
        ends[int(miss > x)] = miss
        words = f"the draw {miss:.2f} misses the slice, and becomes an end."
        decisions.append(([*interval(ends.copy()), marks(tried[:i])], words))
    hit = Points(tried[-1:], [height], GREEN, "new state", size=10, symbol="diamond")
    words = (
        f"the draw {tried[-1]:.2f} is in the slice. That took {info.evaluations[0]} evaluations."
    )
    return [*decisions, ([*interval(ends), marks(tried[:-1]), hit], words)]
