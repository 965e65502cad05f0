"""Ways to shuffle four cards: a fair one, and three with a flaw."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mclab.arrays import IntArray

N_CARDS = 4
Method = Literal["fair", "swap with any", "swap with a later", "cut"]


def shuffle(method: Method, n: int, rng: np.random.Generator) -> IntArray:
    """n independent shuffles of the cards 0, 1, 2, 3, one per row."""
    decks, rows = np.tile(np.arange(N_CARDS), (n, 1)), np.arange(n)
    if method == "cut":
        return (decks + rng.integers(N_CARDS, size=(n, 1))) % N_CARDS
    for i in range(N_CARDS):
        first = {"fair": i, "swap with any": 0, "swap with a later": i + 1}[method]
        if first < N_CARDS:
            j = rng.integers(first, N_CARDS, size=n)
            decks[rows, i], decks[rows, j] = decks[rows, j], decks[rows, i]
    return decks


@dataclass(frozen=True)
class Shuffles:
    """Independent batches of n decks, by index. Unlike an array, this is short to write down."""

    method: Method
    n: int
    seed: int

    def __getitem__(self, index: int) -> IntArray:
        return shuffle(self.method, self.n, np.random.default_rng([self.seed, index]))
