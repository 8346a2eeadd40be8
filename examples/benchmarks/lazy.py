"""Time the graph of a lazy ``detect_edges``, as the number of chunks grows. Nothing is solved.

python examples/benchmarks/lazy.py [chunks along a side ...]
"""

import argparse
import time
from collections.abc import Mapping
from typing import Any

import dask.array as da
from dask.order import order

from skpolyedge import detect_edges


def measure(count: int, threshold: Any) -> tuple[int, float, float]:
    """The tasks, the seconds of the call, and those that Dask needs before its first task."""
    image = da.random.default_rng(0).normal(size=(1000 * count,) * 2, chunks=1000)
    start = time.process_time()
    edges = detect_edges(image, thin=True, threshold=threshold)
    built = time.process_time()
    sizes = []

    def plan_only(work: Any, keys: Any, **_: Any) -> list[Any]:
        graph = work if isinstance(work, Mapping) else work.__dask_graph__()
        sizes.append(len(order(dict(graph))))
        return [None]

    edges.compute(scheduler=plan_only)
    return sizes[0], built - start, time.process_time() - built


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[25, 50, 100])
    counts = parser.parse_args().counts
    measure(2, None)  # The imports.
    print(f"{'chunks':>10} {'threshold':>10} {'tasks':>8} {'call, s':>8} {'Dask plans, s':>14}")
    for threshold in None, 0.2:
        for count in counts:
            tasks, call, plan = measure(count, threshold)
            grid = f"{count} × {count}"
            print(f"{grid:>10} {threshold!s:>10} {tasks:8} {call:8.1f} {plan:14.1f}", flush=True)


if __name__ == "__main__":
    main()
