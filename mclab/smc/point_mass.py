"""The point-mass filter: both updates as sums over a grid (chapter 14).

It suits any model with a scalar state, and a fine, wide grid makes it as good as exact. A step
costs the square of the number of grid points, which is why it does not survive many dimensions.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, finite_vector
from mclab.errors import AssumptionError, ReliabilityWarning
from mclab.estimate.weights import normalize_log_weights
from mclab.smc.model import ModelWithDensities, as_series, is_missing, require_densities


class PointMassResult(NamedTuple):
    """The density of x_t given y_0, ..., y_t for each t, and the log density of the series."""

    densities: FloatArray  # shape (time, grid point)
    means: FloatArray
    map_estimates: FloatArray  # the grid point of highest density, at each time step
    log_likelihood: float


def point_mass_filter(
    model: ModelWithDensities, observations: ArrayLike, grid: ArrayLike
) -> PointMassResult:
    """Filter on an evenly spaced grid. Warns if it is visibly too narrow or too coarse."""
    require_densities(model, "The point-mass filter")
    points = finite_vector(grid, "grid")
    gaps = np.diff(points)
    if len(points) < 3 or gaps[0] <= 0 or not np.allclose(gaps, gaps[0], atol=0):
        raise ValueError("grid must hold three or more increasing, evenly spaced points.")
    masses: list[FloatArray] = []
    log_likelihood = 0.0
    for t, y in enumerate(as_series(observations)):
        if t == 0:
            predicted = np.exp(model.log_initial(points))
        else:
            predicted = np.exp(model.log_transition(points[:, np.newaxis], points, t)) @ masses[-1]
        with np.errstate(divide="ignore"):
            log_masses = np.log(predicted * gaps[0])
        if not is_missing(y):
            log_masses += model.log_observation(y, points, t)
        try:
            updated, log_increment = normalize_log_weights(log_masses)
        except AssumptionError:
            raise AssumptionError(
                f"At time step {t}, no grid point has a finite, positive mass. Widen the grid, "
                f"and check the model's densities and the observation {y}."
            ) from None
        masses.append(updated)
        log_likelihood += log_increment
    table = np.array(masses)
    _warn_of_a_poor_grid(table)
    return PointMassResult(
        table / gaps[0], table @ points, points[table.argmax(axis=1)], log_likelihood
    )


def _warn_of_a_poor_grid(masses: FloatArray) -> None:
    for is_poor, trouble in [
        (masses[:, [0, -1]].max(axis=1) > 1e-4, "reaches the edge of the grid: widen it"),
        (masses.max(axis=1) > 0.5, "sits mostly on one grid point: use more points"),
    ]:
        if is_poor.any():
            message = f"At time step {is_poor.argmax()}, the distribution {trouble}."
            warnings.warn(message, ReliabilityWarning, stacklevel=3)
