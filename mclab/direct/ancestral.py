"""Ancestral sampling of a discrete Bayesian network (chapter 2).

A joint distribution that factors as p(x) = prod_i p(x_i | parents of i) is sampled one node at
a time, parents first. Evidence breaks that order, because it changes the law of its ancestors.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, IntArray, probability_vector, require_count
from mclab.direct.accepted import Accepted
from mclab.errors import AssumptionError


class Node(NamedTuple):
    """A variable with values 0, 1, ...: `table[a, b][k]` is P(node = k | parents = a, b)."""

    name: str
    parents: tuple[str, ...]
    table: ArrayLike


class BayesianNetwork:
    """Discrete nodes, listed so that every parent comes before its children.

    `parents` and `tables` hold those of each `Node`, by its name.
    """

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.parents: dict[str, tuple[str, ...]] = {}
        self.tables: dict[str, FloatArray] = {}
        for node in nodes:
            self._add(node)

    @property
    def names(self) -> list[str]:
        """The nodes' names, parents first."""
        return list(self.tables)

    def n_values(self, name: str) -> int:
        """How many values the node takes."""
        return int(self.tables[name].shape[-1])

    def conditional(self, name: str, state: Mapping[str, IntArray]) -> FloatArray:
        """The probabilities of a node's values, given its parents' values in each draw."""
        return self.tables[name][tuple(state[parent] for parent in self.parents[name])]

    def require_values(self, assignment: Mapping[str, int]) -> None:
        """Raise unless `assignment` gives possible values to nodes of this network."""
        for name, value in assignment.items():
            if name not in self.tables:
                raise ValueError(f"The network has no node {name!r}, only {self.names}.")
            if value not in range(self.n_values(name)):
                raise ValueError(f"{name} runs from 0 to {self.n_values(name) - 1}, not {value}.")

    def _add(self, node: Node) -> None:
        if node.name in self.tables:
            raise ValueError(f"Two nodes are named {node.name!r}.")
        for parent in node.parents:
            if parent not in self.tables:
                raise ValueError(f"List {parent!r} before its child {node.name!r}.")
        table = np.asarray(node.table, dtype=float)
        sizes = tuple(self.n_values(parent) for parent in node.parents)
        if table.ndim == 0 or table.shape[:-1] != sizes:
            raise ValueError(
                f"The table of {node.name!r} needs an axis per parent, of sizes {sizes}, and a "
                f"last axis for its own values, but has shape {table.shape}."
            )
        for row in table.reshape(-1, table.shape[-1]):
            probability_vector(row, f"each row of the table of {node.name!r}")
        self.parents[node.name], self.tables[node.name] = tuple(node.parents), table


def sample_network(
    network: BayesianNetwork, n: int, rng: np.random.Generator
) -> dict[str, IntArray]:
    """Draw n joint states, as one array of n values for each node."""
    require_count(n)
    state: dict[str, IntArray] = {}
    for name in network.names:
        cdf = np.cumsum(network.conditional(name, state), axis=-1)
        # Invert each draw's own CDF by counting the steps at or below its uniform.
        state[name] = np.sum(cdf / cdf[..., -1:] <= rng.random((n, 1)), axis=-1)
    return state


def sample_given(
    network: BayesianNetwork,
    evidence: Mapping[str, int],
    n_proposals: int,
    rng: np.random.Generator,
) -> Accepted[dict[str, IntArray]]:
    """Draw `n_proposals` joint states and keep those that agree with `evidence`.

    `evidence` maps nodes' names to their observed values. The draws are as from `sample_network`,
    and the acceptance rate estimates the probability of the evidence.
    """
    require_count(n_proposals, "n_proposals", minimum=1)
    network.require_values(evidence)
    state = sample_network(network, n_proposals, rng)
    agrees = np.ones(n_proposals, dtype=bool)
    for name, value in evidence.items():
        agrees &= state[name] == value
    if not agrees.any():
        raise AssumptionError(
            f"None of {n_proposals:,} draws agreed with {dict(evidence)}: the evidence is "
            "impossible, or so rare that it needs more proposals."
        )
    return Accepted({name: values[agrees] for name, values in state.items()}, float(agrees.mean()))
