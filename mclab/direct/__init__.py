"""Samplers that give exact, independent draws (chapters 2 to 5).

Each takes what describes the distribution, then the number of draws `n`, then a NumPy generator
`rng`. Draws lie along the first axis. A sampler that rejects some of its proposals returns a named
tuple, whose `draws` come with their `acceptance_rate`.
"""

from mclab.direct.accepted import Accepted
from mclab.direct.adaptive_rejection import AdaptiveSample, AdaptiveStep, ars_sample, ars_step
from mclab.direct.ancestral import BayesianNetwork, Node, sample_given, sample_network
from mclab.direct.distribution import Distribution
from mclab.direct.gaussian import box_muller, box_muller_transform, polar_normal, sample_mvn
from mclab.direct.hull import Hull
from mclab.direct.inverse_cdf import (
    invert_cdf,
    sample_discrete,
    sample_exponential,
    sample_inverse_cdf,
    sample_truncated,
)
from mclab.direct.piecewise import Piece, PiecewiseExponential
from mclab.direct.rejection import (
    Darts,
    RejectionSample,
    rejection_sample,
    sample_posterior,
    throw_darts,
)

__all__ = [
    "Accepted",
    "AdaptiveSample",
    "AdaptiveStep",
    "BayesianNetwork",
    "Darts",
    "Distribution",
    "Hull",
    "Node",
    "Piece",
    "PiecewiseExponential",
    "RejectionSample",
    "ars_sample",
    "ars_step",
    "box_muller",
    "box_muller_transform",
    "invert_cdf",
    "polar_normal",
    "rejection_sample",
    "sample_discrete",
    "sample_exponential",
    "sample_given",
    "sample_inverse_cdf",
    "sample_mvn",
    "sample_network",
    "sample_posterior",
    "sample_truncated",
    "throw_darts",
]
