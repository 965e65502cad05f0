"""A proposal built from the observation alone, whose density needs a Jacobian."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from mclab.arrays import FloatArray
from mclab.exercises.ch15.shared import guided_steps, require_log_weights
from mclab.exercises.evidence import Sample
from mclab.exercises.kit import basics
from mclab.exercises.kit.targets import SCATTER_POINTS, histogram
from mclab.exercises.pictures import Scatter
from mclab.exercises.spec import Check, Exercise, Mistake, Sizes
from mclab.exercises.trial import Problem, Trial
from mclab.models.laws import Normal, Uniform
from mclab.models.noise import log_normal
from mclab.verify import Comparison, compare_continuous, compare_pairs, strongest

NEARBY = np.array([[3.0, 4.5], [-1.0, 4.0], [0.5, -6.0]])
PINNED: list[Problem] = [
    {"previous": NEARBY, "distance": 5.0, "step_sd": 2.0, "range_sd": 0.3},
    {"previous": np.array([[900, -40], [0, 0]]), "distance": 800, "step_sd": 9, "range_sd": 2},
    {"previous": 1e-4 * NEARBY[:1], "distance": 5e-4, "step_sd": 3e-4, "range_sd": 1e-7},
]
TURN = Uniform(-np.pi, np.pi)


def draws_on_the_ring(trial: Trial, problem: Problem) -> Comparison:
    particles, _ = guided_steps(trial, problem, problem["previous"].shape, trial.size)
    east, north = np.moveaxis(particles, -1, 0)
    radii, angles = np.hypot(east, north), np.arctan2(north, east)
    trial.evidence = Sample(np.column_stack([radii, angles, np.cos(angles[:, 0] - angles[:, -1])]))
    law = Normal(problem["distance"], problem["range_sd"])
    by_radius = compare_continuous(radii.ravel(), law, "the distance from the beacon")
    by_angle = compare_continuous(angles.ravel(), TURN, "the bearing, from -pi to pi,")
    uniforms = {f"the distance of particle {i}": law.cdf(r) for i, r in enumerate(radii.T)}
    uniforms |= {f"the bearing of particle {i}": TURN.cdf(a) for i, a in enumerate(angles.T)}
    jointly = strongest(
        compare_pairs(uniforms[a], uniforms[b], f"{a} and {b}")
        for a, b in combinations(uniforms, 2)
    )
    if by_angle.p_value < min(by_radius.p_value, 1e-3):
        got = particles[:SCATTER_POINTS, 0]
        right, _ = on_the_ring(got, problem["distance"], 1, problem["range_sd"], trial.rng)
        trial.picture = Scatter("east", "north", got, right)
    else:
        trial.picture = histogram(radii.ravel(), law, "distance from the beacon")
    return strongest([by_radius, by_angle, jointly])


def weighs_rightly(trial: Trial, problem: Problem) -> None:
    particles, got = guided_steps(trial, problem, problem["previous"].shape, 3)
    radii = np.linalg.norm(particles, axis=-1)
    log_step = log_normal(particles, problem["previous"], problem["step_sd"]).sum(axis=-1)
    log_reading = log_normal(problem["distance"], radii, problem["range_sd"])
    log_rim = np.log(2 * np.pi * radii)
    mistakes = {
        "jacobian-missing": [log_step],
        "jacobian-inverted": [log_step - log_rim],
        "proposal-ignored": [log_reading, log_reading + log_step],
    }
    require_log_weights(trial, got, log_step + log_rim, mistakes)


def on_the_ring(
    previous: Any, distance: float, step_sd: float, range_sd: float, rng: Any, turns: float = 1
) -> tuple[FloatArray, FloatArray]:
    n = len(previous)
    points = rng.normal(distance, range_sd, n) * np.exp(2j * np.pi * turns * rng.random(n))
    return np.column_stack([points.real, points.imag]), np.zeros(n)


DRAWS = Check(
    "Draws around the ring", 4, draws_on_the_ring, PINNED, sizes=Sizes(0, 2_000, 12_000), gate=True
)

EXERCISE = Exercise(
    signature="ring_step(previous, distance, step_sd, range_sd, rng)",
    title="A diver and a beacon",
    level="application",
    section="Guided filters",
    statement=r"""
        A diver moves in a plane, each coordinate by an independent $\mathcal{N}(0, \sigma^2)$
        step, where $\sigma$ is `step_sd`. `previous`, of shape `(n, 2)`, holds the particles
        before the step. A beacon at the origin then reports `distance`, which is
        $y \sim \mathcal{N}(\lVert x_t \rVert, \tau^2)$. Here $\tau$ is `range_sd`, and
        $y > 10 \tau$.

        The reading is so sharp that few blind steps would land on its thin ring. So propose on
        the ring itself. Independently for each particle, draw a radius from
        $\mathcal{N}(y, \tau^2)$ and a direction uniformly from the whole circle.

        Return `(particles, log_weights)`, of shapes `(n, 2)` and `(n,)`. `log_weights[i]` is the
        logarithm of the factor by which a guided filter multiplies particle $i$'s weight, with all
        its constants. Do not normalise.
    """,
    returns="Return (particles, log_weights) for one step with proposals on the ring.",
    hints=[
        "The weight has three densities in it. Two of them nearly cancel.",
        "You draw a radius and an angle, but the weight needs the proposal's density in the "
        "plane. Chapter 3 changed to polar coordinates too.",
    ],
    checks=[
        basics.runs(PINNED[:1]),
        basics.uses_rng(PINNED[0], min_randomness=60, repeats=20),
        DRAWS,
        Check("Gives the right weights", 5, weighs_rightly, PINNED),
        basics.keeps_arguments(1, PINNED[:1]),
    ],
    mistakes=[
        Mistake(
            "part-of-the-ring",
            "Your directions cover only a part of the circle.",
            DRAWS,
            [partial(on_the_ring, turns=turns) for turns in (0.5, 0.5 / np.pi)],
        ),
        Mistake(
            "jacobian-missing",
            "Your weights leave out each particle's own radius. The density of a radius and an "
            "angle is not a density in the plane: a wider ring spreads the same probability more "
            "thinly.",
        ),
        Mistake(
            "jacobian-inverted",
            "Your Jacobian is upside down: on a wider ring the proposal's density is lower, so "
            "the weight is higher.",
        ),
        Mistake(
            "proposal-ignored",
            "You do not divide by the proposal's density, so the reading is counted twice.",
        ),
        Mistake(
            "constant-dropped",
            "Your log weights are right up to a constant: keep the normalisers of both "
            "coordinates' steps and of the direction, and do not normalise the weights.",
        ),
    ],
)
