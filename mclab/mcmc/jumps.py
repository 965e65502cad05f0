"""Reversible jump: one chain over models that have different numbers of parameters (chapter 13).

To go from a small model to a larger one, draw as many extra numbers u as are missing, and map
(theta, u) one-to-one onto the larger model's parameters. Accept with probability min(1, A), where

    A = (ratio of target densities) * (ratio of move probabilities) * |Jacobian| / q(u).

The way back inverts the map, draws nothing, and uses 1 / A.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import BoolArray, FloatArray, IntArray
from mclab.direct.distribution import Distribution
from mclab.errors import AssumptionError
from mclab.mcmc.kernel import (
    Kernel,
    LogDensity,
    State,
    accept,
    acceptance_probability,
    choose,
    current_log_density,
    evaluate,
)


@dataclass(frozen=True)
class Models:
    """A target over models 0, 1, ..., where model k has `sizes[k]` parameters.

    ``log_p(k, theta)`` takes a row of parameters for each chain that is in model k. It must keep
    every constant that differs between models, such as a prior's normaliser.

    A chain's position is its model's number, then its parameters, then zeros to a common length.
    """

    log_p: Callable[[int, FloatArray], ArrayLike]
    sizes: Sequence[int]

    def __call__(self, position: FloatArray) -> FloatArray:
        values = np.empty(len(position))
        for k, rows in self.groups(position):
            values[rows] = evaluate(self.given(k), self.parameters(k, position[rows]))
        return values

    def given(self, k: int) -> LogDensity:
        """The log density of model k's parameters."""
        return lambda theta: self.log_p(k, theta)

    def pack(self, k: int, theta: ArrayLike) -> FloatArray:
        """Positions in model k, one for each row of `theta`."""
        rows = np.asarray(theta, dtype=float)
        if rows.shape[1:] != (self.sizes[k],):
            raise ValueError(
                f"Model {k} needs parameters of shape (chain, {self.sizes[k]}), not {rows.shape}."
            )
        position = np.zeros((len(rows), 1 + max(self.sizes)))
        position[:, 0], position[:, 1 : 1 + self.sizes[k]] = k, rows
        return position

    def parameters(self, k: int, positions: FloatArray) -> FloatArray:
        """A row of parameters for each of the positions, or draws, that is in model k."""
        return np.asarray(positions[positions[..., 0] == k][:, 1 : 1 + self.sizes[k]])

    def groups(self, position: FloatArray) -> list[tuple[int, BoolArray]]:
        """Each model that holds any chains, and which they are."""
        if position.shape[1:] == (1 + max(self.sizes),):
            members = position[:, 0] == np.arange(len(self.sizes))[:, np.newaxis]
            if members.sum() == len(position):
                return [(k, rows) for k, rows in enumerate(members) if rows.any()]
        raise ValueError("These are not positions among these models: make the start with `pack`.")


class Jump(NamedTuple):
    """A pair of moves between two models. All arrays have a row for each chain.

    ``up(theta, u)`` gives the larger model's parameters, and `down` takes them back to
    ``(theta, u)``. `extra` is the law of one chain's u, a vector unless just one number is missing.
    ``log_jacobian(theta, u)`` is the log of the absolute determinant of `up`.
    """

    small: int
    large: int
    extra: Distribution
    up: Callable[[FloatArray, FloatArray], FloatArray]
    down: Callable[[FloatArray], tuple[FloatArray, FloatArray]]
    log_jacobian: Callable[[FloatArray, FloatArray], ArrayLike]


class JumpInfo(NamedTuple):
    """What one step of `reversible_jump` did, with a row for each chain."""

    proposal: FloatArray  # a position, as from `Models.pack`
    log_ratio: FloatArray  # the log of A
    accepted: BoolArray

    @property
    def proposed_model(self) -> IntArray:
        """The number of the model to which each chain tried to jump."""
        return self.proposal[:, 0].astype(np.int64)

    @property
    def acceptance_probability(self) -> FloatArray:
        """The chance that each proposal had of being accepted."""
        return acceptance_probability(self.log_ratio)


def birth_and_death(k: int, extra: Distribution) -> Jump:
    """Between models k and k + 1: append one parameter drawn from `extra`, or delete the last."""
    return Jump(
        k,
        k + 1,
        extra,
        up=lambda theta, u: np.hstack([theta, u]),
        down=lambda theta: (theta[:, :-1], theta[:, -1:]),
        log_jacobian=lambda theta, u: 0.0,
    )


def reversible_jump(models: Models, jumps: Sequence[Jump]) -> Kernel:
    """The kernel in which each chain tries one of its model's jumps, picked with equal chances.

    The jumps must link all the models. Start the chains with `Models.pack`, and `cycle` this kernel
    with `within_models`. The info is a `JumpInfo`.
    """
    options = _options(models, jumps)
    n_options = options.sum(axis=1)

    def log_factor(jump: Jump, theta: FloatArray, u: FloatArray) -> FloatArray:
        """The log of A, without the ratio of target densities."""
        log_moves = np.log(n_options[jump.small] / n_options[jump.large])
        log_q = evaluate(jump.extra.logpdf, u)
        return np.asarray(log_moves + np.ravel(jump.log_jacobian(theta, u)) - log_q)

    def step(state: State, rng: np.random.Generator) -> tuple[State, JumpInfo]:
        x, log_p_x = state.position, current_log_density(state, models)
        model = x[:, 0].astype(int)
        rank = rng.integers(n_options[model])
        picked = np.sum(options.cumsum(axis=1)[model] <= rank[:, np.newaxis], axis=1)
        y, log_ratio = np.empty_like(x), np.empty(len(x))
        for i, jump in enumerate(jumps):
            if (rows := (picked == i) & (model == jump.small)).any():
                theta = models.parameters(jump.small, x[rows])
                u = _draw_extra(models, jump, len(theta), rng)
                y[rows] = models.pack(jump.large, jump.up(theta, u))
                log_ratio[rows] = log_factor(jump, theta, u)
            if (rows := (picked == i) & (model == jump.large)).any():
                theta, u = jump.down(models.parameters(jump.large, x[rows]))
                y[rows] = models.pack(jump.small, theta)
                log_ratio[rows] = -log_factor(jump, theta, u)
        log_p_y = models(y)
        with np.errstate(invalid="ignore"):
            log_ratio = np.where(np.isfinite(log_p_y), log_ratio + log_p_y - log_p_x, -np.inf)
        accepted = accept(log_ratio, rng)
        moved = State(choose(accepted, y, x), models, choose(accepted, log_p_y, log_p_x))
        return moved, JumpInfo(y, log_ratio, accepted)

    return step


def within_models(models: Models, make_kernel: Callable[[int, LogDensity], Kernel]) -> Kernel:
    """Move the parameters, and keep each chain's model, with ``make_kernel(k, log_p)`` in model k.

    The info maps each model that holds any chains to the info of its kernel.
    """
    targets = [models.given(k) for k in range(len(models.sizes))]
    kernels = {k: make_kernel(k, log_p) for k, log_p in enumerate(targets) if models.sizes[k]}

    def step(state: State, rng: np.random.Generator) -> tuple[State, dict[int, Any]]:
        x, log_density = state.position.copy(), current_log_density(state, models).copy()
        infos = {}
        for k, rows in models.groups(x):
            if k in kernels:
                inner = State(models.parameters(k, x), targets[k], log_density[rows])
                inner, infos[k] = kernels[k](inner, rng)
                x[rows] = models.pack(k, inner.position)
                log_density[rows] = current_log_density(inner, targets[k])
        return State(x, models, log_density), infos

    return step


def check_jump(models: Models, jump: Jump, theta: ArrayLike, rng: np.random.Generator) -> None:
    """Raise unless `down` undoes `up` and the Jacobian is right, at each row of `theta`."""
    small = models.parameters(jump.small, models.pack(jump.small, theta))
    both = np.hstack([small, _draw_extra(models, jump, len(small), rng)])

    def up(points: FloatArray) -> FloatArray:
        return jump.up(*np.hsplit(points, [small.shape[1]]))

    size = np.where(both == 0, 1, np.abs(both))
    if not np.all(np.abs(np.hstack(jump.down(up(both))) - both) <= 1e-6 * size):
        raise AssumptionError("down(up(theta, u)) must give back theta and u, but does not.")
    shifts = 1e-5 * size * np.eye(both.shape[1])[:, np.newaxis]
    slopes = [(up(both + h) - up(both - h)) / (2 * h.sum(axis=1, keepdims=True)) for h in shifts]
    found = np.linalg.slogdet(np.stack(slopes, axis=2)).logabsdet
    claimed = np.ravel(jump.log_jacobian(*np.hsplit(both, [small.shape[1]]))) + np.zeros(len(both))
    if (wrong := np.flatnonzero(~(np.abs(claimed - found) < 1e-3))).size:
        raise AssumptionError(
            f"At (theta, u) = {both[wrong[0]]}, log_jacobian is {claimed[wrong[0]]:.5g}, but "
            f"finite differences of `up` give {found[wrong[0]]:.5g}."
        )


def _draw_extra(models: Models, jump: Jump, n: int, rng: np.random.Generator) -> FloatArray:
    missing = models.sizes[jump.large] - models.sizes[jump.small]
    u = np.asarray(jump.extra.rvs(size=n, random_state=rng), dtype=float)
    if u.size != n * missing:
        raise ValueError(
            f"Dimensions must match: model {jump.large} has {missing} more parameters than model "
            f"{jump.small}, but `extra` draws {u.size // n} for each chain."
        )
    return u.reshape(n, missing)


def _options(models: Models, jumps: Sequence[Jump]) -> BoolArray:
    """A table of which models take part in which jumps."""
    numbers = range(len(models.sizes))
    for small, large, *_ in jumps:
        if not (
            small in numbers and large in numbers and models.sizes[small] < models.sizes[large]
        ):
            raise ValueError(f"A jump must lead to a model with more parameters: {small}, {large}.")
    reached = {0}
    for _ in numbers:
        reached |= {k for jump in jumps if reached & set(jump[:2]) for k in jump[:2]}
    if not jumps or len(reached) < len(numbers):
        raise ValueError(f"The jumps must link all models, but from 0 they reach only {reached}.")
    return np.array([[k in jump[:2] for jump in jumps] for k in numbers])
