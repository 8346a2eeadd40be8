"""
Against Canny at its best
=========================

Canny's detector blurs the noise away, and the detail with it. Here it has every advantage: a
grid search picks the blur and the two thresholds that best match the edges of the clean
photograph. :func:`~skpolyedge.detect_edges` sees only the noisy one, and keeps its defaults.
Where the edges are mostly fine texture, a Canny tuned like this can come out ahead.

``python examples/plot_versus_canny.py edges.png`` saves the picture.
"""

import argparse
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import data, feature, transform

from skpolyedge import detect_edges
from skpolyedge.metrics import edge_f1_score

parser = argparse.ArgumentParser(description="Find the edges of a noisy photograph.")
parser.add_argument("output", nargs="?", type=Path, help="a picture to write, such as edges.png")
output = parser.parse_args().output
if output and output.suffix.lower() not in (".png", ".jpg", ".pdf", ".svg"):
    parser.error(f"output must end in .png, .jpg, .pdf or .svg; got {output}")

noise = 40
clean = transform.downscale_local_mean(data.camera(), 2)
noisy = clean + np.random.default_rng(0).normal(0, noise, clean.shape)

edges = detect_edges(noisy, thin=True)

# %%
# The reference is Canny's own result on the clean photograph. A pixel counts as found if it lies
# on or beside a reference pixel.

truth = feature.canny(clean, sigma=1, low_threshold=40, high_threshold=80, mode="reflect")


def score(found: np.ndarray) -> float:
    return edge_f1_score(truth, found, tolerance=1.5)


def canny(blur: float, high: float, ratio: float) -> np.ndarray:
    return feature.canny(noisy, blur, ratio * high, high, mode="reflect")


grid = product([1, 1.25, 1.5, 1.75, 2], range(60, 241, 20), [0.35, 0.5, 0.65, 0.8])
best = max(grid, key=lambda setting: score(canny(*setting)))
rival = canny(*best)
print("Canny: sigma {}, high threshold {}, low threshold {} of it".format(*best))
print(f"Edge F1: Canny {score(rival):.3f}, skpolyedge {score(edges):.3f}")

# %%

figure, axes = plt.subplots(1, 3, figsize=(12, 4.4), layout="constrained")
axes[0].imshow(noisy, cmap="gray", vmin=0, vmax=255)
axes[0].set_title(f"A photograph with noise of σ = {noise}")
axes[1].imshow(rival, cmap="gray_r")
axes[1].set_title(f"Canny, tuned on the answer: F1 {score(rival):.2f}")
axes[2].imshow(edges, cmap="gray_r")
axes[2].set_title(f"detect_edges(noisy, thin=True): F1 {score(edges):.2f}")
plt.setp(axes, xticks=[], yticks=[])

if output:
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=150)
    print(f"Saved the picture to {output}")
else:
    plt.show()
