"""
Against Canny at its best
=========================

Three real images, with noise as their instruments would add it in poor conditions. Canny's
detector has every advantage: for each image, a grid search picks the blur, the two thresholds and
whether a median comes first, and the answer to match is Canny's own result on the clean image.
:func:`~skpolyedge.detect_edges` sees only the noisy one, and keeps its defaults. On one plain
outline, or where the edges are mostly fine texture, a Canny tuned like this can come out ahead.

``python examples/plot_versus_canny.py edges.png`` saves the picture.
"""

import argparse
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data, feature, transform
from skimage.morphology import skeletonize

from skpolyedge import detect_edges
from skpolyedge.metrics import edge_f1_score

parser = argparse.ArgumentParser(description="Find the edges of three noisy images.")
parser.add_argument("output", nargs="?", type=Path, help="a picture to write, such as edges.png")
output = parser.parse_args().output
if output and output.suffix.lower() not in (".png", ".jpg", ".pdf", ".svg"):
    parser.error(f"output must end in .png, .jpg, .pdf or .svg; got {output}")

rng = np.random.default_rng(0)
photo = transform.downscale_local_mean(data.camera(), 2)[16:226]
cell = transform.downscale_local_mean(data.cell(), 2)[140:235, 130:250]
disparity = data.stereo_motorcycle()[2][40:460:2, 130:690:2].astype(float)
nearest = ndimage.distance_transform_edt(~np.isfinite(disparity), return_indices=True)[1]
depth = 4 * disparity[*nearest]


def in_low_light(image: np.ndarray, brightest: float) -> np.ndarray:
    """With so many photons for white, and one pixel in fifty hot."""
    counts = rng.poisson(image / 255 * brightest) * 255 / brightest
    return np.where(rng.random(image.shape) < 0.02, 600, counts)


# The clean image, the noisy one, and the blur at which Canny's detector reads the clean one.
cases = {
    "Low light, with hot pixels": (photo, in_low_light(photo, 30), 1.2),
    "A depth map, with 12 % noise": (depth, rng.normal(depth, 0.12 * np.ptp(depth)), 1),
    "A dim cell, with hot pixels": (cell, in_low_light(cell, 10), 3),
}

# %%
# A pixel counts as found if it lies on or beside a pixel of the answer, both being thinned.


def score(truth: np.ndarray, found: np.ndarray) -> float:
    return edge_f1_score(skeletonize(truth), skeletonize(found), tolerance=1.5)


def best_canny(noisy: np.ndarray, truth: np.ndarray) -> np.ndarray:
    trials = []
    for image, blur in product((noisy, ndimage.median_filter(noisy, 3)), (0.7, 1, 1.4, 2, 3, 4, 6)):
        smooth = ndimage.gaussian_filter(image, blur)
        ridges = np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1))
        ridges *= feature.canny(image, blur, 1e-6, 1e-6, mode="reflect")
        ranked = np.sort(ridges, axis=None)[::-1]
        for share, low in product((0.2, 0.35, 0.5, 0.65, 0.8, 0.95), (0.4, 0.55, 0.7, 0.85)):
            high = ranked[int(share * truth.sum())]
            lines = ndimage.label(ridges > low * high, np.ones((3, 3)))[0]
            trials.append(np.isin(lines, lines[ridges > high]))
    return max(trials, key=lambda found: score(truth, found))


figure, axes = plt.subplots(3, 3, figsize=(10.5, 9), layout="constrained")
for (left, middle, right), (title, (clean, noisy, blur)) in zip(axes, cases.items(), strict=True):
    truth = feature.canny(clean, blur, 25, 50, mode="reflect")
    left.imshow(noisy, cmap="gray", vmin=0, vmax=300)
    left.set_title(title)
    for ax, name, edges in (
        (middle, "Canny, tuned on the answer", best_canny(noisy, truth)),
        (right, "detect_edges, untuned", detect_edges(noisy, thin=True)),
    ):
        ax.imshow(edges, cmap="gray_r")
        ax.set_title(f"{name}: F1 {score(truth, edges):.2f}")
        print(f"{title}. {ax.get_title()}")
plt.setp(axes, xticks=[], yticks=[])

if output:
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=110)
    print(f"Saved the picture to {output}")
else:
    plt.show()
