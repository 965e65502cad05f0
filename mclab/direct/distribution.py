"""What a sampler needs of a proposal, a prior or a term of a mixture."""

from typing import Any, Protocol


class Distribution(Protocol):
    """Something to draw from and evaluate, such as a frozen SciPy distribution."""

    def rvs(self, *, size: Any, random_state: Any) -> Any:
        """`size` independent draws, one per row, made with the generator `random_state`."""

    def logpdf(self, x: Any, /) -> Any:
        """The log density at each row of x."""
