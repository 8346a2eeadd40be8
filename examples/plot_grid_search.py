"""
A grid search over δ, threshold and mode
========================================

:class:`~skpolyedge.PolySparseEdgeDetector` takes whole images as samples, so scikit-learn's
searches can tune it. With ``memory``, each image is solved once for each δ, and all the thresholds
and modes read that one solution.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from sklearn.model_selection import GridSearchCV

from skpolyedge import PolySparseEdgeDetector
from skpolyedge.metrics import reference_edges

sigma, size = 30, 128
corners = [(15, 15), (15, 180), (160, 15), (160, 180)]
clean = np.stack([data.coins()[row : row + size, col : col + size] for row, col in corners])
X = clean + np.random.default_rng(0).normal(0, sigma, clean.shape)
y = np.stack([reference_edges(image, 0.2) for image in clean])

# %%
# Useful values of δ lie near the norm of the noise, σ times the root of the number of pixels.
# The last image is kept out of the search. To tune on a single image, pass ``[image]`` and
# ``[edges]``, with ``cv=[([0], [0])]``.

grid: dict[str, list] = {
    "delta": [round(share * sigma * size) for share in (0.6, 0.75, 0.9, 1.05)],
    "mode": ["synthesis", "parameters"],
    "threshold": [0.05, 0.1, 0.15, 0.2, 0.3],
}
with TemporaryDirectory() as folder:
    detector = PolySparseEdgeDetector(basis="standard", memory=folder)
    search = GridSearchCV(detector, grid, cv=3).fit(X[:3], y[:3])
    print(f"Best: {search.best_params_}, F1 {search.best_score_:.3f}")
    print(f"On the held-out image: F1 {search.score(X[3:], y[3:]):.3f}")

# %%
# scikit-learn runs through the options in alphabetical order, the last one fastest.

scores = search.cv_results_["mean_test_score"].reshape([len(grid[name]) for name in sorted(grid)])

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, mode, table in zip(axes, grid["mode"], scores.swapaxes(0, 1), strict=True):
    shown = ax.imshow(table, vmin=scores.min(), vmax=scores.max(), origin="lower", aspect="auto")
    for (row, column), score in np.ndenumerate(table):
        color = "black" if shown.norm(score) > 0.6 else "white"
        weight = "bold" if score == scores.max() else "normal"
        ax.text(column, row, f"{score:.2f}", ha="center", va="center", color=color, weight=weight)
    ax.set_xticks(range(table.shape[1]), grid["threshold"])
    ax.set_yticks(range(table.shape[0]), grid["delta"])
    ax.set(title=f'mode="{mode}"', xlabel="threshold")
axes[0].set_ylabel("δ")
figure.colorbar(shown, ax=axes, label="Edge F1")
plt.show()
