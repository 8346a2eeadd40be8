"""What instruments do to a clean scene."""

import io
from typing import NamedTuple

import numpy as np
from canvas import Array, log_uniform
from PIL import Image
from scipy import ndimage

#: Ranges of the noise, as a share of the contrast.
_LEVELS = None, (0.0005, 0.008), (0.008, 0.05), (0.05, 0.3), (0.3, 1.4)


class Levels(NamedTuple):
    """Of noise that is the same all over the frame, as `Noise` has them."""

    sigma: float
    effective: float


def _smooth(rng: np.random.Generator, shape: tuple[int, ...], sigma: float) -> Array:
    field = ndimage.gaussian_filter(rng.standard_normal(shape), [sigma] * (len(shape) - 1) + [0])
    return field / field.std()


def _coarse(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Noise of unit variance that a lens, an enlargement or demosaicing has correlated."""
    if rng.random() < 0.3 and len(shape) == 3:
        factor, order = rng.choice([1.5, 2, 2, 3, 4]), rng.choice([0, 1, 3])
        small = rng.standard_normal((shape[2], *(int(n / factor) + 2 for n in shape[:2])))
        noise = np.stack([ndimage.zoom(plane, factor, order=order) for plane in small], -1)
        noise = noise[: shape[0], : shape[1]]
    else:
        noise = _smooth(rng, shape, log_uniform(rng, 0.4, 1.5))
        noise += rng.standard_normal(shape) * rng.choice([0, 0, 0.3])
    if shape[-1] > 1:  # Demosaicing shares the fine noise, and leaves blotches of hue.
        shared = rng.uniform(0, 0.9)
        hue = _smooth(rng, shape, log_uniform(rng, 0.8, 2.5)) * rng.uniform(0, 0.6)
        noise = shared * noise[..., :1] + (1 - shared) * noise + hue * noise.std()
    return noise / noise.std()


def _grain(rng: np.random.Generator, shape: tuple[int, ...]) -> tuple[Array, float]:
    """Noise of unit variance that is several pixels wide, and its effective level."""
    widths = log_uniform(rng, 1.1, 4) * np.exp(rng.normal(0, 0.15, 2))
    grain = ndimage.gaussian_filter(rng.standard_normal(shape), [*widths, 0], mode="wrap")
    white = rng.choice([0, log_uniform(rng, 0.05, 1)])
    noise = grain / grain.std() + white * rng.standard_normal(shape)
    total = np.hypot(1, white)
    return noise / total, np.sqrt(4 * np.pi * widths.prod() + white**2) / total


def _jpeg(rng: np.random.Generator, image: Array, low: float, span: float) -> Array:
    pixels = np.uint8(np.clip((image - low) / span * 255, 0, 255).round())
    Image.fromarray(pixels.squeeze()).save(
        file := io.BytesIO(), "JPEG", quality=int(rng.uniform(40, 96))
    )
    return np.atleast_3d(Image.open(file)) * (span / 255) + low


def observe(
    rng: np.random.Generator, clean: Array, shares: tuple[float, ...], detail: float | None
) -> tuple[Array, Levels | None]:
    """A noisy view of `clean`, with NaN where it is missing, and its noise if that is plain.

    `shares` says how often each range of noise is drawn, and `detail` may stand for the contrast.
    """
    shape, low = clean.shape, float(clean.min())
    contrast = float(np.ptp(clean)) or 1.0
    detail = detail or contrast
    is_deep = contrast > 6 * detail  # As from a scanner: reconstructed, and never a JPEG.
    limits = _LEVELS[rng.choice(len(_LEVELS), p=shares)]
    sigma = detail * log_uniform(rng, *limits) if limits else 0.0
    kind = rng.random()
    is_coarse = rng.random() < (0.45 if shape[-1] > 1 or is_deep else 0.16)
    noise = _coarse(rng, shape) * 0.6 if is_coarse else rng.standard_normal(shape)
    levels = None if is_coarse or kind < 0.24 else Levels(sigma, sigma)
    if kind > 0.93 and shape[2:] == (1,):
        (noise, ratio), sigma = _grain(rng, shape), 0.45 * sigma
        levels = Levels(sigma, sigma * ratio)
    elif kind < 0.2 and sigma:
        light = (clean - low) / contrast + log_uniform(rng, 0.01, 0.5)
        if kind < 0.02:  # Speckle.
            noise = (
                rng.gamma(looks := max((0.5 * contrast / sigma) ** 2, 1), size=shape) / looks - 1
            ) * light
            noise *= contrast / sigma
        elif is_coarse:
            noise *= np.sqrt(light / 0.4)
        else:
            photons = 0.4 * (contrast / sigma) ** 2
            counted = (rng.poisson(light * photons) / photons - light) * contrast / sigma
            noise = counted + noise * rng.choice([0, 0.2, 0.6])
    elif kind < 0.24:
        slopes = rng.normal(0, 0.7, len(shape) - 1) / shape[:-1]
        gain = np.exp(np.tensordot(slopes, np.indices(shape[:-1]), 1))[..., None]
        noise *= gain / gain.mean()
    image = clean + sigma * noise

    kind = rng.random()
    if kind < 0.08 and len(shape) == 3 and sigma < 0.12 * contrast and not is_deep:
        image, levels = _jpeg(rng, image, low - 2 * sigma, contrast + 4 * sigma), None
    elif kind < 0.4:
        step = detail / log_uniform(rng, *((12, 60) if kind < 0.11 else (60, 255)))
        image, levels = np.round(image / step) * step, levels if step < sigma else None

    kind = rng.random()
    if kind > 0.975:  # Salt and pepper.
        hit = rng.random(shape) < log_uniform(rng, 0.001, 0.1)
        image[hit] = rng.choice([image.min(), image.max() + contrast / 2], hit.sum())
    elif kind < 0.04:
        width = log_uniform(rng, 1, 30)
        ground = _smooth(rng, (*shape[:-1], 1), width)[..., 0]
        image[ground > np.quantile(ground, rng.uniform(0.5 if width > 6 else 0.75, 0.98))] = np.nan
    elif kind < 0.08:
        image[rng.random(shape[:-1]) < log_uniform(rng, 0.002, 0.5)] = np.nan
    return image, levels
