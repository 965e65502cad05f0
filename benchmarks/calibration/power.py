"""How small an error is caught? Each solution here is spoilt by a bias that can be dialled."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.calibration.direct import Function, first_fault, in_process, load, solutions_source
from benchmarks.calibration.ledger import Job
from mclab.exercises.catalog import find_exercise
from mclab.exercises.running.watching import Handed

LADDER = (0.001, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5)
N_SEEDS, MOST_MISSES = 60, 3  # 95%
IID_AIM = 0.03

# Given the solution and a factor just over 1, calls it wrongly with the answer's arguments.
Spoil = Callable[[Function, float, dict[str, Any]], Any]


class Bias(NamedTuple):
    family: str
    exercise: str
    words: str
    spoil: Spoil
    aim: float | None = None


def stretched(solution: Function, factor: float, arguments: dict[str, Any]) -> Any:
    centre = arguments.get("mean", 0)
    return centre + factor * (solution(**arguments) - centre)


def changed(name: str, change: Callable[[Any, float], Any]) -> Spoil:
    return lambda solution, factor, arguments: solution(
        **arguments | {name: change(arguments[name], factor)}
    )


def scaled(name: str) -> Spoil:
    return changed(name, lambda value, factor: factor * value)


def tempered(name: str) -> Spoil:
    """Widen a log density: a Gaussian's standard deviation grows by the factor."""
    return changed(name, lambda log_p, factor: lambda x: log_p(x) / factor**2)


def tilted(probs: Any, factor: float) -> Any:
    """Every other probability grows by the factor."""
    weights = probs * factor ** (np.arange(len(probs)) % 2)
    return weights / weights.sum()


def wider_ars(solution: Function, factor: float, arguments: dict[str, Any]) -> Any:
    def widened(f: Function) -> Function:
        return lambda x: f(x) / factor**2

    return solution(**arguments | {name: widened(arguments[name]) for name in ("log_p", "dlog_p")})


def harsher(solution: Function, factor: float, arguments: dict[str, Any]) -> Any:
    def log_p(x: Any) -> Any:
        log_envelope = arguments["log_m"] + arguments["log_q"](x)
        return log_envelope + factor * (arguments["log_p"](x) - log_envelope)

    return solution(**arguments | {"log_p": log_p})


def wider_rejection(solution: Function, factor: float, arguments: dict[str, Any]) -> Any:
    log_p = arguments["log_p"]  # an answer may call mclab only through such a `Handed` wrapper
    median = Handed(log_p._function.curve.ppf, log_p._watcher, record=False)(0.5)
    return median + factor * (solution(**arguments) - median)


IID, KERNEL = "i.i.d. sampler", "Markov kernel"
WIDER = "the target is too wide"
BIASES = [
    Bias(IID, "sample_exponential", "scale", stretched, IID_AIM),
    Bias(IID, "box_muller", "scale", stretched, IID_AIM),
    Bias(IID, "polar_normal", "scale", stretched, IID_AIM),
    Bias(IID, "sample_mvn", "scale", stretched, IID_AIM),
    Bias(IID, "sample_bridge", "scale", scaled("sigma"), IID_AIM),
    Bias(IID, "rejection_sample", "scale", wider_rejection, IID_AIM),
    Bias(IID, "rejection_sample", "the log of the chance of acceptance", harsher),
    Bias(IID, "ars_sample", WIDER, wider_ars, IID_AIM),
    Bias("discrete sampler", "sample_discrete", "odds of odd indices", changed("probs", tilted)),
    Bias("estimator", "importance_estimate", "the estimate", stretched),
    Bias("estimator", "tilted_defaults", "the chance of default", scaled("probs")),
    Bias("estimator", "stratified_payout", "the rate", scaled("rate")),
    Bias(KERNEL, "metropolis_chain", "the proposal's scale", scaled("scale")),
    Bias(KERNEL, "metropolis_chain", WIDER, tempered("log_p")),
    Bias(KERNEL, "mh_step", WIDER, tempered("log_p")),
    Bias(KERNEL, "gibbs_sweep", WIDER, changed("cov", lambda cov, factor: factor**2 * cov)),
    Bias(KERNEL, "slice_step", WIDER, tempered("log_p")),
    Bias(KERNEL, "hmc_step", "the step size", scaled("step_size")),
    Bias(KERNEL, "hmc_step", "the accept step's target is too wide", tempered("log_p")),
    Bias(
        "reversible jump",
        "birth_death_step",
        "odds of each extra parameter",
        changed("log_p", lambda log_p, factor: lambda x: log_p(x) + len(x) * np.log(factor)),
    ),
    Bias("resampler", "systematic_resample", "odds of odd indices", changed("weights", tilted)),
    Bias("resampler", "residual_resample", "odds of odd indices", changed("weights", tilted)),
    Bias("particle filter", "bootstrap_filter", "the threshold", scaled("ess_threshold")),
    Bias("particle filter", "log_survival", "the step's scale", scaled("step_sd")),
    Bias("particle MCMC", "pmmh_chain", "the proposal's scale", scaled("scale")),
]


def jobs(exercises: Sequence[str], first_seed: int) -> list[Job]:
    return [
        Job(smallest_caught, bias.exercise, (index, first_seed))
        for index, bias in enumerate(BIASES)
        if bias.exercise in exercises
    ]


def spoilt(bias: Bias, size: float) -> Function:
    solution = load(solutions_source(bias.exercise), bias.exercise)
    names = find_exercise(bias.exercise).parameters
    return lambda *given: bias.spoil(solution, 1 + size, dict(zip(names, given, strict=True)))


def smallest_caught(exercise: str, index: int, first_seed: int) -> dict[str, Any]:
    """Climb the ladder to the first size that is caught 95% of the time."""

    def fault(size: float, seed: int) -> Exception | None:
        with in_process(spoilt(BIASES[index], size)) as answer:
            return first_fault(find_exercise(exercise), answer, seed)

    if control := fault(0, first_seed):  # or the catches would be of something else
        raise RuntimeError(f"With no bias, {exercise} fails: {control}")
    for size in LADDER:
        misses, symptom = 0, ""
        for seed in range(first_seed, first_seed + N_SEEDS):
            found = fault(size, seed)
            misses, symptom = misses + (found is None), str(found or symptom)
            if misses > MOST_MISSES:
                break
        else:
            return {"size": size, "caught": N_SEEDS - misses, "symptom": symptom}
    return {"size": None, "caught": None, "symptom": ""}
