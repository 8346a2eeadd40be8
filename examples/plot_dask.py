"""
Dask: lazy arrays and searches on a cluster
===========================================

Given a Dask array, :func:`~skpolyedge.denoise_polysparse`, :func:`~skpolyedge.edge_strength`,
:func:`~skpolyedge.edge_probability` and :func:`~skpolyedge.detect_edges` return a lazy one, for an
image or a volume. The noise is measured once, on a sample of the chunks, and each chunk is solved
with a halo, so their borders do not show.
"""

from typing import Any

import dask.array as da
import joblib
import matplotlib.pyplot as plt
import numpy as np
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV

from skpolyedge import PolySparseEdgeDetector, detect_edges
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import make_edge_f1_scorer

noisy = make_piecewise_polynomial((384, 576), n_regions=14, noise=25, random_state=0)[0]
image = da.from_array(noisy, chunks=192)  # For a scan too large for memory, da.from_zarr(...).

lazy: Any = detect_edges(image, thin=True)
print(lazy)
edges = lazy.compute()  # Or lazy.to_zarr(...).

figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
axes[0].imshow(noisy, cmap="gray")
axes[0].set_title("Six chunks")
axes[1].imshow(edges, cmap="gray_r")
axes[1].set_title("Edges, unbroken at the borders of the chunks")
for ax in axes:
    ax.set_xticks(np.cumsum(image.chunks[1][:-1]), [])
    ax.set_yticks(np.cumsum(image.chunks[0][:-1]), [])
    ax.grid(color="C1", linestyle="dotted", linewidth=1.2)
plt.show()

# %%
# A search runs on a cluster through joblib's Dask backend. This cluster is two threads of the
# present process; ``Client("tcp://scheduler:8786")`` would reach other machines.

scenes = [make_piecewise_polynomial(noise=40, random_state=seed) for seed in range(4)]
X, y = [scene[0] for scene in scenes], [scene[2] for scene in scenes]
search = GridSearchCV(
    PolySparseEdgeDetector(thin=True),
    {"smoothing": [0.5, 0.7, 1, 1.4, 2]},
    scoring=make_edge_f1_scorer(tolerance=1.5),
    cv=2,
)
cluster = LocalCluster(
    n_workers=1,
    threads_per_worker=2,
    processes=False,
    protocol="tcp",
    host="127.0.0.1",
    dashboard_address=None,
)
with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
    search.fit(X, y)
print(f"Best: {search.best_params_}, F1 {search.best_score_:.3f}")
