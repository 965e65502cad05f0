"""Tuning a proposal's scale during warm-up (chapter 8).

Too many acceptances mean that steps are too small, and too few that they are too large. Nudging
the log of the scale by the difference, ever more gently, finds the scale with the wanted rate.
A kernel that keeps changing need not keep the target, so tuning stops when warm-up does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mclab.arrays import require_fraction
from mclab.mcmc.kernel import Kernel, State


@dataclass
class ScaleTuner:
    """Pass this to `run` as `adapt`, and start from its `kernel`.

    ``make_kernel(scale)`` might be ``partial(random_walk, log_p)``. Afterwards, `scale` is the one
    that made the draws. A random walk does best at a rate of about 0.44 in one dimension and 0.234
    in many.
    """

    make_kernel: Callable[[float], Kernel]
    scale: float = 1.0
    target_rate: float = 0.3

    def __post_init__(self) -> None:
        require_fraction(self.target_rate, "target_rate")

    @property
    def kernel(self) -> Kernel:
        """The kernel with the current scale."""
        return self.make_kernel(self.scale)

    def __call__(self, state: State, info: Any, steps_done: int, warmup: int) -> Kernel:
        excess = np.mean(info.acceptance_probability) - self.target_rate
        self.scale *= float(np.exp(2 * excess / steps_done**0.6))
        return self.kernel
