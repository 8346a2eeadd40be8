"""A timer for rivals."""

import time
from collections.abc import Callable, Mapping

import numpy as np

_SHORTEST_TURN = 0.2


def median_seconds(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Let the calls take turns. A quick one is repeated, so that it is not timed cold."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            turn_ends = time.perf_counter() + _SHORTEST_TURN
            while (start := time.perf_counter()) < turn_ends:
                call()
                times[name].append(time.perf_counter() - start)
    return {name: float(np.median(seconds)) for name, seconds in times.items()}
