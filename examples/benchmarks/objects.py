"""Compare `segment` with a blur and Otsu's threshold, on objects that people outlined.

    python examples/benchmarks/objects.py FOLDER

FOLDER holds .npz files of an `image` and its `labels`, with 0 for the background. A region and an
object pair if they share more than half of their union. Each image is scored as it is, and with
four photons a pixel in a typical object and read noise of 1.5. The peer gets its best blur.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import filters
from sklearn.metrics.cluster import contingency_matrix

from skpolyedge import segment


def object_f1(truths: list[np.ndarray], found: list[np.ndarray]) -> float:
    """Pooled over the images. On each side, the largest region is the background."""
    num_pairs = num_objects = 0
    for truth, labels in zip(truths, found, strict=True):
        common = contingency_matrix(truth.ravel(), labels.ravel())
        true_sizes, sizes = common.sum(1), common.sum(0)
        is_pair = 3 * common > np.add.outer(true_sizes, sizes)
        is_pair[true_sizes.argmax()] = is_pair[:, sizes.argmax()] = False
        num_pairs += is_pair.sum()
        num_objects += len(true_sizes) + len(sizes) - 2
    return float(2 * num_pairs / num_objects)


def otsu(image: np.ndarray, blur: float) -> np.ndarray:
    smooth = ndimage.gaussian_filter(image, blur)
    return ndimage.label(ndimage.binary_fill_holes(smooth > filters.threshold_otsu(smooth)))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    files = [np.load(path) for path in sorted(parser.parse_args().folder.glob("*.npz"))]
    if not files:
        parser.error("the folder holds no .npz files")
    images, truths = [f["image"].astype(float) for f in files], [f["labels"] for f in files]
    rng = np.random.default_rng(0)
    dim = [
        rng.normal(rng.poisson(4 * image / np.median(image[truth > 0])), 1.5)
        for image, truth in zip(images, truths, strict=True)
    ]
    for name, frames in ("As they are", images), ("Dim", dim):
        ours = object_f1(truths, [segment(frame) for frame in frames])
        blurs = 0, 0.5, 1, 1.5, 2, 2.5, 3, 4
        peer = max(object_f1(truths, [otsu(frame, blur) for frame in frames]) for blur in blurs)
        print(f"{name:12} skpolyedge {ours:.3f}  blur and Otsu {peer:.3f}")


if __name__ == "__main__":
    main()
