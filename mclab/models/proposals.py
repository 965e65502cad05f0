"""Proposals for one number. Each is called as ``propose(x, rng)``, on a float or an array."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mclab.models.noise import log_normal
from mclab.models.scalars import as_numbers, at_least, where


class Proposal(Protocol):
    """A Metropolis-Hastings proposal for one number."""

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        """A draw given x, or one for each element of x."""

    def log_q(self, to: Any, frm: Any) -> Any:
        """The log density of proposing `to` from `frm`."""


@dataclass(frozen=True)
class LinearProposal:
    """N(shift + keep * x, sd^2): a random walk if `keep` is 1, and independent of x if it is 0."""

    sd: float = 1.0
    shift: float = 0.0
    keep: float = 1.0

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        return rng.normal(self.shift + self.keep * as_numbers(x), self.sd)

    def log_q(self, to: Any, frm: Any) -> Any:
        return log_normal(to, self.shift + self.keep * frm, self.sd)


@dataclass(frozen=True)
class WideningProposal:
    """N(x, (sd + growth * |x|)^2). It is centred on x, and yet not symmetric."""

    sd: float = 0.2
    growth: float = 0.8

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        return rng.normal(x, self.sd + self.growth * np.abs(x))

    def log_q(self, to: Any, frm: Any) -> Any:
        return log_normal(to, frm, self.sd + self.growth * abs(frm))


@dataclass(frozen=True)
class StretchProposal:
    """Uniform between 0 and `reach` times x, for positive x. Some moves cannot be undone."""

    reach: float = 2.0

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        start = as_numbers(x)
        return self.reach * start * (1 - rng.random(start.shape or None))

    def log_q(self, to: Any, frm: Any) -> Any:
        width = self.reach * frm
        return where((to > 0) & (to <= width), -np.log(at_least(width, 1e-300)), -np.inf)


@dataclass(frozen=True)
class DensityOf:
    """A proposal's log density, as a function ``log_q(to, frm)`` to hand to an answer."""

    proposal: Proposal

    def __call__(self, to: Any, frm: Any) -> Any:
        return self.proposal.log_q(np.float64(to), np.float64(frm))
