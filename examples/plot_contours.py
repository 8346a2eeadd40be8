"""
Measuring diameters under noise and blur
========================================

:func:`~skpolyedge.find_edge_contours` gives edges as curves, to a few hundredths of a pixel. Here
six beads lie on an uneven ground, behind a lens with a blur of 1.5 pixels. A threshold makes a
bead larger where the ground is brighter, and the blur shrinks the small ones. The curves allow
for both.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import filters, measure

from skpolyedge import find_edge_contours
from skpolyedge.plot import plot_contours

centres = np.array(
    [(30.3, 28.6), (31.8, 84.2), (33.5, 146.7), (96.1, 36.4), (98.7, 95.9), (97.2, 152.3)]
)
diameters = np.array([14.6, 23.2, 36.9, 42.4, 29.5, 18.1])

# Drawn four times as fine, so that a pixel on an edge holds its true share of each side.
fine = np.moveaxis(np.indices((528, 736)) + 0.5, 0, -1) / 4 - 0.5
depths = diameters / 2 - np.linalg.norm(fine[:, :, None] - centres, axis=-1)
scene = 100 * np.clip(4 * depths.max(-1) + 0.5, 0, 1) + fine @ (0.05, 0.2)
clean = measure.block_reduce(ndimage.gaussian_filter(scene, 4 * 1.5), 4, np.mean)
image = clean + np.random.default_rng(0).normal(0, 5, clean.shape)

contours = find_edge_contours(image)
smooth = filters.gaussian(image, 1)
level_lines = measure.find_contours(smooth, filters.threshold_otsu(smooth))


def area_round(centre: np.ndarray, curves: list[np.ndarray]) -> float:
    """The area of the closed curve round a point, by the shoelace formula."""
    closed = [curve for curve in curves if (curve[0] == curve[-1]).all()]
    rows, columns = min(closed, key=lambda curve: np.linalg.norm(curve.mean(0) - centre)).T
    return abs(rows[:-1] @ columns[1:] - rows[1:] @ columns[:-1]) / 2


areas = {
    name: np.array([area_round(centre, curves) for centre in centres])
    for name, curves in (("find_edge_contours", contours), ("Otsu's level line", level_lines))
}
true_areas = np.pi * diameters**2 / 4
print(f"{'true diameter':>13}{'measured':>10}{'true area':>11}{'measured':>10}")
for diameter, true, area in zip(diameters, true_areas, areas["find_edge_contours"], strict=True):
    print(f"{diameter:13.2f}{2 * np.sqrt(area / np.pi):10.2f}{true:11.1f}{area:10.1f}")

# %%

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
plot_contours(image, contours, ax=left)
left.set_title("Beads, and their contours")
right.axhline(0, color="grey", linewidth=0.8)
for (name, found), marker in zip(areas.items(), "os", strict=True):
    right.plot(diameters, 100 * (found / true_areas - 1), marker, label=name)
right.set(xlabel="True diameter (pixels)", ylabel="Error in area (%)")
right.legend()
plt.show()
