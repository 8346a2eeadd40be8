"""Generated images that training never saw."""

from collections.abc import Callable, Iterator

import numpy as np
from canvas import Array, Canvas
from mixture import KINDS, draw
from scenes import photograph

_SEED = 1000  # The training sets' seeds count from 0.


def held_out(count: int, only: Callable | None = None) -> Iterator[tuple[Array, Array]]:
    """A noisy image and the band round its edges. The photographs are left out: they were seen."""
    kinds = [kind for kind in KINDS if kind.paint is not photograph and only in (None, kind.paint)]
    for index in range(count):
        canvas = Canvas(np.random.default_rng([_SEED, index]), (192, 192), 1, np.ones(2))
        view = draw(canvas, kinds)
        yield view.noisy[..., 0], view.edges
