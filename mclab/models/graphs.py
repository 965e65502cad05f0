"""A network that can only be crawled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mclab.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Friends:
    """Called with a member's number, it lists their friends. Each pair is a mutual friendship."""

    pairs: tuple[tuple[int, int], ...]

    @cached_property
    def lists(self) -> dict[int, list[int]]:
        """Each member's friends, by the member's number."""
        lists: dict[int, list[int]] = {}
        for a, b in self.pairs:
            lists.setdefault(a, []).append(b)
            lists.setdefault(b, []).append(a)
        return dict(sorted(lists.items()))

    @cached_property
    def members(self) -> IntArray:
        """The members' numbers, in increasing order."""
        return np.array(list(self.lists))

    @cached_property
    def table(self) -> FloatArray:
        """1 where two members, in the order of `members`, are friends, and 0 elsewhere."""
        return np.array([np.isin(self.members, row) for row in self.lists.values()], dtype=float)

    def __call__(self, member: Any) -> IntArray:
        number = member if isinstance(member, int) else np.asarray(member).item()
        if number not in self.lists:
            raise ValueError(f"there is no member numbered {number}")
        return np.array(self.lists[number])
