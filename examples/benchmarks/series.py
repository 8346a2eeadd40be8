"""Compare change points on generated series with those of ruptures.

    python examples/benchmarks/series.py [--count 20]

The score is F1 over all series of a kind, where a change counts within five samples. skpolyedge
keeps its defaults. ruptures gets each series in units of its noise, and the cost and penalty that
score best: for each kind, and for all kinds together. The second table gives the share of series
without any change in which skpolyedge reports one.
"""

import argparse
from collections.abc import Callable
from functools import cache

import numpy as np
import ruptures
from scipy.signal import lfilter
from scipy.stats import median_abs_deviation
from tqdm import tqdm

from skpolyedge import detect_edges

Generator = np.random.Generator
Series = tuple[np.ndarray, np.ndarray]  # The values, and the true change points.
LENGTH, MARGIN = 400, 5
T = np.arange(LENGTH)
PENALTIES = 2 ** np.arange(0, 12, 0.5)


def white(rng: Generator) -> np.ndarray:
    return rng.normal(size=LENGTH)


def correlated(rng: Generator, correlation: float = 0.7) -> np.ndarray:
    shocks = rng.normal(0, np.sqrt(1 - correlation**2), 2 * LENGTH)
    return lfilter([1], [1, -correlation], shocks)[LENGTH:]


def spiky(rng: Generator) -> np.ndarray:
    spikes = rng.choice([-1, 1], LENGTH) * rng.uniform(5, 30, LENGTH)
    return white(rng) + spikes * (rng.random(LENGTH) < 0.02)


def walk(rng: Generator) -> np.ndarray:
    return white(rng).cumsum()


def wave(rng: Generator) -> np.ndarray:
    return 8 * np.sin(T / rng.uniform(20, 50) + rng.uniform(0, 7)) + white(rng)


def steps(rng: Generator, least: float, most: float, count: int = 4) -> Series:
    places = ((np.arange(1, count + 1) + rng.uniform(-0.3, 0.3, count)) / (count + 1)) * LENGTH
    heights = rng.uniform(least, most, count) * rng.choice([-1, 1], count)
    return np.r_[0, heights.cumsum()][np.digitize(T, places.astype(int))], places.astype(int)


def steps_in(
    noise: Callable[[Generator], np.ndarray], least: float, most: float, count: int = 4
) -> Callable[[Generator], Series]:
    def make(rng: Generator) -> Series:
        levels, places = steps(rng, least, most, count)
        return levels + noise(rng), places

    return make


def counts(rng: Generator) -> Series:
    log_rates, places = steps(rng, 0.7, 2)
    return rng.poisson(np.exp(log_rates - log_rates.min())), places


def readings(rng: Generator) -> Series:
    levels, places = steps(rng, 0.7, 2)
    return np.round(levels + rng.random() + 0.25 * white(rng)), places


def creases(rng: Generator) -> Series:
    slopes, places = steps(rng, 0.2, 0.5, 3)
    return slopes.cumsum() + white(rng), places


WITH_CHANGES = {
    "Steps": steps_in(white, 2, 4),
    "Faint steps": steps_in(white, 1, 1.5),
    "Many steps": steps_in(white, 2, 4, 19),
    "Correlated noise": steps_in(correlated, 3, 6),
    "Spikes": steps_in(spiky, 2, 4),
    "Counts": counts,
    "Whole-number readings": readings,
    "Changes of slope": creases,
    "Steps on a wave": steps_in(wave, 5, 10, 2),
    "Jumps in a random walk": steps_in(walk, 8, 16, 2),
}
WITHOUT_CHANGES = {
    "White noise": white,
    "Correlated noise": correlated,
    "Drift under white noise": lambda rng: correlated(rng, 0.9) + white(rng),
    "Spikes": spiky,
    "Counts": lambda rng: rng.poisson(10 ** rng.uniform(-1, 2), LENGTH),
    "Whole-number readings": lambda rng: np.round(rng.random() + 0.25 * white(rng)),
    "Random walk": walk,
    "Wave": wave,
    "Growth": lambda rng: np.exp(T / 100) * (1 + 0.05 * white(rng)),
}


def ours(values: np.ndarray) -> np.ndarray:
    return np.flatnonzero(detect_edges(values))


def theirs(values: np.ndarray) -> dict[tuple[str, float], list[int]]:
    """The change points under each cost and penalty."""
    moves = np.diff(values)
    values = values / ((median_abs_deviation(moves, scale="normal") or moves.std() or 1) / 2**0.5)
    searches = {
        "l2": ruptures.KernelCPD("linear").fit(values),
        "rbf": ruptures.KernelCPD("rbf").fit(values),
        "l1": ruptures.Pelt("l1").fit(values),
        "linear": ruptures.Pelt("linear", min_size=3).fit(np.c_[values, T, np.ones(LENGTH)]),
    }
    for name in "l1", "linear":  # Every penalty asks for the same costs.
        searches[name].cost.error = cache(searches[name].cost.error)
    return {
        (name, penalty): search.predict(pen=penalty)[:-1]
        for name, search in searches.items()
        for penalty in PENALTIES[: 10 if name in ("rbf", "l1") else None]
    }


def f1_score(truths: list[np.ndarray], answers: list) -> float:
    hits = 0
    for truth, answer in zip(truths, answers, strict=True):
        unused = set(answer)
        for place in truth:
            if near := [found for found in unused if abs(found - place) <= MARGIN]:
                unused.remove(min(near))
                hits += 1
    return 2 * hits / sum(map(len, truths + answers))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=20, help="series of each kind")
    count = parser.parse_args().count

    our_scores, their_scores = {}, {}
    for kind, make in tqdm(WITH_CHANGES.items(), leave=False, disable=None):
        series = [make(np.random.default_rng(1000 + seed)) for seed in range(count)]
        truths, runs = [truth for _, truth in series], [theirs(values) for values, _ in series]
        our_scores[kind] = f1_score(truths, [ours(values) for values, _ in series])
        their_scores[kind] = {key: f1_score(truths, [run[key] for run in runs]) for key in runs[0]}
    overall = max(runs[0], key=lambda key: sum(row[key] for row in their_scores.values()))

    print(f"{'F1':24}{'skpolyedge':>12}{'ruptures, one setting':>24}{'best for the kind':>20}")
    for kind, row in their_scores.items():
        best = max(row, key=row.get)
        scores = f"{our_scores[kind]:12.2f}{row[overall]:24.2f}{row[best]:20.2f}"
        print(f"{kind:24}{scores}  ({best[0]}, {best[1]:.0f})")
    print(f"The one setting: cost {overall[0]}, penalty {overall[1]:.0f}.\n")

    print(f"False alarms in {10 * count} series of each kind")
    for kind, make in WITHOUT_CHANGES.items():
        alarms = [len(ours(make(np.random.default_rng(2000 + i)))) > 0 for i in range(10 * count)]
        print(f"{kind:24}{np.mean(alarms):12.1%}")


if __name__ == "__main__":
    main()
