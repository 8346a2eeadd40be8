"""
Change points of a signal
=========================

The same functions take a 1-D signal. Its edges are change points: the samples where a jump or a
change of slope starts a new piece. Noise hides just where a slope changes, so that point can be
a few samples off.

No option is needed for correlated noise, counts, spikes or a smooth trend. The band shows the
noise that was assumed.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

from skpolyedge import decompose, detect_edges

rng, t = np.random.default_rng(0), np.arange(600)
pieces = [20 + 0 * t, 60 - 0.004 * (t - 200) ** 2, 0.4 * (t - 280), 64 - 0.3 * (t - 440)]
clean = np.select([t < 120, t < 280, t < 440, t >= 440], pieces)
spikes = 15 * (rng.random(600) < 0.01)
signals = {
    "Two jumps and a change of slope": clean + rng.normal(0, 3, 600),
    "A step in correlated noise": 5 * (t >= 350) + lfilter([1], [1, -0.7], rng.normal(size=600)),
    "Counts": rng.poisson(np.repeat([2, 60, 6, 2], 150)),
    "A step on a wave, with spikes": 8 * (t >= 250) + rng.normal(6 * np.sin(t / 35) + spikes),
}

figure, axes = plt.subplots(4, figsize=(9, 8), sharex=True, layout="constrained")
for ax, (title, signal) in zip(axes, signals.items(), strict=True):
    result = decompose(signal)
    changes = np.flatnonzero(detect_edges(result))
    print(f"{title}: {changes.tolist()}")

    ax.plot(t, signal, ".", color="0.65", markersize=3, label="noisy")
    ax.plot(t, result.denoised, label="denoised")
    ax.fill_between(t, *(result.denoised + side * result.noise_map for side in (-1, 1)), alpha=0.2)
    ax.plot(t[result.outliers], signal[result.outliers], "C1x", label="outliers")
    ax.vlines(changes, signal.min(), signal.max(), "C3", "dashed", label="change points")
    ax.set_title(title)
axes[-1].set_xlabel("Sample")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
plt.show()
