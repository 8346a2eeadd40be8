"""
Measuring segments with regionprops
===================================

:func:`~skpolyedge.segment` cuts an image into the closed regions that its edges enclose,
so shading does not split a region. Its labels go straight into
:func:`skimage.measure.regionprops`.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage.measure import regionprops

from skpolyedge import segment
from skpolyedge.datasets import make_piecewise_polynomial

noisy, truth, _ = make_piecewise_polynomial((192, 256), n_regions=7, noise=20, random_state=3)
labels = segment(noisy)
regions = regionprops(labels, intensity_image=noisy)

print(f"{len(regions)} regions found, of {truth.max()}")
print(f"{'label':>5}{'mean':>8}{'area':>8}{'true area':>11}")
for region in regions:
    match = np.bincount(truth[labels == region.label]).argmax()
    true_area = np.sum(truth == match)
    print(f"{region.label:5}{region.intensity_mean:8.1f}{region.area:8.0f}{true_area:11}")

# %%

figure, axes = plt.subplots(1, 2, figsize=(10, 4.1), layout="constrained")
axes[0].imshow(noisy, cmap="gray")
axes[0].set_title("Shaded regions, with noise")
axes[1].imshow((labels - 1) % 12, cmap="Set3", vmin=0, vmax=11, interpolation="nearest")
axes[1].set_title("Segments, with their areas in pixels")
for region in regions:
    # The centroid of a bent region may lie outside it, so label the point farthest from its border.
    inside = ndimage.distance_transform_edt(np.pad(labels == region.label, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(inside.argmax(), inside.shape)
    axes[1].text(column, row, f"{region.area:.0f}", ha="center", va="center")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
