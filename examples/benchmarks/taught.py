"""Teach with a few drawn crops, and score on others, beside the defaults.

    python examples/benchmarks/taught.py FOLDER [FOLDER ...] [--crops 1 2 3]

Each FOLDER holds teach_*.npz and score_*.npz, with an `image`, its thin `edges`, and `labels` where
objects were drawn. Those on a ground are also taught from strokes, made from the labels. Edge
pixels pair within 2.5 pixels, after thinning. The time of teaching is also given in units of non-
local means on 512 × 512 pixels.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from objects import object_f1
from scipy import ndimage
from skimage import draw, measure, morphology, restoration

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


def scribbles(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Strokes three pixels wide: along ten objects, and twelve on the ground beside some."""
    strokes = np.zeros(labels.shape, np.uint8)

    def add(
        middle: np.ndarray, angle: float, length: float, within: np.ndarray, value: int
    ) -> None:
        half = length / 2 * np.array([np.cos(angle), np.sin(angle)])
        ends = np.clip([middle - half, middle + half], 0, np.array(labels.shape) - 1)
        pen = np.zeros(labels.shape, bool)
        pen[draw.line_nd(*ends)] = True
        strokes[ndimage.binary_dilation(pen) & within] = value

    large = [region for region in measure.regionprops(labels) if region.area > 30]
    for region in (large[index] for index in rng.permutation(len(large))[:10]):
        core = ndimage.binary_erosion(labels == region.label)
        add(np.array(region.centroid), region.orientation, 0.8 * region.axis_major_length, core, 2)
    gaps = ndimage.distance_transform_edt(labels == 0)
    for middle in rng.choice(np.argwhere((gaps > 2) & (gaps < 12)), 12):
        add(middle, rng.uniform(0, np.pi), 40, gaps > 2, 1)
    return strokes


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
    full = [crop.get("labels", crop["edges"]) for crop in teach]
    cases = {f"{count} crop(s)": ("auto", full[:count]) for count in counts}
    if "labels" in teach[0] and not full[0].all():
        rng = np.random.default_rng(0)
        cases["strokes"] = "scribbles", [scribbles(labels.astype(int), rng) for labels in full]
    for name, (target, drawings) in cases.items():
        model = PolySparseEdgeClassifier(
            target=target, thin=True, channel_axis=axis, random_state=0
        )
        start = time.process_time()
        model.fit([crop["image"] for crop in teach[: len(drawings)]], drawings)
        seconds = time.process_time() - start
        print(
            f"{folder.name:12}{name:10}{scores(score, model.predict, model.segment)}"
            f"  scale {model.scale_:g}  {model.n_iter_} steps"
            f"  {seconds:.0f} s = {seconds / non_local_means_seconds():.0f} ×",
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
