"""Frames that show HMC and NUTS at work, drawn from their step records."""

import numpy as np

from mclab import mcmc
from mclab.arrays import FloatArray
from mclab.plots.layers import Layer, Symbol
from mclab.plots.player import Frame
from mclab.plots.style import GREEN, ORANGE, PURPLE, RED
from mclab.plots.walks import Stage, line, points, trail, verdict, walk

N_LEAPFROG = 10


def hmc_frames(stage: Stage, size: float, rng: np.random.Generator) -> list[Frame]:
    """Twenty-five steps of HMC, each with its path and what became of it."""
    target, step_size = stage.target, size * stage.unit
    kernel = mcmc.hmc(target, target.gradient, step_size, N_LEAPFROG, keep_path=True)
    states, infos = walk(kernel, stage, 25, rng)
    frames, n_accepted = [], 0
    for t, info in enumerate(infos):
        path, accepted, rise = info.path[0], bool(info.accepted[0]), info.energy_rise[0]
        n_accepted += accepted
        layers = [*trail(states[: t + 1]), *_beads(path, ORANGE, "leapfrog steps")]
        if np.isneginf(target(path[-1])):
            what = "the path ends outside the support"
        elif info.divergent[0]:
            what = "the path diverges"
        else:
            what = f"the energy {'rises' if rise > 0 else 'falls'} by {abs(rise):.2g}"
        outcome = "accepted" if accepted else "rejected"
        caption = f"Step {t + 1}: {what}; {outcome}. Accepted so far: {n_accepted}."
        frames.append(Frame([*layers, verdict(_near(path[-1]), accepted)], caption))
    return frames


def nuts_frames(stage: Stage, size: float, rng: np.random.Generator) -> list[Frame]:
    """Eight steps of NUTS, with a frame for each doubling and one for the point that is drawn."""
    kernel = mcmc.nuts(stage.target, stage.target.gradient, size * stage.unit, keep_path=True)
    states, infos = walk(kernel, stage, 8, rng)
    frames = []
    for t, info in enumerate(infos):
        kept, so_far = states[t : t + 1], trail(states[: t + 1])
        for j, direction in enumerate(info.directions[0]):
            new, ahead = info.path[0, 2**j - 1 : 2 ** (j + 1) - 1], direction > 0
            joined = np.vstack([kept[-1 if ahead else 0], new])
            layers = [*so_far, *_beads(kept, ORANGE, "path")]
            words = f"grow the path {'forwards' if ahead else 'backwards'} by {len(new)}"
            if j < info.depth[0]:
                layers += _beads(joined, PURPLE, "new half", "square")
                kept = np.vstack([kept, new] if ahead else [new[::-1], kept])
                if j == len(info.directions[0]) - 1:
                    words += ". It now makes a U-turn, so stop"
            else:
                layers += _beads(joined, RED, "thrown away", "x-thin")
                fault = "diverges or leaves the support" if info.divergent[0] else "holds a U-turn"
                words += f". The new part {fault}, so throw it away and stop"
            frames.append(Frame(layers, f"Step {t + 1}: {words}."))
        drawn = points(states[t + 1], GREEN, "new state", size=10, symbol="diamond")
        caption = f"Step {t + 1}: draw the new state from the {len(kept)}-point path."
        frames.append(Frame([*so_far, *_beads(kept, ORANGE, "path"), drawn], caption))
    return frames


def _beads(path: FloatArray, color: str, label: str, symbol: Symbol = "circle") -> list[Layer]:
    """A path and its points. Any but the plain circles are larger, and on a dashed line."""
    plain = symbol == "circle"
    return [
        line(_near(path), color, label, width=1.3, dashed=not plain),
        points(_near(path), color, size=4 if plain else 5, symbol=symbol),
    ]


def _near(path: FloatArray) -> FloatArray:
    """Leave out points that a divergence has thrown too far to be drawn."""
    return np.where(np.abs(path).max(axis=-1, keepdims=True) < 1e3, path, np.nan)
