"""The one channel in which objects are sought."""

from dataclasses import replace

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._run.pipeline import Job

_SAMPLE_SIDE = 256
_LEAST_SHARE = 0.1  # Of the first principal component's variance, for brightness to be taken.


def in_grey(job: Job) -> Job:
    """The same job on the image's brightness, or on its hue if only that varies."""
    image, options = job.image, job.options
    if image.shape[-1] == 1:
        return job
    image.check_values()
    steps = [slice(None, None, -(-size // _SAMPLE_SIDE)) for size in image.shape[:-1]]
    sample = image.part(*steps).floats()
    means = np.ma.masked_invalid(sample).mean((0, 1)).filled(0)
    weights = _weights(np.nan_to_num(sample - means))
    grey = np.empty((*image.shape[:-1], 1), image.dtype)
    for rows in image.strips():
        values = image.part(rows).floats() - means
        if (is_missing := np.isnan(values)).any():  # The known channels stand in for the others.
            values[is_missing] = 0
            shares = ~is_missing @ weights**2
            values /= np.where(shares, shares, np.nan)[..., None]
        grey[rows, :, 0] = values @ weights

    def level(sigma: Floats) -> Floats:
        return np.linalg.norm(sigma * weights, axis=-1, keepdims=True)

    options = replace(
        options,
        sigma=options.sigma and tuple(level(np.array(options.sigma)).tolist()),
        noise_norm=options.noise_norm and options.noise_norm / len(weights) ** 0.5,
    )
    sigma_map = None if image.sigma_map is None else level(image.sigma_map)
    image = Image(grey, None, image.layout, sigma_map=sigma_map)
    return Job(image, options, job.predictor, job.workers, job.verbose)


def _weights(centred: Floats) -> Floats:
    """Of the channels, with a norm of 1."""
    # Products of neighbours leave out the white noise.
    covariance = np.tensordot(centred[:, 1:], centred[:, :-1], ((0, 1), (0, 1)))
    variances, components = np.linalg.eigh(covariance + covariance.T)
    even = np.full(len(variances), len(variances) ** -0.5)
    if 2 * even @ covariance @ even >= _LEAST_SHARE * variances[-1]:
        return even
    return components[:, -1] * np.copysign(1, components[:, -1].sum())
