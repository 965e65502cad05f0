"""Sequential Monte Carlo: resampling, particle filters, and exact filters to compare with.

Describe the model as a `StateSpaceModel`, and give `particle_filter` the observations, with time
along the first axis and NaN for a gap. Time starts at 0, and y_0 is an observation of x_0.
"""

from mclab.smc.filtering import ParticleFilter, WeightsVanishedError
from mclab.smc.kalman import KalmanResult, Matrices, kalman_filter
from mclab.smc.model import ModelWithDensities, StateSpaceModel, simulate
from mclab.smc.moves import Move, fixed_state_target, last_state_target, metropolis_move
from mclab.smc.pmmh import particle_marginal_mh
from mclab.smc.point_mass import PointMassResult, point_mass_filter
from mclab.smc.proposals import OptimalProposal, Proposal
from mclab.smc.resampling import (
    RESAMPLERS,
    Resampler,
    multinomial_resample,
    residual_resample,
    stratified_resample,
    systematic_resample,
)
from mclab.smc.series import (
    FilterResult,
    ReplicatedResult,
    estimate_log_likelihood,
    particle_filter,
    replicate_filter,
)
from mclab.smc.step import Parents, Step

__all__ = [
    "RESAMPLERS",
    "FilterResult",
    "KalmanResult",
    "Matrices",
    "ModelWithDensities",
    "Move",
    "OptimalProposal",
    "Parents",
    "ParticleFilter",
    "PointMassResult",
    "Proposal",
    "ReplicatedResult",
    "Resampler",
    "StateSpaceModel",
    "Step",
    "WeightsVanishedError",
    "estimate_log_likelihood",
    "fixed_state_target",
    "kalman_filter",
    "last_state_target",
    "metropolis_move",
    "multinomial_resample",
    "particle_filter",
    "particle_marginal_mh",
    "point_mass_filter",
    "replicate_filter",
    "residual_resample",
    "simulate",
    "stratified_resample",
    "systematic_resample",
]
