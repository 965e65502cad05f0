"""Terrain-aided navigation: find an aircraft on a map from the height of the ground below it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mclab.arrays import FloatArray, require_count
from mclab.models.noise import add_noise, log_normal
from mclab.models.state_space import require_positive_spreads


@dataclass(frozen=True)
class Terrain:
    """A landscape that is a sum of plane waves. Positions are in km, and heights in m."""

    wave_vectors: FloatArray  # shape (waves, 2)
    phases: FloatArray
    amplitudes: FloatArray
    mean_height: float = 500.0

    def height(self, positions: FloatArray) -> FloatArray:
        """The height of the ground at positions shaped (..., 2)."""
        waves = np.cos(positions @ self.wave_vectors.T + self.phases)
        return np.asarray(self.mean_height + waves @ self.amplitudes)


def generate_terrain(rng: np.random.Generator, relief: float = 100.0, n_waves: int = 12) -> Terrain:
    """Hills 2 to 8 km apart, whose heights have standard deviation `relief`."""
    require_count(n_waves, "n_waves", minimum=1)
    lengths = rng.uniform(2, 8, n_waves)
    headings, phases = rng.uniform(0, 2 * np.pi, (2, n_waves))
    vectors = 2 * np.pi / lengths * np.array([np.cos(headings), np.sin(headings)])
    # Longer waves are taller. A wave's variance is half its squared amplitude.
    return Terrain(vectors.T, phases, relief * np.sqrt(2) * lengths / np.linalg.norm(lengths))


@dataclass(frozen=True)
class TerrainNavigation:
    """The state is a position that starts anywhere in a square and moves at a known velocity.

    `step_sd` is the drift of each coordinate in one step, and `noise_sd` the altimeter's error. It
    is a `ModelWithDensities` and a `Simulator`, as `mclab.smc` describes them.
    """

    terrain: Terrain
    velocity: tuple[float, float] = (0.25, 0.1)
    step_sd: float = 0.04
    noise_sd: float = 15.0
    side: float = 10.0

    def __post_init__(self) -> None:
        require_positive_spreads(self)

    def sample_initial(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.uniform(0, self.side, (n, 2))

    def sample_transition(self, x: FloatArray, t: int, rng: np.random.Generator) -> Any:
        return add_noise(x + self.velocity, self.step_sd, rng)

    def sample_observation(self, x: FloatArray, t: int, rng: np.random.Generator) -> Any:
        return add_noise(self.terrain.height(x), self.noise_sd, rng)

    def log_initial(self, x: FloatArray) -> FloatArray:
        inside = ((x >= 0) & (x <= self.side)).all(axis=-1)
        return np.where(inside, -2 * np.log(self.side), -np.inf)

    def log_transition(self, x: FloatArray, previous: FloatArray, t: int) -> Any:
        return log_normal(x, previous + self.velocity, self.step_sd).sum(axis=-1)

    def log_observation(self, y: Any, x: FloatArray, t: int) -> Any:
        return log_normal(y, self.terrain.height(x), self.noise_sd)
