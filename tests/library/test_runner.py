from typing import NamedTuple

import numpy as np
import pytest

from mclab import mcmc
from mclab.errors import ReliabilityWarning
from mclab.mcmc import runner
from mclab.models.targets import ScalarNormal


class Info(NamedTuple):
    accepted: np.ndarray
    divergent: np.ndarray


def counting(by=1, stop_at=np.inf, diverge_at=np.inf):
    def step(state, rng):
        if state.position.max() >= stop_at:
            raise KeyboardInterrupt
        x = state.position + by
        first = x.reshape(len(x), -1)[:, 0]
        return mcmc.State(x), Info(first % 4 == 0, first == diverge_at)

    return step


def test_warm_up_and_thinning_keep_the_right_states(rng):
    chains = mcmc.run(counting(), [[0, 0], [1, 9]], 4, rng, warmup=2, thin=3, record=True)
    assert chains.draws.shape == (2, 4, 2)
    assert chains.draws[:, :, 0].tolist() == [[5, 8, 11, 14], [6, 9, 12, 15]]
    assert np.array_equal(chains.recorded("accepted"), chains.draws[:, :, 0] % 4 == 0)
    assert chains.acceptance_rate == 0.25 and not chains.interrupted
    assert "accepted 25.0%" in repr(chains)


def test_adaptation_ends_with_warm_up_and_a_run_can_be_continued(rng):
    chains = mcmc.run(counting(), [0], 2, rng, warmup=3, adapt=lambda s, i, t, n: counting(10 * t))
    assert chains.draws.tolist() == [[61, 91]]
    assert mcmc.run(chains.kernel, chains.state, 1, rng).draws.tolist() == [[121]]


def test_ctrl_c_keeps_the_draws_so_far(rng):
    with pytest.warns(ReliabilityWarning, match="first 3 of 10"):
        chains = mcmc.run(counting(stop_at=5), [0], 10, rng, warmup=2, record=True)
    assert chains.draws.tolist() == [[3, 4, 5]] and len(chains.info) == 3 and chains.interrupted
    with pytest.warns(ReliabilityWarning, match="first 0 of 10"):
        assert mcmc.run(counting(stop_at=1), [0], 10, rng, warmup=2).draws.shape == (1, 0)


def test_the_parts_of_a_cycle_have_their_own_rates(rng):
    chains = mcmc.run(mcmc.cycle(counting(), counting()), [0], 4, rng)
    assert (chains.rates["0.accepted"], chains.rates["1.accepted"]) == (0, 0.5)
    with pytest.raises(AttributeError, match=r"1\.accepted"):
        _ = chains.acceptance_rate
    with pytest.raises(ValueError, match="record=True"):
        chains.recorded("accepted")


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (counting(0), "2 of 2 chains never moved"),
        (counting(np.nan), "NaN"),
        (counting(diverge_at=7), "2 of 200 steps diverged"),
    ],
)
def test_trouble_draws_a_warning(kernel, message, rng):
    with pytest.warns(ReliabilityWarning, match=message):
        mcmc.run(kernel, [0, 1], 100, rng)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_progress_shows_on_request_but_not_in_a_log(progress, shown, rng, capsys, monkeypatch):
    monkeypatch.setattr(runner, "_SECONDS_BEFORE_PROGRESS", 0)
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    mcmc.run(counting(), [0], 30, rng, progress=progress)
    assert ("/30" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("first_guess", [1e-3, 1e3])
def test_the_tuner_finds_the_scale_with_the_wanted_rate(first_guess, rng):
    target = ScalarNormal()
    tuner = mcmc.ScaleTuner(lambda s: mcmc.random_walk(target, s), first_guess, target_rate=0.44)
    mcmc.run(tuner.kernel, np.zeros(100), 1, rng, warmup=500, adapt=tuner)
    # The tuner averages about 1 / gain = 20 steps of 100 chains: a standard error near 0.01.
    assert 2 / np.pi * np.arctan(2 / tuner.scale) == pytest.approx(0.44, abs=0.04)


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        (0.0, {}, "a row for each chain"),
        ([np.nan], {}, "finite"),
        ([0], {"thin": 0}, "thin"),
        ([0], {"adapt": print}, "warmup"),
    ],
)
def test_bad_input_is_explained(start, options, message, rng):
    with pytest.raises(ValueError, match=message):
        mcmc.run(counting(), start, 5, rng, **options)
