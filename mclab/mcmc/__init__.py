"""Markov chain Monte Carlo: kernels, ways to combine them, one runner, and diagnostics.

Make a kernel from a log density, `run` it from one starting point for each chain, and look at the
`summary`. The log density takes all chains at once, shaped (chain, d) or (chain,), and returns one
value for each. Draws are shaped (chain, draw, ...).

    kernel = random_walk(log_p, scale=0.5)
    chains = run(kernel, np.zeros((4, d)), 2_000, rng, warmup=500)
    summary(chains)
"""

from mclab.mcmc.adaptation import HamiltonianTuner
from mclab.mcmc.compose import MixtureInfo, cycle, mixture, on_block
from mclab.mcmc.diagnostics import (
    autocorrelation,
    ess_bulk,
    ess_mean,
    ess_tail,
    mcmc_estimate,
    mcse,
    rank_rhat,
    split_rhat,
)
from mclab.mcmc.dynamics import Mass, Particle, leapfrog
from mclab.mcmc.em import EMResult, monte_carlo_em
from mclab.mcmc.gibbs import GibbsInfo, ars_update, gaussian_update, gibbs_update
from mclab.mcmc.gradients import check_gradient
from mclab.mcmc.hamiltonian import HamiltonianInfo, hmc
from mclab.mcmc.jumps import (
    Jump,
    JumpInfo,
    Models,
    birth_and_death,
    check_jump,
    reversible_jump,
    within_models,
)
from mclab.mcmc.kernel import Kernel, State
from mclab.mcmc.metropolis import MetropolisInfo, independence, metropolis_hastings, random_walk
from mclab.mcmc.no_u_turn import NutsInfo, nuts
from mclab.mcmc.report import Summary, summary, to_arviz
from mclab.mcmc.runner import Chains, run
from mclab.mcmc.slice import SliceInfo, slice_sampler, slice_sweep
from mclab.mcmc.tuning import ScaleTuner

__all__ = [
    "Chains",
    "EMResult",
    "GibbsInfo",
    "HamiltonianInfo",
    "HamiltonianTuner",
    "Jump",
    "JumpInfo",
    "Kernel",
    "Mass",
    "MetropolisInfo",
    "MixtureInfo",
    "Models",
    "NutsInfo",
    "Particle",
    "ScaleTuner",
    "SliceInfo",
    "State",
    "Summary",
    "ars_update",
    "autocorrelation",
    "birth_and_death",
    "check_gradient",
    "check_jump",
    "cycle",
    "ess_bulk",
    "ess_mean",
    "ess_tail",
    "gaussian_update",
    "gibbs_update",
    "hmc",
    "independence",
    "leapfrog",
    "mcmc_estimate",
    "mcse",
    "metropolis_hastings",
    "mixture",
    "monte_carlo_em",
    "nuts",
    "on_block",
    "random_walk",
    "rank_rhat",
    "reversible_jump",
    "run",
    "slice_sampler",
    "slice_sweep",
    "split_rhat",
    "summary",
    "to_arviz",
    "within_models",
]
