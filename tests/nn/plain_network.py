"""The U-Net in plain NumPy and float64: the slow twin of the compiled one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def compressed(x):
    return x / (1 + x**2) ** 0.375


def features(solved, data, weight, level, contrast, correlation):
    known = weight > 0
    noise = np.where(known, np.sqrt(level / np.where(known, weight, 1)), level)
    rises = [np.diff(solved, axis=a, append=solved.take([-1], a)) for a in (0, 1)]
    curvature = np.zeros_like(solved)
    curvature[1:-1] += np.diff(solved, 2, 0)
    curvature[:, 1:-1] += np.diff(solved, 2, 1)
    layers = [
        5 * compressed((data - solved) / noise / 5) * known,
        *(compressed(rise / noise) for rise in rises),
        compressed(curvature / noise / 2),
        *(compressed(16 * rise / contrast) for rise in rises),
        known,
        4 * np.minimum(16 * noise / contrast, 16) ** 0.125 - 4,
        correlation,
    ]
    return np.stack(np.broadcast_arrays(*layers), -1)


def network(task, weights, stem, inputs):
    """From ``(row, column, feature)``, the edge logit or each correction."""

    def convolve(name, x, size):
        if size == 2:
            x = np.pad(x, [(0, len(x) % 2), (0, x.shape[1] % 2), (0, 0)])
        else:
            x = np.pad(x, [(size // 2,) * 2] * 2 + [(0, 0)])
        stride = 2 if size == 2 else 1
        windows = sliding_window_view(x, (size, size), (0, 1))[::stride, ::stride]
        windows = np.moveaxis(windows, 2, -1).reshape(*windows.shape[:2], -1)
        return windows @ weights[f"{name}.weight"].astype(float).T + weights[f"{name}.bias"]

    def enlarged(x, like):
        squares = x.reshape(*x.shape[:2], 2, 2, -1).swapaxes(1, 2)
        return squares.reshape(2 * len(x), 2 * x.shape[1], -1)[: len(like), : like.shape[1]]

    def block(name, x):
        hidden = convolve(f"{name}.first", x, 3)
        return x + convolve(f"{name}.second", hidden * (hidden + 3).clip(0, 6) / 6, 3)

    def scale(x, depth):
        x = block(f"before.{depth}", x)
        if f"down.{depth}.bias" in weights and (stem != "slice" or depth < 2):
            coarse = scale(convolve(f"down.{depth}", x, 2), depth + 1)
            x = x + enlarged(convolve(f"up.{depth}", coarse, 1), x)
        return block(f"after.{depth}", x)

    x = scale(convolve(f"stem.{stem}", inputs, 2), 0)
    outputs = np.moveaxis(enlarged(convolve(f"head.{stem}", x, 1), inputs), -1, 0)
    if task == "edges":
        return outputs
    planes = np.moveaxis(inputs, -1, 0)

    def correction(outputs, own):
        above, left = (
            np.pad(own[1], [(1, 0), (0, 0)])[:-1],
            np.pad(own[2], [(0, 0), (1, 0)])[:, :-1],
        )
        return outputs[0] + np.sum(outputs[1:7] * [*own[:3], above, left, own[3]], 0)

    first = correction(outputs, planes)
    if stem == "pair":
        return np.array([first, correction(outputs[7:], planes[9:])])
    if stem == "slice":
        first += outputs[7] + np.sum(outputs[8:] * planes[9:], 0)
    return first[None]
