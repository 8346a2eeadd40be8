"""
Measuring a crack
=================

:func:`~skpolyedge.find_ridge_lines` gives one curve along the middle of each thin line, and its
width at each point. An edge detector gives two curves, which lie too far apart if the line is
narrow. The crack here is drawn, so its length and width are known.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage, spatial

from skpolyedge import detect_edges, find_ridge_lines

MILLIMETRES = 0.2  # The size of a pixel.

rng = np.random.default_rng(0)
x = np.linspace(-5, 364, 3000)
path = np.column_stack([60 + 18 * np.sin(x / 45) + 5 * np.sin(x / 11) + 1.5 * np.sin(x / 4), x])
true_widths = np.interp(x, (0, 359), (8, 2))
distance, nearest = spatial.KDTree(path).query(np.moveaxis(np.indices((120, 360)), 0, -1))
crack = np.clip(true_widths[nearest] / 2 + 0.5 - distance, 0, 1)
gravel = 35 * ndimage.gaussian_filter(rng.normal(size=crack.shape), 1)
shadow = 35 * (np.add(*np.indices(crack.shape)) > 260)
image = 150 - 70 * crack + gravel - shadow + rng.normal(0, 8, crack.shape)

# %%
# The crack is dark, which is the default. The shadow's border is a step, and so is no line.

curves, widths = find_ridge_lines(image, return_width=True)


def length(curve: np.ndarray) -> float:
    return MILLIMETRES * np.hypot(*np.diff(curve, axis=0).T).sum()


for curve, width in zip(curves, widths, strict=True):
    print(f"Found: {length(curve):.1f} mm long and {MILLIMETRES * width.mean():.2f} mm wide")
seen = (x >= 0) & (x <= 359)
mean_width = MILLIMETRES * true_widths[seen].mean()
print(f"Drawn: {length(path[seen]):.1f} mm long and {mean_width:.2f} mm wide")

# %%

figure, axes = plt.subplots(3, figsize=(8, 8), sharex=True, layout="constrained")
for axis, title in zip(axes, ("detect_edges", "find_ridge_lines"), strict=False):
    axis.imshow(image, cmap="gray", aspect="auto")
    axis.set(title=title, yticks=[])
axes[0].imshow(np.where(detect_edges(image, thin=True), 1, np.nan), cmap="autumn", aspect="auto")
axes[2].plot(x, MILLIMETRES * true_widths, color="0.7", label="Drawn")
for curve, width in zip(curves, widths, strict=True):
    axes[1].plot(curve[:, 1], curve[:, 0], color="red", linewidth=1)
    axes[2].plot(curve[:, 1], MILLIMETRES * width, color="red", label="Measured")
axes[2].set(xlabel="Column", ylabel="Width, in mm", xlim=(0, 359), ylim=(0, None))
axes[2].legend()
plt.show()
