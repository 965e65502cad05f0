import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from mclab import mcmc, smc
from mclab.errors import AssumptionError, ReliabilityWarning
from mclab.estimate import Estimate, mc_estimate
from mclab.models import nile
from mclab.models.linear_gaussian import LinearGaussian, LocalLevel
from mclab.models.state_space import GordonSalmondSmith, Reservoir, StochasticVolatility
from mclab.verify import compare_continuous
from tests.library.test_state_space import SIGHTINGS, TRACK
from tests.support import assert_covers, assert_fits

LEVEL = LocalLevel(step_sd=0.8, noise_sd=1.3)
READINGS = np.array([0.4, 1.3, np.nan, 2.1, 0.9, 1.6])
EXACT = smc.kalman_filter(LEVEL, READINGS)
MOVE = smc.metropolis_move(smc.last_state_target(LEVEL), 1.0)


def test_errors_on_the_nile_fall_as_one_over_root_n(rng):
    exact, sizes, runs = smc.kalman_filter(nile.MODEL, nile.FLOW), (500, 8_000), 50
    squares = []
    for n in sizes:
        tries = [smc.particle_filter(nile.MODEL, nile.FLOW, n, rng) for _ in range(runs)]
        means = [np.mean((run.means - exact.means) ** 2) for run in tries]
        logs = [(run.log_likelihood - exact.log_likelihood) ** 2 for run in tries]
        squares.append([mc_estimate(means), mc_estimate(logs)])
    for few, many in zip(*squares, strict=True):
        run = 2 * np.log(sizes[1] / sizes[0])
        error = np.hypot(few.standard_error / few.value, many.standard_error / many.value)
        assert_covers(Estimate(np.log(many.value / few.value) / run, error / run), -0.5)


@pytest.mark.parametrize(
    "options",
    [
        *({"resample": scheme} for scheme in smc.RESAMPLERS.values()),
        {"move": MOVE},
        {"proposal": smc.OptimalProposal(LEVEL), "ess_threshold": 0.85},
    ],
    ids=[*smc.RESAMPLERS, "move", "guided"],
)
def test_the_likelihood_is_unbiased_under_adaptive_resampling(options, rng):
    options, runs = {"ess_threshold": 0.7, **options}, 2_000
    results = [smc.particle_filter(LEVEL, READINGS, 4, rng, **options) for _ in range(runs)]
    assert 0.1 < np.mean([result.resampled[1:] for result in results]) < 0.6
    errors = np.array([result.log_likelihood for result in results]) - EXACT.log_likelihood
    assert_covers(mc_estimate(np.exp(errors)), 1)
    low = mc_estimate(errors)
    assert low.value < -4 * low.standard_error  # so the test can see a bias of this size


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ess_threshold": 0},
        {"proposal": smc.OptimalProposal(TRACK)},
        {"move": smc.metropolis_move(smc.last_state_target(TRACK), 0.7, 2), "ess_threshold": 1},
    ],
    ids=["bootstrap", "never resampled", "guided", "resample-move"],
)
def test_every_filter_matches_kalman_for_vectors_with_gaps(options, rng):
    exact = smc.kalman_filter(TRACK, SIGHTINGS)
    result = smc.replicate_filter(TRACK, SIGHTINGS, 1_500, rng, n_runs=40, **options)
    assert_covers(result.log_likelihood, exact.log_likelihood)
    for mean, error, truth in zip(*map(np.ravel, (*result[:2], exact.means)), strict=True):
        assert_covers(Estimate(mean, error), truth)


@pytest.mark.parametrize(
    ("model", "limit"), [(GordonSalmondSmith(), 35), (StochasticVolatility(), 7)]
)
def test_nonlinear_models_match_the_point_mass_filter(model, limit, rng):
    _, readings = smc.simulate(model, 8, rng)
    exact = smc.point_mass_filter(model, readings, np.linspace(-limit, limit, 500))
    result = smc.replicate_filter(model, readings, 3_000, rng, n_runs=30)
    assert_covers(result.log_likelihood, exact.log_likelihood)
    assert_covers(Estimate(result.means[-1], result.standard_errors[-1]), exact.means[-1])


def test_quantiles_and_map_estimates_match_kalman(rng):
    levels, sd = np.array([0.1, 0.5, 0.9]), np.sqrt(EXACT.covariances)[:, None]
    result = smc.particle_filter(LEVEL, READINGS, 8_000, rng, quantiles=levels, map_estimates=True)
    reached = stats.norm.cdf(result.quantiles, EXACT.means[:, None], sd)
    assert np.abs(reached - levels).max() < 4 * 0.5 / np.sqrt(result.ess.min())
    # The heaviest particle sits at the observation, about 0.5 away at several steps.
    assert np.abs(result.map_estimates - EXACT.means).max() < 0.15


def test_one_observation_at_a_time_is_the_same_filter():
    running = smc.ParticleFilter(LEVEL, 50, np.random.default_rng(3), ess_threshold=0.8)
    steps = [running.step(y) for y in READINGS]
    whole = smc.particle_filter(
        LEVEL, READINGS, 50, np.random.default_rng(3), ess_threshold=0.8, keep_history=True
    )
    assert whole.log_likelihood == running.log_likelihood
    assert whole.means.tolist() == [step.mean() for step in whole.history]
    assert whole.means.tolist() == [step.mean() for step in steps]
    assert whole.resampled[1:].tolist() == (whole.ess[:-1] < 40).tolist()
    assert whole.resampled.any()


def test_a_gap_moves_the_particles_and_keeps_their_weights(rng):
    running = smc.ParticleFilter(LEVEL, 30, rng, ess_threshold=0)
    seen, unseen = running.step(1.0), running.step(np.nan)
    assert unseen.weights == pytest.approx(seen.weights)
    assert (unseen.particles != seen.particles).all()
    assert running.log_likelihood == seen.log_increment


def test_memory_does_not_hold_old_particles(rng):
    def peak(n_steps):
        tracemalloc.start()
        smc.particle_filter(LEVEL, np.zeros(n_steps), 10_000, rng, quantiles=[0.5])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak(100) < peak(10) + 2 * 80_000  # two arrays of particles


def test_an_outlier_warns_but_does_not_underflow(rng):
    with pytest.warns(ReliabilityWarning, match="time step 1,"):
        result = smc.particle_filter(LEVEL, [0.0, 1e4, 0.0], 100, rng)
    assert np.isfinite(result.means).all()
    assert -1e8 < result.log_likelihood < -1e7


def test_noisy_replicates_warn(rng):
    with pytest.warns(ReliabilityWarning, match="standard deviation"):
        smc.replicate_filter(LocalLevel(1, 0.05), READINGS, 5, rng)


class Sinking(Reservoir):
    def drift(self, x, t):
        return x - 100 * (t == 2)


def test_vanished_weights_name_the_step_and_leave_the_filter_usable(rng):
    running = smc.ParticleFilter(Sinking(), 50, rng)
    running.step(1.0), running.step(1.0)
    with pytest.raises(smc.WeightsVanishedError, match="time step 2"):
        running.step(1.0)
    assert running.step(np.nan).t == 2
    assert smc.estimate_log_likelihood(Sinking(), np.ones(4), 50, rng) == -np.inf


@pytest.mark.parametrize(
    ("log_observation", "error", "words"),
    [
        (lambda self, y, x, t: np.where(x > 0, np.nan, 0), AssumptionError, "NaN.*time step 0"),
        (lambda self, y, x, t: x[:, None], ValueError, "one value per particle"),
        (lambda self, y, x, t: 0.0, ValueError, "one value per particle"),
    ],
)
def test_a_broken_model_is_explained(log_observation, error, words, rng):
    model = type("Broken", (LocalLevel,), {"log_observation": log_observation})(1, 1)
    with pytest.raises(error, match=words):
        smc.estimate_log_likelihood(model, READINGS, 20, rng)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n_particles": 0}, "n_particles"),
        ({"ess_threshold": 50}, "share"),
        ({"observations": []}, "at least one"),
        ({"observations": [0, np.inf]}, "time step 1"),
        ({"model": object(), "proposal": smc.OptimalProposal(LEVEL)}, "log_initial"),
    ],
)
def test_bad_arguments_are_refused(changes, words, rng):
    arguments = {"model": LEVEL, "observations": READINGS, "n_particles": 9, **changes}
    with pytest.raises((ValueError, TypeError), match=words):
        smc.particle_filter(**arguments, rng=rng)


def test_the_optimal_weight_depends_on_the_parent_alone(rng):
    running = smc.ParticleFilter(LEVEL, 20, rng, proposal=smc.OptimalProposal(LEVEL))
    first, second = running.step(0.5), running.step(2.0)
    assert first.ess == pytest.approx(20)
    logs = stats.norm.logpdf(2.0, first.particles, np.hypot(0.8, 1.3))
    assert second.weights == pytest.approx(special.softmax(logs))


def test_the_optimal_proposal_explains_a_state_with_no_noise(rng):
    known_start = LinearGaussian(0, 0, 1, 1, 1, 1)
    with pytest.raises(AssumptionError, match="every direction some noise"):
        smc.OptimalProposal(known_start).propose_initial(0.5, 10, rng)


def test_a_move_keeps_the_posterior_of_a_fixed_state_and_separates_copies(rng):
    move = smc.metropolis_move(smc.fixed_state_target(LEVEL, READINGS), 1.0, n_steps=3)
    variance = 1 / (1 + 3 / 1.3**2)
    posterior = stats.norm(variance * np.nansum(READINGS[:4]) / 1.3**2, variance**0.5)
    start = posterior.rvs(10_000, random_state=rng)
    moved, acceptance_rate = move(start, None, READINGS[3], 3, rng)
    assert_fits(compare_continuous(moved, posterior))
    assert 0.4 < acceptance_rate < np.mean(moved != start)


def test_pmmh_finds_the_exact_posterior_with_few_particles(rng):
    def make_model(step_sd):
        return replace(LEVEL, step_sd=step_sd)  # raises outside the prior

    def log_prior(step_sd):
        return -step_sd if step_sd > 0 else -np.inf

    readings, grid = [0.0, 3.5, -1.0], np.arange(0.025, 12, 0.05)
    logs = [smc.kalman_filter(make_model(sd), readings).log_likelihood - sd for sd in grid]
    chains = smc.particle_marginal_mh(
        make_model, log_prior, readings, [0.5, 2.0], 4_000, rng, n_particles=6, scale=2, warmup=50
    )
    assert_covers(mcmc.mcmc_estimate(chains.draws), special.softmax(logs) @ grid)
