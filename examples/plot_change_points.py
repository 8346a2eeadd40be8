"""
Change points of a signal
=========================

The same functions take a 1-D signal. Its edges are change points: the samples where a jump or a
change of slope starts a new piece. Noise hides just where a slope changes, so that point can be
a few samples off.
"""

import matplotlib.pyplot as plt
import numpy as np

from skpolyedge import decompose, detect_edges, segment

t = np.arange(600)
pieces = [20 + 0 * t, 60 - 0.004 * (t - 200) ** 2, 0.4 * (t - 280), 64 - 0.3 * (t - 440)]
clean = np.select([t < 120, t < 280, t < 440, t >= 440], pieces)
noisy = clean + np.random.default_rng(0).normal(0, 3, t.size)

result = decompose(noisy)
changes = np.flatnonzero(detect_edges(result, thin=True))
labels = segment(result)
print(f"Change points: {changes.tolist()}. The true ones are 120, 280 and 440.")

figure, (top, bottom) = plt.subplots(2, figsize=(9, 5.5), sharex=True, layout="constrained")
top.plot(t, noisy, ".", color="0.65", markersize=3, label="noisy")
top.plot(t, result.denoised, label="denoised")
top.vlines(changes, noisy.min(), noisy.max(), "C3", "dashed", label="change points")
top.set_title("Two jumps and a change of slope")
top.legend(loc="upper left")
bottom.scatter(t, noisy, s=5, c=[f"C{label - 1}" for label in labels])
bottom.set(title="Segments", xlabel="Sample")
plt.show()
