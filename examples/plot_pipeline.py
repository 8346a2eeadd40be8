"""
In a Pipeline
=============

The estimators take lists of images of any sizes, and chain with any step that does too. These
scenes come from a line scanner whose rows differ in their offset, which makes stripes that are
true edges. A first step levels the rows, and a search tunes both steps at once.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skpolyedge import PolySparseEdgeDetector
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import make_edge_f1_scorer

rng = np.random.default_rng(0)
X, y = [], []
for seed, shape in enumerate([(96, 128), (128, 96), (112, 112), (128, 128)]):
    noisy, _, edges = make_piecewise_polynomial(shape, noise=10, random_state=seed)
    X.append(noisy + rng.normal(0, 15, (len(noisy), 1)))
    y.append(edges)


def level_rows(images: list[np.ndarray], width: float = 8) -> list[np.ndarray]:
    """Take away each row's offset from the rows within about `width` of it."""
    levelled = []
    for image in images:
        offsets = np.median(np.diff(image, axis=0, prepend=image[:1]), axis=1).cumsum()
        levelled.append(image - (offsets - ndimage.gaussian_filter1d(offsets, width))[:, None])
    return levelled


detector, scorer = PolySparseEdgeDetector(thin=True), make_edge_f1_scorer(tolerance=1.5)
pipeline = Pipeline([("level", FunctionTransformer(level_rows)), ("detect", detector)])
grid = {
    "level__kw_args": [{"width": width} for width in (1, 4, 16)],
    "detect__smoothing": [1, 1.5],
}
search = GridSearchCV(pipeline, grid, scoring=scorer, cv=3).fit(X[:3], y[:3])
print(search.best_params_)

# %%
# The last scene was kept out of the search.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
axes[0].imshow(X[3], cmap="gray", vmin=0, vmax=255)
axes[0].set_title("Noise and stripes")
models = {"The detector alone": detector, "The pipeline": search.best_estimator_}
for ax, (name, model) in zip(axes[1:], models.items(), strict=True):
    ax.imshow(model.predict(X[3:])[0], cmap="gray_r")
    ax.set_title(f"{name}: F1 {scorer(model, X[3:], y[3:]):.2f}")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
