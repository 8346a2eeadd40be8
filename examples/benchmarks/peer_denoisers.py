"""The settings of scikit-image's denoisers that the benchmarks share, for grey or colour images."""

import numpy as np
from skimage import restoration


def channel_axis(image: np.ndarray) -> int | None:
    return -1 if image.ndim == 3 else None


def total_variation(image: np.ndarray, weight: float) -> np.ndarray:
    # The default eps stops long before the minimum.
    return restoration.denoise_tv_chambolle(
        image, weight, eps=1e-5, max_num_iter=500, channel_axis=channel_axis(image)
    )


def non_local_means(image: np.ndarray, sigma: float, strength: float = 0.7) -> np.ndarray:
    return restoration.denoise_nl_means(
        image, 5, 6, strength * sigma, sigma=sigma, channel_axis=channel_axis(image)
    )
