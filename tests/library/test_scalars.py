"""The quick path for one float must give what the path for arrays gives."""

import numpy as np
import pytest

from mclab.models import curves, proposals, targets, weighting
from mclab.models.pseudo_marginal import LogExponentialPrior
from mclab.models.state_space import Reservoir

EDGES = [-np.inf, -1e300, -2.0, 0.0, 1e-320, 0.3, 1.0, 2.0, 1e300, np.inf]
CURVES = [
    curves.NormalCurve(1, 2),
    curves.UniformCurve(0, 2),
    curves.GammaCurve(5.7, 2),
    curves.PlateauCurve(1),
]
FUNCTIONS = [
    targets.ScalarMixture(),
    weighting.NormalLogPdf(1, 2),
    weighting.ExponentialLogPdf(2),
    weighting.Exceeds(0),
    weighting.Payout(1),
    LogExponentialPrior(2),
    lambda x: Reservoir().log_observation(1.0, x, 0),
    lambda x: proposals.DensityOf(proposals.StretchProposal())(0.6, x),
    lambda x: proposals.DensityOf(proposals.WideningProposal())(0.6, x),
]


@pytest.mark.parametrize(
    ("function", "points"),
    [(curves.LogDensity(curve), EDGES) for curve in CURVES]
    + [(function, [*EDGES, np.nan]) for function in FUNCTIONS],
)
def test_floats_and_arrays_agree_even_at_the_edges(function, points):
    with np.errstate(all="ignore"):
        singles, together = [function(x) for x in points], function(np.array(points))
    assert {type(value) for value in singles} == {np.float64}
    np.testing.assert_allclose(singles, together, rtol=1e-14)


def test_a_curve_refuses_a_single_nan():
    with pytest.raises(ValueError, match="NaN"):
        curves.LogDensity(curves.NormalCurve())(np.nan)
