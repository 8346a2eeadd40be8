"""
Which way each option acts
==========================

Start from the defaults, and turn ``smoothing`` first.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data

from skpolyedge import decompose, denoise_polysparse, detect_edges

rng = np.random.default_rng(0)
clean = data.camera()[60:240, 160:340]
noisy = clean + rng.normal(0, 20, clean.shape)

# %%
# ``smoothing``
# -------------
# Larger is smoother: less noise survives, and less detail.

figure, axes = plt.subplots(2, 3, figsize=(9, 6.3), layout="constrained")
for (top, bottom), smoothing in zip(axes.T, [0.5, 1, 2], strict=True):
    result = decompose(noisy, smoothing=smoothing)
    top.imshow(result.denoised, cmap="gray", vmin=0, vmax=255)
    top.set_title(f"smoothing={smoothing}")
    bottom.imshow(detect_edges(result, thin=True), cmap="gray_r")
plt.setp(axes, xticks=[], yticks=[])

# %%
# ``threshold``
# -------------
# A number is a fraction of the strongest edge, and larger keeps fewer. A pair keeps the weak edges
# that are joined to strong ones. ``None`` cuts the probability of an edge in that way.

result = decompose(noisy)
figure, axes = plt.subplots(1, 4, figsize=(11, 3.1), layout="constrained")
for ax, threshold in zip(axes, [None, 0.05, 0.3, (0.05, 0.3)], strict=True):
    ax.imshow(detect_edges(result, threshold=threshold, thin=True), cmap="gray_r")
    ax.set(title=f"threshold={threshold}", xticks=[], yticks=[])

# %%
# ``thin``
# --------
# ``True`` keeps only the ridge of each edge.

figure, axes = plt.subplots(1, 2, figsize=(7, 3.8), layout="constrained")
for ax, thin in zip(axes, [False, True], strict=True):
    ax.imshow(detect_edges(result, thin=thin), cmap="gray_r")
    ax.set(title=f"thin={thin}", xticks=[], yticks=[])

# %%
# ``degree``
# ----------
# Degree 0 makes flat patches, so a slope becomes a staircase. Degree 1, the default, makes planes,
# and degree 2 follows curved shading. The network would hide most of that, so it is off here.

rows, columns = np.mgrid[-1:1:128j, -1:1:128j]
radius = np.hypot(rows, columns)
dome = np.where(radius < 0.75, 230 - 200 * radius**2, 50 + 40 * columns)
noisy_dome = dome + rng.normal(0, 20, dome.shape)

figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for ax, degree in zip(axes, [0, 1, 2], strict=True):
    denoised = denoise_polysparse(noisy_dome, degree=degree, refine=False)
    ax.imshow(denoised, cmap="turbo", vmin=0, vmax=240)
    ax.set(title=f"degree={degree}: RMS error {np.std(denoised - dome):.1f}", xticks=[], yticks=[])

# %%
# ``num_reweights``
# -----------------
# With 0 every jump is shrunk, so small features lose height. Each round lowers the cost of the
# jumps already found, which gives the height back. Without the networks the default is 2.

bars = np.where((np.arange(100) + 16) % 28 < 6, 80.0, 0.0) * np.ones((64, 1))
noisy_bars = bars + rng.normal(0, 20, bars.shape)

figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, num_reweights in zip(axes, [0, 1, 2], strict=True):
    denoised = denoise_polysparse(noisy_bars, num_reweights=num_reweights, refine=False)
    ax.plot(bars[0], color="0.7", drawstyle="steps-mid", label="clean")
    ax.plot(denoised[32], drawstyle="steps-mid", label="denoised")
    ax.set(title=f"num_reweights={num_reweights}", xlabel="Column")
axes[0].set_ylabel("One row of an image of bars")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")

# %%
# ``scale``
# ---------
# How many pixels count as one. ``None`` chooses at each place, so sharp specks keep their edges
# beside a soft outline. A large scale keeps only what is large.

rows, columns = np.indices((240, 240))
cell = 30 * ndimage.gaussian_filter(1.0 * (np.hypot(rows - 120, columns - 120) < 85), 8)
specks = (
    70
    * (np.hypot(rows % 30 - 15, columns % 30 - 15) < 2.5)
    * (np.hypot(rows - 120, columns - 120) < 55)
)
result = decompose(noisy_cell := cell + specks + rng.normal(0, 20, cell.shape))

figure, axes = plt.subplots(1, 4, figsize=(11, 3.1), layout="constrained")
axes[0].imshow(noisy_cell, cmap="gray")
for ax, scale in zip(axes[1:], [None, 1, 10], strict=True):
    ax.imshow(detect_edges(result, scale=scale, thin=True), cmap="gray_r")
    ax.set_title(f"scale={scale}")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
