"""Gaussian draws from uniform ones (chapter 3).

Two independent standard normals, seen as a point in the plane, have a uniform angle and an
exponential squared radius. Both are easy to draw, though the normal CDF has no simple inverse.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, finite_vector, require_count
from mclab.direct.accepted import Accepted
from mclab.errors import AssumptionError


def box_muller_transform(u1: FloatArray, u2: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Map two uniforms on [0, 1) to two normals: `u1` sets the radius and `u2` the angle."""
    radius = np.sqrt(-2 * np.log1p(-u1))
    angle = 2 * np.pi * u2
    return radius * np.cos(angle), radius * np.sin(angle)


def box_muller(n: int, rng: np.random.Generator) -> FloatArray:
    """Draw n standard normals by the trigonometric Box-Muller transform."""
    require_count(n)
    n_pairs = (n + 1) // 2
    pairs = box_muller_transform(rng.random(n_pairs), rng.random(n_pairs))
    return np.column_stack(pairs).ravel()[:n]


def polar_normal(n: int, rng: np.random.Generator) -> Accepted[FloatArray]:
    """Draw n standard normals by the polar method, which accepts pi/4 of its points."""
    require_count(n, minimum=1)
    batches = []
    n_accepted = n_proposed = 0
    while (n_missing := (n + 1) // 2 - n_accepted) > 0:
        points = rng.uniform(-1, 1, size=(n_missing, 2))
        squared_radius = np.sum(points**2, axis=1)
        in_disc = (squared_radius > 0) & (squared_radius < 1)
        s = squared_radius[in_disc, np.newaxis]
        batches.append(points[in_disc] * np.sqrt(-2 * np.log(s) / s))
        n_accepted += len(s)
        n_proposed += n_missing
    return Accepted(np.concatenate(batches).ravel()[:n], n_accepted / n_proposed)


def sample_mvn(mean: ArrayLike, cov: ArrayLike, n: int, rng: np.random.Generator) -> FloatArray:
    """Draw n rows from N(mean, cov), as mean + L z with L the Cholesky factor of `cov`."""
    require_count(n)
    centre = finite_vector(mean, "mean")
    factor = cholesky_factor(np.asarray(cov, dtype=float), len(centre))
    z = rng.standard_normal((n, len(centre)))
    return centre + z @ factor.T  # each row is a draw, so L z becomes z L^T


def cholesky_factor(cov: FloatArray, d: int) -> FloatArray:
    """The lower triangular L with L L^T = cov, or an error that says why there is none."""
    if cov.shape != (d, d):
        raise ValueError(
            f"cov must have shape {(d, d)}, a row and a column per coordinate, not {cov.shape}."
        )
    # NumPy reads only the lower triangle, so it would accept a matrix that is not symmetric.
    if not np.isfinite(cov).all() or np.abs(cov - cov.T).max() > 1e-8 * np.abs(cov).max():
        raise AssumptionError("cov must be finite and symmetric.")
    try:
        return np.asarray(np.linalg.cholesky(cov), dtype=float)
    except np.linalg.LinAlgError:
        raise AssumptionError(
            f"cov is not positive definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(cov)[0]:.3g}. If that is round-off, add a small multiple of "
            "the identity; otherwise no Gaussian has this covariance."
        ) from None
