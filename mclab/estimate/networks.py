"""Importance sampling in a Bayesian network (chapter 6).

The proposal is ancestral sampling with the observed nodes clamped. It shares every factor with
the joint distribution except theirs, so the weight is the probability of each observed value
given its parents, and the mean weight estimates the probability of the evidence.
"""

from collections.abc import Mapping

import numpy as np

from mclab.arrays import IntArray, require_count
from mclab.direct.ancestral import BayesianNetwork, Node, sample_network
from mclab.errors import AssumptionError
from mclab.estimate.importance import WeightedSample


def likelihood_weighting(
    network: BayesianNetwork, evidence: Mapping[str, int], n: int, rng: np.random.Generator
) -> WeightedSample[dict[str, IntArray]]:
    """Draw n joint states that agree with `evidence`, weighted towards its posterior.

    `evidence` maps nodes' names to their observed values. The draws are n values for each name.
    """
    require_count(n, minimum=1)
    network.require_values(evidence)
    state = sample_network(_clamped(network, evidence), n, rng)
    log_weights = np.zeros(n)
    with np.errstate(divide="ignore"):
        for name, value in evidence.items():
            log_weights += np.log(network.conditional(name, state)[..., int(value)])
    if np.all(log_weights == -np.inf):
        raise AssumptionError(
            f"None of {n:,} draws could have produced {dict(evidence)}: the evidence is "
            "impossible, or its causes are so rare that it needs more draws."
        )
    return WeightedSample(state, log_weights)


def _clamped(network: BayesianNetwork, evidence: Mapping[str, int]) -> BayesianNetwork:
    """The network in which each observed node ignores its parents and takes its value."""
    return BayesianNetwork(
        [
            Node(name, (), np.arange(network.n_values(name)) == evidence[name])
            if name in evidence
            else Node(name, network.parents[name], network.tables[name])
            for name in network.names
        ]
    )
