"""The whole filter. Its arithmetic is audited exactly, and its resampling is tested."""

from contextlib import suppress
from typing import Any

import numpy as np
from hypothesis import strategies as st

from mclab.arrays import FloatArray
from mclab.exercises.ch14 import audit
from mclab.exercises.ch14.audit import Recipe, Run
from mclab.exercises.kit import basics
from mclab.exercises.kit.strategies import decimals, problems, vectors
from mclab.exercises.pictures import Numbers, Scatter
from mclab.exercises.running.messages import Methods
from mclab.exercises.spec import Check, Exercise, Mistake, Sizes
from mclab.exercises.trial import Delegated, Problem, Trial, Violation
from mclab.models.linear_gaussian import LocalLevel
from mclab.models.state_space import GordonSalmondSmith, Reservoir
from mclab.smc import kalman_filter
from mclab.verify import Comparison, strongest
from mclab.verify.betting import bet_against_zero_mean
from mclab.verify.comparison import percent


def handed(model: Any) -> Methods:
    return Methods(model, tuple(audit.COLUMNS))


def task(model: Any, observations: Any, n_particles: int, ess_threshold: float) -> Problem:
    return {
        "model": handed(model),
        "observations": np.array(observations),
        "n_particles": n_particles,
        "ess_threshold": ess_threshold,
    }


SWINGING = GordonSalmondSmith(initial_sd=2.0, step_sd=3.0, noise_sd=5.0)
LEVEL = LocalLevel(step_sd=1.0, noise_sd=1.5)
READINGS = [0.4, 1.3, 0.2, 2.1, 2.9, 1.6, 3.4, 2.2]
TYPICAL = task(SWINGING, [0.5, 9.1, 4.2, 1.3, 7.7, 2.4, 0.6, 11.8], 12, 0.6)
VARIED = [
    task(LEVEL, READINGS, 10, 0.0),
    task(LEVEL, READINGS, 10, 1.0),
    task(LEVEL, [1, 0, 2, 3, 2], 7, 0.83),
    task(LEVEL, [0.7], 5, 0.5),
    task(LocalLevel(1e-5, 1.5e-5, 3e-4, 1e-5), 3e-4 + 1e-5 * np.array(READINGS), 9, 0.37),
    # The audit needs all draws to differ. Far from 0 floats are sparse, so there we draw few.
    task(LocalLevel(1e3, 2e3, -4e5, 1e3), -4e5 + 1e3 * np.array(READINGS), 9, 0.7),
    task(LEVEL, READINGS[:4], 301, 0.7),
    # Each living particle outlives a step more often than not, and over 100 are always alive.
    task(Reservoir(), READINGS[:4], 200, 0.6),
]
EXTREME = [
    task(LEVEL, [0.4, 1.3, 200.0, 2.1, 2.9], 10, 0.5),
    task(LEVEL, [-90.0, 0.3, 1.2], 10, 0.5),
    task(SWINGING, np.tile(TYPICAL["observations"], 40), 5, 0.5),
]
SEARCHED = problems(
    model=st.builds(LocalLevel, decimals(0.2, 1), decimals(1, 3)).map(handed),
    observations=vectors(decimals(-2, 2), 1, 6),
    n_particles=st.integers(2, 12),
    ess_threshold=decimals(0, 1),
)
# The first that fits every run gives the name. Dropping the weights looks like resampling that
# happens to keep each particle once, so the narrower explanations come first.
RECIPES = [
    ("increment-unweighted", Recipe(likelihood="unweighted")),
    ("increment-unnormalised", Recipe(likelihood="up to factors of n")),
    ("means-unweighted", Recipe(weighs_means=False, likelihood="any")),
    ("never-resamples", Recipe(threshold=0, likelihood="any")),
    ("weights-overwritten", Recipe(carries_weights=False, likelihood="any")),
    ("always-resamples", Recipe(threshold=2, likelihood="any")),
    ("weights-not-reset", Recipe(after_resampling="left in place", likelihood="any")),
    ("weights-not-reset", Recipe(after_resampling="copied", likelihood="any")),
]


def require_right_arithmetic(trial: Trial, problem: Problem, runs: list[Run]) -> None:
    for repeat, run in enumerate(runs):
        if fault := audit.find_fault(run, problem, Recipe()):
            trial.note = f"The fault shows in result[{repeat}]." if len(runs) > 1 else ""
            trial.picture = _against_replay(run, problem)
            raise Violation(fault)


def _against_replay(run: Run, problem: Problem) -> Numbers | Scatter:
    stages = list(audit.replay(run, problem, Recipe()))
    if not audit.find_fault(run, problem, Recipe(likelihood="any")):
        expected = sum(stage.log_increment for stage in stages)
        return Numbers(["log-likelihood"], [run.log_likelihood], [expected])
    means = [s.weights @ c.particles for s, c in zip(stages, run.clouds, strict=False)]
    return _against_time(run.means, np.array(means))


def _against_time(got: FloatArray, expected: FloatArray) -> Scatter:
    yours, right = (np.column_stack([np.arange(len(m)), m]) for m in (got, expected))
    return Scatter("time step", "filtering mean", yours, right)


def keeps_weights_rightly(trial: Trial, problem: Problem) -> None:
    runs = audit.recorded_runs(trial, problem, 12)
    try:
        require_right_arithmetic(trial, problem, runs)
    except Violation as fault:
        fault.mistake = _name_of_recipe(runs, problem)
        raise


def _name_of_recipe(runs: list[Run], problem: Problem) -> str | None:
    for name, recipe in RECIPES:
        with suppress(Violation):
            if not any(audit.find_fault(run, problem, recipe) for run in runs):
                return name
    return None


def holds_elsewhere(trial: Trial, problem: Problem) -> None:
    repeats = 2 if problem["n_particles"] > 100 else 4
    require_right_arithmetic(trial, problem, audit.recorded_runs(trial, problem, repeats))


def survives_underflow(trial: Trial, problem: Problem) -> None:
    try:
        require_right_arithmetic(trial, problem, audit.recorded_runs(trial, problem, 1))
    except Violation as fault:
        if not isinstance(fault, Delegated):
            fault.mistake = "outside-log-domain"
        raise


GROUPS = [
    "the heaviest particle",
    "the lightest particle",
    "the first particle",
    "the last particle",
    "the particles above the mean",
    "the particles whose expected count is just over a whole number",
]


def resamples_fairly(trial: Trial, problem: Problem) -> Comparison | None:
    """Under any unbiased scheme, a group's share of the copies has its weight as expectation."""
    n = problem["n_particles"]
    runs = audit.recorded_runs(trial, problem, trial.size // len(problem["observations"]))
    events = [
        (np.bincount(cloud.originals, stage.weights, n), cloud.particles, following.ancestors)
        for run in runs
        for stage, cloud, following in zip(
            audit.replay(run, problem, Recipe()), run.clouds, run.clouds[1:], strict=False
        )
        if stage.is_due
    ]
    if not events:
        return None
    weights, particles, ancestors = map(np.array, zip(*events, strict=True))
    places = np.arange(n)
    shares = np.mean(ancestors[:, :, np.newaxis] == places, axis=1)
    groups = [
        places == weights.argmax(axis=1, keepdims=True),
        places == weights.argmin(axis=1, keepdims=True),
        places == 0,
        places == n - 1,
        particles > particles.mean(axis=1, keepdims=True),
        n * weights % 1 < 0.5,
    ]
    got, due = (np.array([(part * g).sum(axis=1) for g in groups]) for part in (shares, weights))
    results = [
        Comparison(
            bet_against_zero_mean(got[i] - due[i]),
            f"Your resampling is biased: over {len(events):,} resamplings, {name} got "
            f"{percent(got[i].mean())} of the copies, but had {percent(due[i].mean())} of the "
            "weight.",
        )
        for i, name in enumerate(GROUPS)
    ]
    worst = int(np.argmin([result.p_value for result in results]))
    label = f"share of the copies given to {GROUPS[worst]}"
    trial.picture = Numbers([label], [got[worst].mean()], [due[worst].mean()])
    return strongest(results)


def resamples_steadily(trial: Trial, problem: Problem) -> Comparison | None:
    """Catches a scheme that is unbiased but useless, such as one draw shared by all copies.

    Two independent draws pick the same particle with probability sum(W^2) = 1 / ESS. If every
    count has mean N W and at most the binomial variance, the expected share of pairs of copies
    with one parent is no higher. That covers slots filled independently (multinomial, stratified,
    residual, killing) and counts rounded up or down (systematic), in any order of the particles.
    """
    n, rows = problem["n_particles"], []
    for run in audit.recorded_runs(trial, problem, trial.size):
        stage = next(audit.replay(run, problem, Recipe()))
        if stage.is_due:
            counts = np.bincount(run.clouds[1].ancestors)
            rows.append((counts @ (counts - 1) / (n * (n - 1)), 1 / stage.ess))
    if not rows:
        return None
    got, limit = np.transpose(rows)
    trial.picture = Numbers(["share of pairs with one parent"], [got.mean()], [limit.mean()])
    return Comparison(
        bet_against_zero_mean(got - limit, or_less=True),
        f"Your resampling is too noisy: two of its copies have the same parent "
        f"{percent(got.mean())} of the time, against {percent(limit.mean())} for independent "
        "draws.",
    )


def follows_kalman(trial: Trial, problem: Problem) -> Comparison:
    """The audit trusts the answer's choice of draws. This tests the whole against the truth.

    Under any unbiased scheme, the estimated likelihood has the exact one as its mean. No factor
    of it can exceed the peak of the observation density, so it is bounded too.
    """
    model, observations = problem["model"].owner, problem["observations"]
    values = trial.run(problem, repeats=trial.size).values
    logs = np.array([audit.read_result(value, problem)[1] for value in values])
    ceiling = len(observations) * model.log_observation(0.0, 0.0, 0)
    got = np.exp(np.minimum(logs - ceiling, 0))
    exact = np.exp(kalman_filter(model, observations).log_likelihood - ceiling)
    trial.picture = Numbers(["mean estimate / exact likelihood"], [got.mean() / exact], [1.0])
    return Comparison(
        bet_against_zero_mean(got - exact),
        f"Your estimate of the likelihood is biased: over {len(got):,} runs, it averages "
        f"{got.mean() / exact:.3g} times the Kalman filter's exact value.",
    )


EXERCISE = Exercise(
    signature="bootstrap_filter(model, observations, n_particles, ess_threshold, rng)",
    title="The bootstrap filter",
    level="hard",
    section="The bootstrap filter",
    statement=r"""
        Filter $y_0, \dots, y_{T-1}$ = `observations` with `n_particles` particles, for a scalar
        state. `model` has three methods. The last two take one particle or an array of them.

        - `sample_initial(n, rng)` gives $n$ draws of $x_0$.
        - `sample_transition(x, t, rng)` gives a draw of $x_t$ for each $x_{t-1}$ in `x`.
        - `log_observation(y, x, t)` gives $\log p(y_t \mid x_t)$. That may be hugely negative for
          every particle, or `-inf` for some.

        Resample when the effective sample size is below `ess_threshold * n_particles`, and only
        then. The threshold is between 0 and 1. Use any unbiased scheme that keeps the number of
        particles, and whose counts vary no more than under independent draws. All four of the
        chapter's will do: use your own from above, or `rng.choice`.

        Return `(means, log_likelihood)`, where `means[t]` estimates
        $\mathbb{E}[x_t \mid y_0, \dots, y_t]$ and `log_likelihood` is the logarithm of the
        filter's unbiased estimate of $p(y_0, \dots, y_{T-1})$.

        The grader notes which particles you draw and weight, and redoes your arithmetic on them.
    """,
    returns="Return (means, log_likelihood): the filtering means and the log-likelihood.",
    hints=[
        "The first observation belongs to $x_0$, so nothing moves before it.",
        "Carry normalised log weights from step to step. What should they be just after "
        "resampling, and what if you skip it?",
        "Subtract the largest log weight before you exponentiate. The sum that you normalise by "
        "is this step's factor in the likelihood, once you put that largest value back.",
    ],
    checks=[
        basics.runs([TYPICAL]),
        basics.uses_rng(TYPICAL, min_randomness=50),
        Check("Keeps its weights rightly", 3, keeps_weights_rightly, [TYPICAL], gate=True),
        Check(
            "Resamples without bias",
            1,
            resamples_fairly,
            [task(LEVEL, READINGS * 2, 3, 1.0), task(LEVEL, READINGS * 2, 6, 0.7)],
            sizes=Sizes(pinned=1_200, confirm=8_000),
            gate=True,
        ),
        Check(
            "Resamples without needless noise",
            1,
            resamples_steadily,
            [task(LEVEL, [2.9, 1.6], 12, 0.9)],
            sizes=Sizes(pinned=60, confirm=400),
            gate=True,
        ),
        Check(
            "Follows the Kalman filter",
            1,
            follows_kalman,
            [task(LEVEL, [1.2, 1.9], 4, 0.8)],
            sizes=Sizes(pinned=400, confirm=3_000),
            gate=True,
        ),
        Check("Is right for other settings", 1, holds_elsewhere, VARIED, SEARCHED, gate=True),
        Check("Survives outliers and long series", 2, survives_underflow, EXTREME),
        basics.keeps_arguments(1, [TYPICAL]),
    ],
    mistakes=[
        Mistake(
            "weights-overwritten",
            "You weight by the newest observation alone, but when resampling is skipped the old "
            "weights must carry over.",
        ),
        Mistake(
            "increment-unweighted",
            "Your likelihood averages each observation's density equally over the particles, "
            "which is right only just after resampling: otherwise their old weights count.",
        ),
        Mistake(
            "increment-unnormalised",
            "Your log-likelihood is out by a multiple of log(n_particles): the old weights in "
            "each factor must sum to 1, also at the start and just after resampling.",
        ),
        Mistake(
            "weights-not-reset",
            "You keep the old weights after resampling, but the copies have already used them "
            "up, and must start out equal.",
        ),
        Mistake(
            "never-resamples",
            "You never resample, even when the effective sample size is below "
            "`ess_threshold * n_particles`.",
        ),
        Mistake(
            "always-resamples",
            "You resample at every step, whatever the effective sample size and `ess_threshold`.",
        ),
        Mistake(
            "means-unweighted",
            "Your means ignore the weights, so they have not yet heard of the newest observation.",
        ),
        Mistake(
            "outside-log-domain",
            "Your filter works until densities get tiny, and then underflows: keep the weights "
            "and the likelihood as logarithms, and subtract the largest before exponentiating.",
        ),
        Mistake(
            "moves-before-first",
            "You move the particles before the first observation, but that observation belongs "
            "to the initial state itself.",
        ),
        Mistake(
            "wrong-time",
            "Your particles and observations are out of step: `sample_transition(x, t, rng)` "
            "gives the state that `observations[t]` belongs to.",
        ),
    ],
)
