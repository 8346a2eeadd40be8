"""Teach with a few drawn crops, and score on others, beside the defaults.

    python examples/benchmarks/taught.py FOLDER [FOLDER ...] [--crops 1 2 3]

Each FOLDER holds teach_*.npz and score_*.npz, with an `image`, its thin `edges`, and `labels` where
objects were drawn. Edge pixels pair within 2.5 pixels, after thinning. The time of teaching is also
given in units of non-local means on 512 × 512 pixels.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from objects import object_f1
from skimage import morphology, restoration

from skpolyedge import PolySparseEdgeClassifier, detect_edges, segment
from skpolyedge.metrics import edge_f1_score

Crops = list[dict[str, np.ndarray]]
Reader = Callable[[np.ndarray], np.ndarray]


def scores(crops: Crops, edges: Reader, regions: Reader) -> str:
    truths = [morphology.skeletonize(crop["edges"]) for crop in crops]
    lines = [morphology.skeletonize(edges(crop["image"])) for crop in crops]
    text = f"edges {edge_f1_score(truths, lines, tolerance=2.5):.3f}"
    if "labels" in crops[0]:
        found = [regions(crop["image"]) for crop in crops]
        text += f"  objects {object_f1([crop['labels'] for crop in crops], found):.3f}"
    return text


def non_local_means_seconds() -> float:
    image, times = np.random.default_rng(0).normal(size=(512, 512)), []
    for _ in range(3):
        start = time.process_time()
        restoration.denoise_nl_means(image, 5, 6, 0.7, sigma=1)
        times.append(time.process_time() - start)
    return float(np.median(times))


def report(folder: Path, counts: list[int]) -> None:
    teach, score = (
        [dict(np.load(path)) for path in sorted(folder.glob(f"{part}_*.npz"))]
        for part in ("teach", "score")
    )
    if not (teach and score):
        raise SystemExit(f"{folder} needs both teach_*.npz and score_*.npz")
    axis = -1 if teach[0]["image"].ndim == 3 else None
    untaught = scores(
        score,
        lambda image: detect_edges(image, thin=True, channel_axis=axis),
        lambda image: segment(image, channel_axis=axis),
    )
    print(f"{folder.name:12}untaught  {untaught}", flush=True)
    for count in counts:
        model = PolySparseEdgeClassifier(thin=True, channel_axis=axis, random_state=0)
        crops, start = teach[:count], time.process_time()
        model.fit([c["image"] for c in crops], [c.get("labels", c["edges"]) for c in crops])
        seconds = time.process_time() - start
        units = seconds / non_local_means_seconds()
        print(
            f"{folder.name:12}{len(crops)} crop(s) {scores(score, model.predict, model.segment)}"
            f"  scale {model.scale_:g}  {seconds:.0f} s = {units:.0f} ×",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--crops", type=int, nargs="+", default=[3], help="how many to teach with")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        report(folder, arguments.crops)


if __name__ == "__main__":
    main()
