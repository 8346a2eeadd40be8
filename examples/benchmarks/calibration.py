"""Plot how often an edge is there against the probability given, on unseen generated scenes.

python examples/benchmarks/calibration.py calibration.png
"""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skpolyedge import edge_probability

sys.path.append(str(Path(__file__).parents[1] / "training"))
from held_out import held_out

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("plot", type=Path, nargs="?", default=Path("calibration.png"))
path = parser.parse_args().plot

pairs = [np.array([edge_probability(y), band])[:, ~np.isnan(y)] for y, band in held_out(400)]
given, truth = np.concatenate(pairs, 1)
bins = np.minimum(given * 10, 9).astype(int)
said, seen = (np.bincount(bins, values) / np.bincount(bins) for values in (given, truth))
for row in zip(said, seen, np.bincount(bins), strict=True):
    print("given {:.3f}  found {:.3f}  in {} pixels".format(*row))
print(f"The largest gap is {np.abs(said - seen).max():.3f}.")

figure, ax = plt.subplots(figsize=(3.6, 3.4), layout="constrained")
ax.plot([0, 1], [0, 1], color="0.7")
ax.plot(said, seen, "o-")
ax.set(xlabel="edge_probability", ylabel="Share within a pixel of an edge", aspect="equal")
figure.savefig(path, dpi=100)
