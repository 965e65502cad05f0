"""Small Bayesian networks, and their exact probabilities by enumeration."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.direct.ancestral import BayesianNetwork, Node


def binary_node(name: str, parents: tuple[str, ...], prob_true: ArrayLike) -> Node:
    """A 0/1 node, from P(node = 1) for each combination of its parents' values."""
    p = np.asarray(prob_true, dtype=float)
    return Node(name, parents, np.stack([1 - p, p], axis=-1))


def sprinkler() -> BayesianNetwork:
    """Cloud makes rain likelier and the sprinkler less likely; either one wets the grass."""
    return BayesianNetwork(
        [
            binary_node("cloudy", (), 0.5),
            binary_node("sprinkler", ("cloudy",), [0.5, 0.1]),
            binary_node("rain", ("cloudy",), [0.2, 0.8]),
            binary_node("wet", ("sprinkler", "rain"), [[0.0, 0.9], [0.9, 0.99]]),
        ]
    )


def joint_table(network: BayesianNetwork) -> FloatArray:
    """The probability of every joint state, with one axis per node."""
    shape = [network.n_values(name) for name in network.names]
    state = dict(zip(network.names, np.indices(shape), strict=True))
    joint = np.ones(shape)
    for name, table in network.tables.items():
        joint *= table[tuple(state[node] for node in (*network.parents[name], name))]
    return joint


def exact_probability(
    network: BayesianNetwork, event: Mapping[str, int], given: Mapping[str, int] | None = None
) -> float:
    """P(event | given), by summing over all joint states."""
    joint = joint_table(network)
    state = dict(zip(network.names, np.indices(joint.shape), strict=True))

    def restrict(table: FloatArray, assignment: Mapping[str, int]) -> FloatArray:
        network.require_values(assignment)
        for name, value in assignment.items():
            table = table * (state[name] == value)
        return table

    consistent = restrict(joint, given or {})
    if not consistent.any():
        raise ValueError(f"The evidence {given} has probability zero.")
    return float(restrict(consistent, event).sum() / consistent.sum())


def burglar_alarm(
    p_burglary: float, p_quake: float, p_alarm: ArrayLike, p_call: ArrayLike
) -> BayesianNetwork:
    """A burglary or an earthquake may set off an alarm, which may prompt a neighbour to call.

    The chance of the alarm is `p_alarm[burglary][quake]`, and that of a call is `p_call[alarm]`.
    """
    return BayesianNetwork(
        [
            binary_node("burglary", (), p_burglary),
            binary_node("quake", (), p_quake),
            binary_node("alarm", ("burglary", "quake"), p_alarm),
            binary_node("call", ("alarm",), p_call),
        ]
    )
