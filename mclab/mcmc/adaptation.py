"""Learning a step size and a mass matrix during warm-up (chapter 12).

The step size is steered all along towards a chosen acceptance rate. The inverse mass is the
target's covariance, estimated in windows that double in length: each estimate makes the next window
mix better, and early states far from the bulk are forgotten. All chains share what is learnt.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mclab.arrays import FloatArray, require_fraction
from mclab.errors import AssumptionError
from mclab.mcmc.dynamics import require_step_size
from mclab.mcmc.kernel import Kernel, State

_SHORTEST_WINDOW = 15


class HamiltonianTuner:
    """Pass this to `run` as `adapt`, and start from its `kernel`.

    ``make_kernel(step_size=..., inverse_mass=...)`` might be ``partial(nuts, log_p, grad_log_p)``.
    Only variances are learnt unless `dense` is true. Afterwards `step_size` and `inverse_mass` are
    those that made the draws, and `history` holds the step size after each warm-up step.
    """

    def __init__(
        self,
        make_kernel: Callable[..., Kernel],
        step_size: float = 0.1,
        target_rate: float = 0.8,
        *,
        dense: bool = False,
    ) -> None:
        require_step_size(step_size)
        require_fraction(target_rate, "target_rate")
        self.make_kernel, self.target_rate, self.dense = make_kernel, target_rate, dense
        self.step_size, self.inverse_mass = step_size, np.array(1.0)
        self.history: list[float] = []
        self._steering = _DualAverage(math.log(step_size))
        self._window: list[FloatArray] = []

    @property
    def kernel(self) -> Kernel:
        """The kernel with the current step size and mass."""
        return self.make_kernel(step_size=self.step_size, inverse_mass=self.inverse_mass)

    def __call__(self, state: State, info: Any, steps_done: int, warmup: int) -> Kernel:
        if steps_done == 1:  # a tuner may be used again, to carry on from what it has learnt
            self._steering, self._window = _DualAverage(math.log(self.step_size)), []
        shortfall = self.target_rate - float(np.mean(info.acceptance_probability))
        log_step = self._steering.update(shortfall)
        borders = window_borders(warmup)
        if borders and borders[0] < steps_done <= borders[-1]:
            self._window.append(state.position)
            if steps_done in borders:
                self._learn_mass(np.concatenate(self._window))
                log_step = self._steering.average
                self._steering, self._window = _DualAverage(log_step), []
        if steps_done == warmup:
            log_step = self._steering.average
        if abs(log_step) > 100:
            raise AssumptionError(
                f"The step size has reached {math.exp(log_step):.1g} without the acceptance rate "
                "settling. Check the gradient, and that the target is proper and continuous."
            )
        self.step_size = math.exp(log_step)
        self.history.append(self.step_size)
        return self.kernel

    def _learn_mass(self, states: FloatArray) -> None:
        variances = np.asarray(states.var(axis=0, ddof=1))
        if not np.all(np.ptp(states, axis=0) > 0):  # nothing moved, so there is nothing to learn
            return
        self.inverse_mass = variances
        if self.dense and variances.size > 1:
            # Few states overstate correlations, and may not even span the space.
            trust = len(states) / (len(states) + variances.size)
            self.inverse_mass = trust * np.cov(states.T) + (1 - trust) * np.diag(variances)


def window_borders(warmup: int) -> list[int]:
    """The steps that part the windows for learning the mass; none if `warmup` is too short.

    The first 15% of warm-up is left for finding the bulk, and the last 20% for the step size.
    """
    first, last = round(0.15 * warmup), round(0.8 * warmup)
    if last - first < _SHORTEST_WINDOW:
        return []
    borders, length = [first], _SHORTEST_WINDOW
    while borders[-1] + 3 * length <= last:  # room for this window and one twice as long
        borders.append(borders[-1] + length)
        length *= 2
    return [*borders, last]


@dataclass
class _DualAverage:
    """Hoffman and Gelman's rule for the log step size, with their gains.

    It pushes away from `anchor` by the accumulated shortfall in acceptance. That swings widely at
    first, so the value to keep is `average`, which weights the later steps most.
    """

    anchor: float
    average: float = 0.0
    total_shortfall: float = 0.0
    count: int = 0

    def update(self, shortfall: float) -> float:
        self.count += 1
        self.total_shortfall += shortfall
        gain = 20 * math.sqrt(self.count) / (self.count + 10)
        log_step = self.anchor - gain * self.total_shortfall
        self.average += (log_step - self.average) / self.count**0.75
        return log_step
