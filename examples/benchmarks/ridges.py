"""Compare `detect_ridges` with scikit-image's Sato filter, in quality and in time.

    python examples/benchmarks/ridges.py FOLDER [FOLDER ...]

Each FOLDER holds .npz files of a grey `image` with dark lines, and `edges`, their middles as people
drew them. Sato's filter is thinned and cut by hysteresis. It gets the scales and the threshold that
score best on the very images that are scored; `detect_ridges` has its defaults.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import filters, morphology
from timing import median_seconds

from skpolyedge import detect_edges, detect_ridges, find_ridge_lines
from skpolyedge.metrics import edge_f1_score

_TOLERANCE = 2.5  # In pixels. A drawn line is not exact.
_SIGMAS = (1,), (1.5,), (2,), (3,), (1, 2, 3)


def sato_crests(image: np.ndarray, sigmas: tuple[float, ...]) -> np.ndarray:
    """The filter's response where it is highest across the line, and 0 elsewhere."""
    image = image / np.ptp(np.percentile(image, (1, 99)))
    response = ndimage.gaussian_filter(filters.sato(image, sigmas), 1)
    rr, rc, cc = (ndimage.gaussian_filter(response, 1.5, n) for n in ((2, 0), (1, 1), (0, 2)))
    angles = np.arctan2(-2 * rc, cc - rr) / 2
    pixels, across = np.indices(image.shape), np.array([np.cos(angles), np.sin(angles)])
    beside = [ndimage.map_coordinates(response, pixels + k * across, order=1) for k in (1, -1)]
    return response * (response >= np.maximum(*beside))


def f1(truths: list[np.ndarray], found: list[np.ndarray]) -> float:
    truths, found = ([morphology.skeletonize(each) for each in maps] for maps in (truths, found))
    return edge_f1_score(truths, found, tolerance=_TOLERANCE)


def best_sato(images: list[np.ndarray], truths: list[np.ndarray]) -> float:
    scores = []
    for sigmas in _SIGMAS:
        crests = [sato_crests(image, sigmas) for image in images]
        ranked = np.sort(np.concatenate([each[each > 0] for each in crests]))[::-1]
        ranks = sum(map(np.sum, truths)) * np.geomspace(0.05, 1.6, 12)
        for high in ranked.take(ranks.astype(int), mode="clip"):
            for low in high / 2, high * 0.7:
                found = [filters.apply_hysteresis_threshold(_wide(c), low, high) for c in crests]
                scores.append(
                    f1(truths, [k & (c > low) for k, c in zip(found, crests, strict=True)])
                )
    return max(scores)


def _wide(crests: np.ndarray) -> np.ndarray:
    """scikit-image's hysteresis does not follow a line across corners."""
    return ndimage.maximum_filter(crests, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    for folder in parser.parse_args().folders:
        files = [np.load(path) for path in sorted(folder.glob("*.npz"))]
        if not files:
            parser.error(f"{folder} holds no .npz files")
        images, truths = [f["image"].astype(float) for f in files], [f["edges"] for f in files]
        ours = f1(truths, [detect_ridges(image, thin=True) for image in images])
        edges = f1(truths, [detect_edges(image, thin=True) for image in images])
        peer = best_sato(images, truths)
        print(f"{folder.name:10} F1: detect_ridges {ours:.3f}  Sato {peer:.3f}  edges {edges:.3f}")

    image = np.pad(images[0], (0, 512), "symmetric")[:512, :512]
    seconds = median_seconds(
        {
            "detect_edges": lambda: detect_edges(image),
            "detect_ridges": lambda: detect_ridges(image),
            "find_ridge_lines": lambda: find_ridge_lines(image, return_width=True),
            "sato, one scale": lambda: filters.sato(image, [2]),
            "sato, its five scales": lambda: filters.sato(image),
        },
        rounds=5,
    )
    for name, each in seconds.items():
        print(f"{name:22} {1000 * each:5.0f} ms at 512², {each / seconds['detect_edges']:.2f}×")


if __name__ == "__main__":
    main()
