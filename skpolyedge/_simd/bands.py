"""Share a chain of passes among threads. One pass alone is done sooner than it is handed over."""

import threading
from collections.abc import Callable, Sequence

from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads


def in_bands(passes: Callable[..., Planes], inputs: Sequence[Planes], reach: int) -> Planes:
    """``passes(*inputs)``, with each thread doing all the passes on a band of rows.

    The result is the same for any number of bands if it depends on no row over `reach` away.
    """
    first = inputs[0]
    if first.threads.num_bands(first.height, first.width, least=2 * reach) == 1:
        return passes(*inputs)
    whole: list[Planes] = []
    lock = threading.Lock()

    def band(rows: slice, threads: Threads) -> None:
        top = max(rows.start - reach, 0)
        outer = slice(top, rows.stop + reach)
        parts = [
            Planes(planes.array[outer if planes.height > 1 else slice(None)], planes.width, threads)
            for planes in inputs
        ]
        result = passes(*parts).array
        with lock:  # The first to finish knows the result's shape.
            if not whole:
                array = first.threads.scratch.empty((first.height, *result.shape[1:]), result.dtype)
                whole.append(Planes(array, first.width, first.threads))
        whole[0].array[rows] = result[rows.start - top : rows.stop - top]

    first.threads.over_rows(band, first.height, first.width, least=2 * reach)
    return whole[0]
