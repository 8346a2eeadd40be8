"""
A depth map with holes and creases
==================================

A depth camera sees planes, which meet in steps and in creases, and it drops pixels. NaN marks
those as missing: they have no say in the fit, the denoised map fills them in, and neither a hole
nor its outline is an edge. A stereo camera also reports depth in steps that grow with the distance,
and some pixels are wild. The steps count as noise, and the wild pixels as missing.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

from skpolyedge import decompose, detect_edges

rows, columns = np.mgrid[:200, :260]
# The corner of a room, in millimetres: the nearest of two walls and a floor, and a round sign.
depth = np.minimum.reduce([2400 + 5 * columns, 3700 - 5 * columns, 3900 - 9 * rows]).astype(float)
radius = np.hypot(rows - 55, columns - 190)
depth = np.where(radius < 34, 2200 + 2 * (columns - 190), depth)

rng = np.random.default_rng(0)
disparity = np.round(400_000 / depth + rng.normal(0, 0.2, depth.shape))
measured = 400_000 / disparity
wild = rng.random(depth.shape) < 0.003
measured[wild] = rng.uniform(1000, 4000, wild.sum())
holes = ndimage.gaussian_filter(rng.normal(size=depth.shape), 3) > 0.18
holes |= rng.random(depth.shape) < 0.01
measured[holes] = np.nan

result = decompose(measured)
edges = detect_edges(result, thin=True)
error = result.denoised - depth
print(f"Noise: {result.sigma:.1f} mm. Median error: {np.median(abs(error)):.1f} mm.")
print(f"Left out as wild: {result.outliers.sum()} pixels of {np.sum(wild & ~holes)}.")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.3), layout="constrained")
axes[0].imshow(measured, vmin=depth.min(), vmax=depth.max())
axes[0].set_title("Measured, with holes in white")
shown = axes[1].imshow(result.denoised, vmin=depth.min(), vmax=depth.max())
axes[1].set_title("Denoised and filled in")
axes[2].imshow(np.where(edges, 1, 0.15 * holes), cmap="gray_r", vmin=0, vmax=1)
axes[2].set_title("Steps and creases, with holes in grey")
figure.colorbar(shown, ax=axes[0], location="left", label="Depth (mm)", shrink=0.85)
plt.setp(axes, xticks=[], yticks=[])
plt.show()
