"""A log density that interrupts a slice sampler which would otherwise loop for ever."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from mclab.models.targets import Target

# Shrinking an interval from the largest float to the smallest takes about 3,000 misses.
_PATIENCE = 5_000


class EndlessLoop(RuntimeError):
    """A log density was asked the same hopeless question thousands of times in a row."""


@dataclass
class _Streaks:
    first: float = math.nan
    repeats: int = 0
    best: float = -math.inf
    hopeless: int = 0

    def record(self, x: float, value: float) -> None:
        if abs(x - self.first) <= 1e-14 * abs(x) + 1e-300:
            self.repeats += 1
        else:
            self.first, self.repeats = x, 0
        self.hopeless = 0 if value > self.best - 1_000 else self.hopeless + 1
        if value > self.best:
            self.best = value
        if self.repeats > _PATIENCE or self.hopeless > _PATIENCE:
            where = f"at {x:.12g}" if self.repeats else "far outside the slice"
            self.repeats = self.hopeless = 0
            raise EndlessLoop(f"log_p was called {_PATIENCE:,} times in a row {where}")


@dataclass(frozen=True)
class Watched:
    """A scalar `target`, which raises once the single points that it is given get nowhere."""

    target: Target

    @cached_property
    def _streaks(self) -> _Streaks:
        return _Streaks()

    def __call__(self, x: ArrayLike) -> Any:
        value = self.target(x)
        if isinstance(x, float):
            self._streaks.record(float(x), float(value))
        else:  # a sampler may ask about its start as a float, and make its progress with arrays
            self._streaks.repeats = self._streaks.hopeless = 0
        return value
