"""How much do the draws of Markov chains tell us, and do the chains agree? (chapter 9)

Neighbouring draws are alike, so n of them give an average as precise as n / tau independent ones
would, where tau = 1 + 2 (rho_1 + rho_2 + ...) sums the autocorrelations. That is the effective
sample size. R-hat compares the spread of all the draws with the spread inside each half of each
chain; it is near 1 when they agree. The definitions are those of Vehtari, Gelman, Simpson,
Carpenter and Bürkner (2021). None of them can see a region that no chain has visited.

Draws are shaped (chain, draw, ...), and each quantity along the last axes gets its own result. One
whose draws are all equal gets NaN: they cannot show whether it is constant or the chains are stuck.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, require_count
from mclab.errors import ReliabilityWarning
from mclab.estimate import Estimate


def autocorrelation(draws: ArrayLike, max_lag: int) -> FloatArray:
    """The correlation of one quantity with itself 0, ..., max_lag steps later, within chains.

    `draws` is shaped (chain, draw), and the result has max_lag + 1 entries.
    """
    chains = _one_quantity(draws)
    require_count(max_lag, "max_lag")
    if max_lag >= chains.shape[1]:
        raise ValueError(f"max_lag must be less than the number of draws, {chains.shape[1]}.")
    if not np.ptp(chains, axis=1).any():
        return np.full(max_lag + 1, np.nan)
    covariance = _autocovariance(chains)
    return np.asarray(covariance[: max_lag + 1] / covariance[0])


def split_rhat(draws: ArrayLike) -> Any:
    """The classic R-hat, on half-chains. It compares their means, and assumes finite variance."""
    return _each(draws, lambda chains: _rhat(_halves(chains)))


def rank_rhat(draws: ArrayLike) -> Any:
    """R-hat that also works for heavy tails, and sees unequal spreads. Look for 1.01 or less."""

    def worse_of_two(chains: FloatArray) -> float:
        halves = _halves(chains)
        folded = np.abs(halves - np.median(halves))
        return float(np.fmax(_rhat(_normal_scores(halves)), _rhat(_normal_scores(folded))))

    return _each(draws, worse_of_two)


def ess_mean(draws: ArrayLike) -> Any:
    """How many independent draws would estimate the mean equally well."""
    return _each(draws, lambda chains: _ess(_halves(chains)))


def ess_bulk(draws: ArrayLike) -> Any:
    """The effective sample size of the ranks, which exists however heavy the tails are."""
    return _each(draws, lambda chains: _ess(_normal_scores(_halves(chains))))


def ess_tail(draws: ArrayLike) -> Any:
    """The smaller of the effective sample sizes for the 5% and the 95% quantile."""

    def worse_of_two(chains: FloatArray) -> float:
        below = [(chains <= level).astype(float) for level in np.quantile(chains, [0.05, 0.95])]
        return float(np.fmin(_ess(_halves(below[0])), _ess(_halves(below[1]))))

    return _each(draws, worse_of_two)


def mcse(draws: ArrayLike) -> Any:
    """The Monte Carlo standard error of the mean."""
    return _each(draws, lambda chains: float(chains.std(ddof=1) / np.sqrt(_ess(_halves(chains)))))


def mcmc_estimate(values: ArrayLike) -> Estimate:
    """Estimate an expectation from values shaped (chain, draw), allowing for their dependence.

    Warns when the chains plainly disagree, or are too short for the error to be estimated.
    """
    chains = _one_quantity(values)
    rhat, ess = split_rhat(chains), ess_mean(chains)
    if not (rhat <= 1.05 and ess >= 100):
        warnings.warn(
            f"R-hat is {rhat:.2f} and the effective sample size is {ess:.0f}, so neither the "
            "estimate nor its error can be trusted. Run for longer, or use a better kernel.",
            ReliabilityWarning,
            stacklevel=2,
        )
    return Estimate(float(chains.mean()), float(chains.std(ddof=1) / np.sqrt(ess)))


def _rhat(chains: FloatArray) -> float:
    if not np.ptp(chains, axis=1).any():
        return np.inf if np.ptp(chains) else np.nan
    within, overall = _variances(chains)
    return float(np.sqrt(overall / within))


def _ess(chains: FloatArray) -> float:
    if not np.ptp(chains):
        return np.nan
    within, overall = _variances(chains)
    rho = 1 - (within - _autocovariance(chains)) / overall  # stays high if the chains disagree
    rho[0] = 1
    # Geyer's rule. For a reversible chain, sums of adjacent pairs are positive and decreasing,
    # even if single terms are negative. Where the estimates stop being so, they are noise.
    n_pairs = max(1, (len(rho) - 1) // 2)
    pairs = rho[: 2 * n_pairs].reshape(n_pairs, 2).sum(axis=1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else n_pairs - 1
    tau = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + max(rho[2 * stop], 0)
    return float(chains.size / max(tau, 1 / np.log10(chains.size)))  # noise can make tau tiny


def _variances(chains: FloatArray) -> tuple[float, float]:
    """The variance within chains, and an estimate of the target's that counts their differences."""
    n = chains.shape[1]
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, (n - 1) / n * within + float(chains.mean(axis=1).var(ddof=1))


def _autocovariance(chains: FloatArray) -> FloatArray:
    """At every lag, averaged over chains. Padding keeps the transform from wrapping round."""
    n = chains.shape[1]
    padded = 1 << (2 * n - 1).bit_length()
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)
    return np.asarray(np.fft.irfft(np.mean(np.abs(spectrum) ** 2, axis=0), padded)[:n] / n)


def _halves(chains: FloatArray) -> FloatArray:
    half = chains.shape[1] // 2  # an odd length loses its middle draw
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: FloatArray) -> FloatArray:
    """Replace each draw by the normal quantile of its rank. Ties share their average rank."""
    _, index, counts = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores = scipy.special.ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))
    return np.asarray(scores[index].reshape(chains.shape))


def _each(draws: ArrayLike, diagnostic: Callable[[FloatArray], float]) -> Any:
    checked = as_chains(draws)
    columns = np.moveaxis(checked.reshape(*checked.shape[:2], -1), -1, 0)
    results = [diagnostic(np.ascontiguousarray(column)) for column in columns]
    return results[0] if checked.ndim == 2 else np.reshape(results, checked.shape[2:])


def _one_quantity(draws: ArrayLike) -> FloatArray:
    chains = as_chains(draws)
    if chains.ndim != 2:
        raise ValueError(f"Pick one quantity, as in draws[:, :, 0], from shape {chains.shape}.")
    return chains


def as_chains(draws: ArrayLike) -> FloatArray:
    """Return `draws` as finite floats shaped (chain, draw, ...), or raise."""
    chains = np.asarray(draws, dtype=float)
    if chains.ndim < 2 or chains.shape[1] < 4 or chains.size == 0:
        raise ValueError(
            f"Draws must be shaped (chain, draw, ...), with at least 4 draws, not {chains.shape}. "
            "For a single chain, pass draws[np.newaxis]."
        )
    if not np.isfinite(chains).all():
        raise ValueError("Draws must be finite, but these hold NaN or an infinity.")
    return chains
