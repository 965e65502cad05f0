import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from mclab.errors import AssumptionError
from mclab.estimate.weights import effective_sample_size, normalize_log_weights


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=20), st.sampled_from([0, 1e4, -1e4]))
def test_an_offset_moves_the_log_sum_and_nothing_else(logs, offset):
    weights, log_sum = normalize_log_weights(np.add(logs, offset))
    np.testing.assert_allclose(weights, special.softmax(logs), rtol=1e-9)
    assert log_sum - offset == pytest.approx(special.logsumexp(logs), abs=1e-9)


@pytest.mark.parametrize(
    ("logs", "ess"), [([7] * 5, 5), ([0, -np.inf, -2000], 1), (np.log([1, 1, 2]), 8 / 3)]
)
def test_effective_sample_size(logs, ess):
    weights = normalize_log_weights(logs).weights
    assert effective_sample_size(weights) == pytest.approx(ess)
    assert effective_sample_size(3 * weights) == pytest.approx(ess)
    for scale in (1e-200, 1e200):
        assert effective_sample_size((scale * weights).tolist()) == pytest.approx(ess)


def test_log_weights_are_not_taken_for_weights():
    with pytest.raises(ValueError, match="logarithms"):
        effective_sample_size(np.log([0.9, 0.05, 0.05]))


@pytest.mark.parametrize(
    ("logs", "error", "words"),
    [
        ([0, np.nan, np.inf], AssumptionError, "weight 1 is NaN"),
        ([0, -np.inf, np.inf], AssumptionError, r"weight 2 is \+inf"),
        ([-np.inf] * 3, AssumptionError, "All 3 weights are zero"),
        ([], ValueError, "non-empty"),
        ([[0.0]], ValueError, "1-D"),
    ],
)
def test_unusable_weights_are_explained(logs, error, words):
    with pytest.raises(error, match=words):
        normalize_log_weights(logs)
