"""Measure `segment_objects`: its time and memory, and its F1 on objects that people outlined.

    python examples/benchmarks/objects.py [FOLDER ...] [--dark]

A FOLDER holds .npz files of an `image` and its `labels`, with 0 for the ground. A found object and
a drawn one pair if they share more than half of their union. Bright images are also scored with
four photons a pixel in a typical object and read noise of 1.5. The peer, Otsu's threshold with or
without a watershed, gets its best settings for each set. Without a folder, it measures the cost.
"""

import argparse
import time
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import feature, filters, segmentation
from skimage.metrics import contingency_table
from timing import median_seconds

from skpolyedge import detect_edges, segment, segment_objects
from skpolyedge._tables import object_table


def object_f1(truths: list[np.ndarray], found: list[np.ndarray]) -> float:
    """Pooled over the images. Where nothing is 0, the largest region is the ground."""
    num_pairs = num_objects = 0
    for truth, labels in zip(truths, found, strict=True):
        if labels.all():
            labels = labels * (labels != np.bincount(labels.ravel()).argmax())
        common = contingency_table(truth, labels).toarray()
        true_sizes, sizes = common.sum(1)[1:], common.sum(0)[1:]
        num_pairs += np.sum(3 * common[1:, 1:] > np.add.outer(true_sizes, sizes))
        num_objects += np.count_nonzero(true_sizes) + np.count_nonzero(sizes)
    return float(2 * num_pairs / num_objects)


def otsu(image: np.ndarray, blur: float, apart: int) -> np.ndarray:
    """With `apart`, parted by a watershed from peaks of the distance that lie so far apart."""
    smooth = ndimage.gaussian_filter(image, blur)
    inside = ndimage.binary_fill_holes(smooth > filters.threshold_otsu(smooth))
    if not apart:
        return ndimage.label(inside)[0]
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(inside), 1.5)
    peaks = feature.peak_local_max(depth, apart, exclude_border=False)
    seeds = np.zeros(image.shape, int)
    seeds[*peaks.T] = np.arange(len(peaks)) + 1
    return segmentation.watershed(-depth, seeds, mask=inside)


def score(folder: Path, *, dark: bool) -> None:
    files = [np.load(path) for path in sorted(folder.glob("*.npz"))]
    images, truths = [f["image"].astype(float) for f in files], [f["labels"] for f in files]
    axis, sets = -1 if images[0].ndim > truths[0].ndim else None, {folder.name: images}
    if not dark:
        rng = np.random.default_rng(0)
        sets[f"{folder.name}, dim"] = [
            rng.poisson(4 * image / np.median(image[truth > 0])) + rng.normal(0, 1.5, image.shape)
            for image, truth in zip(images, truths, strict=True)
        ]
    for name, frames in sets.items():
        objects = [segment_objects(f, dark_objects=dark or None, channel_axis=axis) for f in frames]
        regions = [segment(frame, channel_axis=axis) for frame in frames]
        greys = [(-1 if dark else 1) * (f.mean(axis) if axis else f) for f in frames]
        peer = max(
            object_f1(truths, [otsu(grey, *settings) for grey in greys])
            for settings in product((0.5, 1, 1.5, 2, 3), (0, 4, 7, 12))
        )
        print(
            f"{name:14} segment_objects {object_f1(truths, objects):.3f}  "
            f"segment {object_f1(truths, regions):.3f}  Otsu {peer:.3f}"
        )


def field(side: int) -> np.ndarray:
    """Noisy discs, some of which touch. There are over 50 000 in a side of 4096."""
    rng, is_ground = np.random.default_rng(0), np.ones((side, side), bool)
    middles = np.mgrid[9 : side - 4 : 18, 9 : side - 4 : 18]
    is_ground[*(middles + rng.integers(-4, 5, middles.shape))] = False
    discs = ndimage.distance_transform_edt(is_ground) < 5.5
    return np.float32(rng.normal(ndimage.gaussian_filter(60.0 * discs, 1), 10))


def cost() -> None:
    calls = {call.__name__: partial(call, field(512)) for call in (detect_edges, segment_objects)}
    edges, objects = median_seconds(calls, rounds=7).values()
    print(f"At 512², segment_objects takes {objects / edges:.2f} times as long as detect_edges")
    for side in 512, 1024, 2048, 4096:
        image, start = field(side), time.perf_counter()
        labels = segment_objects(image)
        middle = time.perf_counter()
        object_table(labels, image)
        seconds = np.diff([start, middle, time.perf_counter()]) * 1e6 / image.size
        tracemalloc.start()
        object_table(segment_objects(image), image)
        peak = tracemalloc.get_traced_memory()[1] / image.size
        tracemalloc.stop()
        print(
            f"{side:4}²: {labels.max():5} objects. For each pixel {seconds[0]:.2f} µs, "
            f"{seconds[1]:.2f} µs for the table, and {peak:.0f} bytes"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--dark", action="store_true", help="say that the objects are dark")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        if not any(folder.glob("*.npz")):
            parser.error(f"{folder} holds no .npz files")
        score(folder, dark=arguments.dark)
    if not arguments.folders:
        cost()


if __name__ == "__main__":
    main()
