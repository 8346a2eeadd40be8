"""
Counting and measuring objects
==============================

:func:`~skpolyedge.segment_objects` labels the things on a ground, and parts those that touch.
:func:`skimage.measure.regionprops_table` then gives a column for each measure, which
``pandas.DataFrame`` takes as it is. For files, ``skpolyedge objects --table`` does both.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage.measure import regionprops_table
from skimage.segmentation import find_boundaries

from skpolyedge import segment_objects

rng = np.random.default_rng(0)
rows, columns = np.indices((240, 320))
cells = np.empty((0, 3))  # The row, the column and the radius of each.
while len(cells) < 40:
    cell = rng.uniform([18, 18, 9], [222, 302, 16])
    if (np.hypot(*(cells[:, :2] - cell[:2]).T) > 0.88 * (cells[:, 2] + cell[2])).all():
        cells = np.vstack([cells, cell])
discs = [rng.uniform(50, 90) * (np.hypot(rows - r, columns - c) < size) for r, c, size in cells]
light = ndimage.gaussian_filter(np.max(discs, axis=0), 1.3) + 10 + columns / 6
image = rng.poisson(light / 3) * 3.0

# %%
# The ground is 0, however unevenly it is lit, so each row of the table is an object.

labels = segment_objects(image)
table = regionprops_table(
    labels, image, properties=("centroid", "equivalent_diameter_area", "intensity_mean")
)
diameters = table["equivalent_diameter_area"]
print(f"{len(diameters)} objects found, of {len(cells)}")
print(f"Mean diameter {diameters.mean():.1f} pixels; drawn with {2 * cells[:, 2].mean():.1f}")

# %%

centres = np.column_stack([table["centroid-0"], table["centroid-1"]])
nearest = np.linalg.norm(centres[:, None] - cells[:, :2], axis=-1).argmin(1)

figure, axes = plt.subplots(1, 2, figsize=(10, 4.4), width_ratios=(4, 3), layout="constrained")
axes[0].imshow(image, cmap="gray")
axes[0].imshow(np.where(find_boundaries(labels, mode="inner"), 1, np.nan), cmap="autumn")
axes[0].set(title=f"{len(diameters)} objects", xticks=[], yticks=[])
axes[1].axline((24, 24), slope=1, color="0.7", zorder=0)
axes[1].scatter(2 * cells[nearest, 2], diameters)
axes[1].set(xlabel="True diameter, in pixels", ylabel="Measured diameter")
plt.show()
