"""A colour camera at high ISO, whose own processing turns white noise into blotches and grain."""

import numpy as np
from canvas import Array, log_uniform
from scipy import ndimage
from sensors import jpeg

_GAMMA, _TOE = 2.2, 0.004  # The toe keeps the curve's slope finite at black.
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4
_LUMA = np.array([0.299, 0.587, 0.114])


def photographed(rng: np.random.Generator, scene: Array) -> tuple[Array, Array]:
    """One frame of a scene in red, green and blue from 0 to 1, and the mean of many such."""
    lens = log_uniform(rng, 0.3, 1.3)
    light = ndimage.gaussian_filter(scene.clip(0, 1) ** _GAMMA, (lens, lens, 0))
    light *= log_uniform(rng, 0.25, 1)
    crosstalk = rng.uniform(0.1, 0.45)
    response = (np.eye(3) * (1 - crosstalk) + crosstalk / 3) / rng.uniform(
        [1.3, 1, 1.2], [2.3, 1, 2]
    )
    filters = np.add(*np.indices(scene.shape[:2]) % 2)[..., None] == np.arange(3)
    photons, read_noise = log_uniform(rng, 40, 1500), rng.uniform(0.5, 3)
    mean = np.sum(light @ response * filters, -1) * photons
    counts = rng.poisson(mean) + rng.normal(0, read_noise, mean.shape)

    hue_blur, sharpening = log_uniform(rng, 0.4, 4), rng.uniform(-1, 0.6)

    def developed(raw: Array) -> Array:
        linear = _demosaiced(raw / photons / response.sum(0)[filters.argmax(-1)], filters)
        linear = (linear * response.sum(0)) @ np.linalg.inv(response)
        image = (linear.clip(0, 1) + _TOE) ** (1 / _GAMMA)
        luma = image @ _LUMA
        hue = ndimage.gaussian_filter(image - luma[..., None], (hue_blur, hue_blur, 0))
        luma += sharpening * (luma - ndimage.gaussian_filter(luma, 1))
        return (luma[..., None] + hue).clip(0, 1)

    frame = developed(counts)
    frame = jpeg(frame, 0, 1, rng.uniform(85, 100)) if rng.random() < 0.5 else frame
    return np.round(frame * 255) / 255, developed(mean)


def _demosaiced(raw: Array, filters: Array) -> Array:
    """Green first, and then the others' differences from it, which are smoother than they are."""

    def spread(values: Array, known: Array) -> Array:
        total, count = (
            ndimage.convolve(a, _TENT, mode="mirror") for a in (values * known, 1.0 * known)
        )
        return np.where(known, values, total / count)

    green = spread(raw, filters[..., 1])
    return np.stack([green + spread(raw - green, filters[..., k]) for k in range(3)], -1)
