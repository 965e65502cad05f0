"""Does a bounded quantity have the mean that it should?"""

import numpy as np
import scipy

from mclab.arrays import FloatArray


def bet_against_zero_mean(differences: FloatArray, or_less: bool = False) -> float:
    """A p-value for: each of these numbers in [-1, 1] has mean 0, given those before it.

    Staking a fixed share of one's wealth on each is then a fair game. By Ville's inequality, it
    multiplies the wealth by 1 / p with probability at most p, however long it goes on. With
    `or_less`, the means may also be negative, so we bet only on a rise.
    """
    stakes = np.outer([1] if or_less else [-1, 1], [0.99, 0.4, 0.1]).reshape(-1, 1)
    log_wealth = np.log1p(stakes * differences).sum(axis=1)
    return float(np.exp(min(0.0, np.log(len(stakes)) - scipy.special.logsumexp(log_wealth))))
