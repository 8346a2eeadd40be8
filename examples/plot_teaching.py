"""
Teaching it your own edges
==========================

These cells have a bright halo and a dark nucleus, and lie among scratches. The defaults find all
of those edges. One drawn image tells :class:`~skpolyedge.PolySparseEdgeClassifier` that only the
outline of a cell counts. The scene is easy, so a few steps do; real images need the default
``max_iter``.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import draw

from skpolyedge import PolySparseEdgeClassifier, detect_edges


def cells(seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    labels, image = np.zeros((192, 192), int), np.zeros((192, 192))
    for ends in rng.integers(192, size=(8, 4)):
        image[draw.line(*ends)] = 2
    for label, place in enumerate(np.ndindex(4, 4), start=1):
        centre, radii = 48 * np.array(place) + rng.uniform(19, 29, 2), rng.uniform(9, 15, 2)
        turn = rng.uniform(0, np.pi)
        for size, brightness in (radii + 4, 1), (radii, 0.3), (radii / 2.5, -0.6):
            image[draw.ellipse(*centre, *size, image.shape, turn)] = brightness
        labels[draw.ellipse(*centre, *radii, image.shape, turn)] = label
    return ndimage.gaussian_filter(image, 0.8) + rng.normal(0, 0.15, image.shape), labels


(example, drawing), (image, truth) = cells(0), cells(1)
model = PolySparseEdgeClassifier(max_iter=60, random_state=0).fit([example], [drawing])
labels = model.segment(image)
print(f"{labels.max()} cells found, of {truth.max()}")

# %%

figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
axes[0].imshow(example, cmap="gray")
axes[0].contour(drawing > 0, [0.5], colors="tab:orange", linewidths=1)
axes[0].set_title("The drawn example")
axes[1].imshow(detect_edges(image, thin=True), cmap="gray_r")
axes[1].set_title("Another image, untaught")
axes[2].imshow(image, cmap="gray")
for curve in model.find_contours(image):
    axes[2].plot(curve[:, 1], curve[:, 0], color="tab:cyan", linewidth=1)
axes[2].set_title("The same, taught")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
