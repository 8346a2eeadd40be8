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


def _sparse(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The few pixels that were measured: at random, or on a lidar's bent scan lines."""
    if rng.random() < 0.5:
        return rng.random(shape) < log_uniform(rng, 0.07, 0.5)
    rows, columns = np.indices(shape)
    lines = (rows + ((columns - rng.uniform(0, 200)) / rng.uniform(20, 120)) ** 2).astype(int)
    return (lines % rng.integers(2, 7) == 0) & (columns % rng.integers(1, 4) == 0)


def jpeg(image: Array, low: float, span: float, quality: float) -> Array:
    pixels = np.uint8(np.clip((image - low) / span * 255, 0, 255).round())
    Image.fromarray(pixels.squeeze()).save(file := io.BytesIO(), "JPEG", quality=int(quality))
    return np.atleast_3d(Image.open(file)) * (span / 255) + low


def _levels_of(noise: Array) -> Levels:
    """Of even noise. Its effective level is that which its blur shows."""
    widths, sigma = [2.0] * (noise.ndim - 1), float(noise.std())
    gain = np.sqrt(np.prod(2 * np.sqrt(np.pi) * np.array(widths)))
    effective = gain * float(ndimage.gaussian_filter(noise, [*widths, 0], mode="wrap").std())
    return Levels(sigma, effective)


def observe(
    rng: np.random.Generator,
    clean: Array,
    shares: tuple[float, ...],
    detail: float | None,
    is_even: bool = False,
) -> tuple[Array, Levels | None]:
    """A noisy view of `clean`, with NaN where it is missing, and its noise if that is plain.

    `shares` says how often each range of noise is drawn, and `detail` may stand for the contrast.
    Noise that `is_even` is the same all over the frame, and its levels are always given.
    """
    shape, low = clean.shape, float(clean.min())
    contrast = float(np.ptp(clean)) or 1.0
    detail = detail or contrast
    is_deep = contrast > 6 * detail  # As from a scanner: reconstructed, and never a JPEG.
    limits = _LEVELS[rng.choice(len(_LEVELS), p=shares)]
    sigma = detail * log_uniform(rng, *limits) if limits else 0.0
    kind = rng.uniform(0.24 * is_even, 1)
    is_coarse = rng.random() < (0.45 if shape[-1] > 1 or is_deep else 0.16)
    noise = _coarse(rng, shape) * 0.6 if is_coarse else rng.standard_normal(shape)
    is_plain = not is_coarse and kind >= 0.24 and (sigma or is_even)
    levels = Levels(sigma, sigma) if is_plain else None
    if is_even and is_coarse:
        levels = _levels_of(sigma * noise)
    if kind > 0.955 and shape[2:] == (1,):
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
    if is_even:
        step = detail / log_uniform(rng, 60, 255)
        image = np.round(image / step) * step if kind < 0.3 and step < sigma else image
    elif kind < 0.08 and len(shape) == 3 and sigma < 0.12 * contrast and not is_deep:
        image = jpeg(image, low - 2 * sigma, contrast + 4 * sigma, rng.uniform(40, 96))
        levels = None
    elif kind < 0.4:
        step = detail / log_uniform(rng, *((12, 60) if kind < 0.11 else (60, 255)))
        image, levels = np.round(image / step) * step, levels if step < sigma else None

    kind = rng.random()
    if kind > 0.975 and not is_even:  # Salt and pepper.
        hit = rng.random(shape) < log_uniform(rng, 0.001, 0.1)
        image[hit] = rng.choice([image.min(), image.max() + contrast / 2], hit.sum())
    elif kind < 0.04:
        width = log_uniform(rng, 1, 30)
        ground = _smooth(rng, (*shape[:-1], 1), width)[..., 0]
        image[ground > np.quantile(ground, rng.uniform(0.5 if width > 6 else 0.75, 0.98))] = np.nan
    elif kind < 0.08:
        image[rng.random(shape[:-1]) < log_uniform(rng, 0.002, 0.5)] = np.nan
    elif kind < 0.1 and len(shape) == 3:
        image[~_sparse(rng, shape[:-1])] = np.nan
    return image, levels
