"""Hamiltonian dynamics: mass, energy and the leapfrog integrator (chapter 12).

A particle at x with momentum r has energy -log p(x) + r' M^-1 r / 2. Leapfrog follows its motion
by alternating kicks, which change r, with drifts, which change x. Each of those keeps volume, and
their order reads the same backwards, so an accept step can correct whatever error remains.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, require_positive
from mclab.mcmc.kernel import Gradient, LogDensity, State, current_gradient

# A rise in energy beyond this is no inaccuracy: the integrator has become unstable.
DIVERGENCE = 1_000.0


class Particle(NamedTuple):
    """A row for each chain. `gradient` is that of the log density at `position`."""

    position: FloatArray
    momentum: FloatArray
    gradient: FloatArray


class Mass:
    """A mass matrix M, given by its inverse, which should resemble the target's covariance.

    `inverse` is one number, a variance for each coordinate, or a full matrix.
    """

    def __init__(self, inverse: ArrayLike = 1.0) -> None:
        self.inverse = np.asarray(inverse, dtype=float)
        self.is_dense = self.inverse.ndim == 2
        if self.is_dense and _is_positive_definite(self.inverse):
            self._root = np.linalg.inv(np.linalg.cholesky(self.inverse))
        elif self.inverse.ndim < 2 and np.all((self.inverse > 0) & np.isfinite(self.inverse)):
            self._root = self.inverse**-0.5
        else:
            raise ValueError(
                "inverse_mass must be positive numbers, or a symmetric, positive definite matrix."
            )

    def draw_momentum(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """A draw from N(0, M) for each chain."""
        if self.inverse.ndim and shape[1:] != self.inverse.shape[:1]:
            raise ValueError(
                f"inverse_mass has shape {self.inverse.shape}, which does not fit positions of "
                f"shape {shape}."
            )
        noise = rng.standard_normal(shape[::-1]).T  # laid out by column: see `launch`
        return np.asarray(noise @ self._root if self.is_dense else noise * self._root)

    def velocity(self, momentum: FloatArray) -> FloatArray:
        """M^-1 times the momentum of each chain."""
        return np.asarray(momentum @ self.inverse) if self.is_dense else momentum * self.inverse

    def drift(
        self, step_size: float | FloatArray, like: FloatArray
    ) -> Callable[[FloatArray], FloatArray]:
        """The map from momenta shaped `like` to the distances that they cover in one step."""
        if self.is_dense:
            return lambda momentum: step_size * self.velocity(momentum)
        stride = np.full_like(like, step_size * self.inverse, dtype=float)
        return lambda momentum: stride * momentum

    def energy(self, log_density: FloatArray, momentum: FloatArray) -> FloatArray:
        """Potential plus kinetic energy. It is infinite wherever either is not a finite number."""
        total = dot(momentum, self.velocity(momentum)) / 2 - log_density
        return np.where(np.isfinite(total), total, np.inf)


def launch(
    state: State, log_p: LogDensity, grad_log_p: Gradient, mass: Mass, rng: np.random.Generator
) -> Particle:
    """Give each chain a fresh momentum."""
    # Arrays are kept column by column. NumPy's inner loops then run along the chains, which is
    # much quicker when there are many of them and few coordinates.
    position = np.asfortranarray(state.position)
    gradient = np.asfortranarray(current_gradient(state, log_p, grad_log_p))
    return Particle(position, mass.draw_momentum(position.shape, rng), gradient)


def leapfrog(
    particle: Particle,
    grad_log_p: Gradient,
    step_size: float | FloatArray,
    n_steps: int = 1,
    mass: Mass | None = None,
    path: list[FloatArray] | None = None,
) -> Particle:
    """The particle after `n_steps` steps, which go backwards if `step_size` is negative.

    The mass is 1 unless given, and the momentum is not negated at the end. The position after each
    step is appended to `path`, if that is a list.
    """
    x, momentum, gradient = particle
    drift, kick = (mass or Mass()).drift(step_size, x), step_size / 2
    for _ in range(n_steps):
        momentum = momentum + kick * gradient
        x = x + drift(momentum)
        gradient = np.asarray(grad_log_p(x), dtype=float)
        kick = step_size  # the half kicks that end one step and begin the next, joined
        if path is not None:
            path.append(x)
    return Particle(x, momentum + (kick - step_size / 2) * gradient, gradient)


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    """The inner product of each chain's rows."""
    return np.asarray((a * b).sum(axis=tuple(range(1, a.ndim))))


def per_chain(values: Any, like: FloatArray) -> FloatArray:
    """One number per chain, shaped to multiply the rows of `like`."""
    return np.reshape(values, (-1,) + (1,) * (like.ndim - 1))


def require_step_size(step_size: float) -> None:
    """Raise unless `step_size` is positive and finite."""
    require_positive(step_size, "step_size")


def _is_positive_definite(matrix: FloatArray) -> bool:
    if matrix.shape != matrix.T.shape or not np.isfinite(matrix).all():
        return False
    if not (np.diag(matrix) > 0).all():
        return False
    sd = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(sd, sd)
    return np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 0
