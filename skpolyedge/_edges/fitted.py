"""Edges from the network's probability, which is a band round each, wider if it is soft."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.clear_steps import edge_band, with_clear_steps
from skpolyedge._edges.gaps import beside_gaps, warn_if_sparse
from skpolyedge._edges.suppression import half_width, sobel_tensor
from skpolyedge._edges.thresholds import PROBABILITY_LEVELS, grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._simd.filters import blur
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

_SLOPE_BLUR = 0.5  # The gradient is 0 on the very crest of a roof.


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    band = edge_band(fit)
    return _suppressed(band, band, options.thin, fit, threads)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    band = values = edge_band(fit)
    if not options.thin:
        values = half_width(_planes(band, threads)).field(0)[..., 0]
    return grade(_suppressed(values, band, options.thin, fit, threads), *PROBABILITY_LEVELS)


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The root mean square gradient nearby, which a crease has too, where an edge is likely."""
    assert fit.probability is not None
    unit = float(fit.noise.spread.mean())
    image = fit.planes(fit.at_its_scale(fit.denoised)[None], unit, np.float32, threads)
    tensor = blur(sobel_tensor(image, image.constant(1.0)), _SLOPE_BLUR).values[..., 0]
    slopes = np.sqrt(tensor[0] + tensor[2])
    noise = np.sqrt(np.mean(np.square(fit.noise_level() / unit), -1))
    band, slopes = with_clear_steps(fit.probability, slopes, image.field(0), noise)
    sizes = _suppressed(slopes * band, band, options.thin, fit, threads)
    return sizes.astype(fit.denoised.dtype) * fit.denoised.dtype.type(unit)


def _suppressed(values: Floats, band: Floats, thin: bool, fit: Fit, threads: Threads) -> Floats:
    """`values` on the known pixels, and if `thin` only along the middle of `band`."""
    holes = fit.holes
    if not holes.any():
        return values * centre_lines(_planes(band, threads)) if thin else values.copy()
    lines = centre_lines(_planes(band, threads))
    if (band[lines] > PROBABILITY_LEVELS[1]).any():
        warn_if_sparse(holes)
    return beside_gaps(values * lines if thin else values, lines, holes, fit.denoised)


def _planes(band: Floats, threads: Threads) -> Planes:
    return Planes.of(band[..., None], np.float32, threads)
