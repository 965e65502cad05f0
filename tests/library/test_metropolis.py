import numpy as np
import pytest
from scipy import stats

from mclab import mcmc
from mclab.errors import AssumptionError
from mclab.models.targets import Correlated, ScalarGamma, ScalarNormal
from tests.invariance import assert_breaks, assert_keeps, every_scalar_target, every_target, spread


def drifting(target):
    """A proposal that leans to one side, and its log density."""
    size = spread(target)
    return (
        lambda x, rng: rng.normal(x + 0.4 * size, size),
        lambda to, frm: -0.5 * np.sum(((to - frm) / size - 0.4) ** 2, axis=1),
    )


def covering(target):
    return stats.multivariate_t([0.3, 0.3], 2 * spread(target) ** 2 * np.eye(2), df=5)


@every_target
def test_a_random_walk_keeps_the_target_and_one_on_its_square_does_not(target, rng):
    assert_keeps(mcmc.random_walk(target, spread(target)), target, rng, reversible=True)
    assert_keeps(mcmc.random_walk(target, spread(target), [[1, 0.8], [0.8, 1]]), target, rng)
    assert_breaks(mcmc.random_walk(lambda x: 2 * target(x), spread(target)), target, rng)


@every_scalar_target
def test_a_state_may_be_a_scalar(target, rng):
    assert_keeps(mcmc.random_walk(target, 2 * spread(target)), target, rng, reversible=True)


@every_target
def test_a_lopsided_proposal_needs_the_hastings_term_the_right_way_up(target, rng):
    propose, log_q = drifting(target)
    assert_keeps(mcmc.metropolis_hastings(target, propose, log_q), target, rng, reversible=True)
    assert_breaks(mcmc.metropolis_hastings(target, propose), target, rng)
    assert_breaks(mcmc.metropolis_hastings(target, propose, lambda a, b: log_q(b, a)), target, rng)


@every_target
def test_an_independence_sampler_keeps_the_target_only_with_its_correction(target, rng):
    q = covering(target)
    assert_keeps(mcmc.independence(target, q), target, rng, reversible=True)
    uncorrected = mcmc.metropolis_hastings(target, lambda x, rng: q.rvs(len(x), rng))
    assert_breaks(uncorrected, target, rng, n_steps=8)


@every_target
def test_compositions_keep_the_target(target, rng):
    walk, jump = (
        mcmc.random_walk(target, spread(target)),
        mcmc.independence(target, covering(target)),
    )
    shifted = mcmc.random_walk(lambda x: target(x) + 50, spread(target))
    blocks = [
        mcmc.on_block(block, lambda f: mcmc.random_walk(f, spread(target)), target)
        for block in (0, [1])
    ]
    assert_keeps(mcmc.mixture(walk, jump, probs=[0.7, 0.3]), target, rng, reversible=True)
    assert_keeps(mcmc.cycle(walk, shifted, *blocks, mcmc.mixture(jump, shifted)), target, rng)
    cold = mcmc.on_block(0, lambda f: mcmc.random_walk(lambda x: 3 * f(x), spread(target)), target)
    assert_breaks(mcmc.cycle(cold, blocks[1]), target, rng, n_steps=20)
    assert_breaks(mcmc.mixture(cold, walk), target, rng, n_steps=20)


def test_what_a_state_remembers_is_never_stale(rng):
    target = Correlated()
    walk = mcmc.random_walk(target)
    block = mcmc.on_block(1, mcmc.random_walk, target)
    other = mcmc.random_walk(lambda x: target(x) + 7)
    state = mcmc.State(target.sample(50, rng))
    for kernel in [walk, block, other, block, mcmc.mixture(walk, block), other, walk]:
        state, _ = kernel(state, rng)
        assert np.allclose(state.log_density, state.log_p(state.position))
    assert mcmc.mixture(walk, other)(state, rng)[0].log_density is None


def test_the_density_is_evaluated_once_per_proposal(rng):
    calls = []

    def log_p(x):
        calls.append(x)
        return Correlated()(x)

    kernel = mcmc.cycle(mcmc.random_walk(log_p), mcmc.on_block(0, mcmc.random_walk, log_p))
    mcmc.run(kernel, np.zeros((3, 2)), 10, rng)
    assert len(calls) == 1 + 2 * 10


def test_a_mixture_picks_for_each_chain_with_the_given_probabilities(rng):
    def adding(k):
        return lambda state, rng: (mcmc.State(state.position + k), None)

    kernel = mcmc.mixture(adding(0), adding(1), probs=[0.8, 0.2])
    state, info = kernel(mcmc.State(np.zeros(10_000)), rng)
    assert np.array_equal(state.position, info.chosen)
    assert abs(info.chosen.mean() - 0.2) < 4 * 0.004


def test_the_acceptance_rate_on_a_normal_is_the_known_one(rng):
    target, n = ScalarNormal(), 40_000
    _, info = mcmc.random_walk(target, 2.4)(mcmc.State(target.sample(n, rng)), rng)
    exact = 2 / np.pi * np.arctan(2 / 2.4)
    for rate in (info.accepted.mean(), info.acceptance_probability.mean()):
        assert abs(rate - exact) < 4 * 0.5 / np.sqrt(n)


@pytest.mark.parametrize("bad", [np.nan, -np.inf, np.inf])
def test_a_proposal_whose_density_is_not_finite_is_rejected(bad, rng):
    kernel = mcmc.random_walk(lambda x: np.where(x > 0, -x, bad))
    chains = mcmc.run(kernel, np.ones(20), 50, rng, record=True)
    assert chains.draws.min() > 0
    outside = chains.recorded("proposal") <= 0
    assert outside.any() and not chains.recorded("acceptance_probability")[outside].any()


def test_a_start_outside_the_support_names_the_chain(rng):
    with pytest.raises(AssumptionError, match=r"Chain 1 is at -2\.0.*inside the support"):
        mcmc.run(mcmc.random_walk(ScalarGamma()), [1, -2], 5, rng)


def test_scipy_distributions_serve_one_chain_or_one_coordinate(rng):
    plane, line = stats.multivariate_normal([0, 0]), stats.norm()
    for law, start in [(plane, np.zeros((1, 2))), (line, np.zeros((3, 1)))]:
        assert mcmc.run(mcmc.independence(law.logpdf, law), start, 5, rng).acceptance_rate == 1


def test_cov_is_for_coordinates_and_never_couples_chains(rng):
    law = stats.norm()
    with pytest.raises(ValueError, match="first axis counts chains"):
        mcmc.run(mcmc.random_walk(law.logpdf, cov=[[1, 0.9], [0.9, 1]]), np.zeros(2), 2, rng)
    by_cov, by_scale = (
        mcmc.run(mcmc.random_walk(law.logpdf, **size), np.zeros(3), 9, np.random.default_rng(0))
        for size in ({"cov": [[4.0]]}, {"scale": 2.0})
    )
    assert np.array_equal(by_cov.draws, by_scale.draws)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: mcmc.random_walk(p, 0), "scale must be positive"),
        (lambda p: mcmc.random_walk(p, cov=[[1, 2], [2, 1]]), "positive definite"),
        (lambda p: mcmc.random_walk(p, cov=[[1, 0.9], [0, 1]]), "symmetric"),
        (lambda p: mcmc.random_walk(lambda x: p(x).sum()), "one value per chain"),
        (lambda p: mcmc.metropolis_hastings(p, lambda x, rng: x[0]), "shape of x"),
        (lambda p: mcmc.cycle(), "at least one"),
        (lambda p: mcmc.mixture(mcmc.random_walk(p), probs=[0.5, 0.5]), "one entry per kernel"),
    ],
)
def test_bad_input_is_explained(make, message, rng):
    with pytest.raises(ValueError, match=message):
        mcmc.run(make(Correlated()), np.zeros((3, 2)), 2, rng)
