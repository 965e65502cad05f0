"""Estimates of expectations from draws, each with its standard error (chapters 1, 6 and 7).

An argument called `values` holds the integrand at draws that were already made, in shape (n,). One
called `f` is the integrand itself, which maps n points to n values. `log_weights` may be -inf, for
a weight of zero. A result that should not be trusted comes with a `ReliabilityWarning`.
"""

from mclab.estimate.adaptive import Round, StudentProposal, adaptive_importance_sample
from mclab.estimate.decisions import Decision, bayes_action
from mclab.estimate.importance import (
    WeightedSample,
    importance_resample,
    importance_sample,
    log_normalizer_ratio,
    plain_estimate,
    self_normalized_estimate,
)
from mclab.estimate.monte_carlo import (
    Estimate,
    RunningEstimate,
    integrate_box,
    largest_variance_share,
    mc_estimate,
    running_estimate,
)
from mclab.estimate.networks import likelihood_weighting
from mclab.estimate.pareto import pareto_k
from mclab.estimate.quasi import qmc_estimate, sobol_points
from mclab.estimate.rao_blackwell import (
    Conditioned,
    acceptance_weights,
    rao_blackwell_accept_reject,
    rao_blackwell_estimate,
)
from mclab.estimate.stratified import (
    allocate,
    stratified_estimate,
    stratified_uniforms,
    stratify_mixture,
)
from mclab.estimate.variates import Controlled, antithetic_estimate, control_variate_estimate
from mclab.estimate.weights import Normalized, effective_sample_size, normalize_log_weights

__all__ = [
    "Conditioned",
    "Controlled",
    "Decision",
    "Estimate",
    "Normalized",
    "Round",
    "RunningEstimate",
    "StudentProposal",
    "WeightedSample",
    "acceptance_weights",
    "adaptive_importance_sample",
    "allocate",
    "antithetic_estimate",
    "bayes_action",
    "control_variate_estimate",
    "effective_sample_size",
    "importance_resample",
    "importance_sample",
    "integrate_box",
    "largest_variance_share",
    "likelihood_weighting",
    "log_normalizer_ratio",
    "mc_estimate",
    "normalize_log_weights",
    "pareto_k",
    "plain_estimate",
    "qmc_estimate",
    "rao_blackwell_accept_reject",
    "rao_blackwell_estimate",
    "running_estimate",
    "self_normalized_estimate",
    "sobol_points",
    "stratified_estimate",
    "stratified_uniforms",
    "stratify_mixture",
]
