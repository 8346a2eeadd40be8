"""Lead Dask through the chunks slab by slab, so that it holds only a few slabs for their halos.

Left alone it may visit them in a scattered order, and hold half the input. Neither device here
makes one chunk's solve wait for another's.
"""

from operator import add, itemgetter
from typing import Any

import numpy as np

from skpolyedge._run.lazy.chunks import Chunks, Graph

_MOST_SLABS = 256  # There is a task for each, and these run one after another.


class Sweep:
    """Slabs of chunks along the axis that has the most, and the tasks that order them."""

    def __init__(self, chunks: Chunks, graph: Graph, token: str) -> None:
        self._grid, self._graph, self._token = tuple(map(len, chunks)), graph, token
        self._axis = int(np.argmax(self._grid))
        self._count = min(self._grid[self._axis], _MOST_SLABS)

    def slab(self, index: tuple[int, ...]) -> int:
        return index[self._axis] * self._count // self._grid[self._axis]

    def hand_out(self, key: Any) -> list[Any]:
        """For each slab, a key with the value of `key`.

        Dask ranks tasks by the number of paths that lead to them. Along these keys that number
        grows like Fibonacci's, and so outweighs whatever the input's own graph adds.
        """
        keys = [key]
        for slab in range(self._count):
            keys.append((f"hand-out-{self._token}", slab))
            self._graph[keys[-1]] = itemgetter(0), keys[-3:-1]
        return keys[1:]

    def collect(self, name: str) -> Any:
        """The key of a list of all the results ``(name, *index)``.

        Dask would take the arguments of a single task in any order.
        """
        slabs: list[list[Any]] = [[] for _ in range(self._count)]
        for index in np.ndindex(self._grid):
            slabs[self.slab(index)].append((name, *index))
        so_far: Any = []
        for slab, keys in enumerate(slabs):
            self._graph[f"collect-{self._token}", slab] = add, so_far, keys
            so_far = f"collect-{self._token}", slab
        return so_far
