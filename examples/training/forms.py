"""The outlines, shadings and backdrops from which scenes are made."""

import numpy as np
from canvas import Array, Box, Canvas, log_uniform


def random_outline(canvas: Canvas, radius: float, thin_share: float) -> tuple[Box, Array, Array]:
    """A box, the coordinates in it, and a function that is negative inside a random shape."""
    rng, kind = canvas.rng, canvas.rng.random()
    is_thin = rng.random() < thin_share
    radius = radius * 2 + 10 if is_thin else radius
    box, local = canvas.around(canvas.somewhere(), 1.75 * radius, upright=rng.random() < 0.2)
    radii = np.float32(radius * rng.uniform(0.4, 1, local.shape[-1]))
    if is_thin:
        radii[0] = log_uniform(rng, 0.6, 4)
        bent = local.copy()
        bent[..., 0] += local[..., 1] ** 2 * rng.normal(0, 0.25 / radius) * (kind < 0.4)
        return box, local, (np.abs(bent) - radii).max(-1)
    if kind < 0.3:
        return box, local, (np.abs(local) - radii).max(-1)
    if kind < 0.45:
        normals = rng.normal(size=(local.shape[-1], rng.integers(3, 8)))
        normals /= np.linalg.norm(normals, axis=0)
        sides = (local @ np.float32(normals)).max(-1) - 0.4 * radius
        return box, local, np.maximum(sides, np.linalg.norm(local, axis=-1) - 1.6 * radius)
    outline = np.linalg.norm(local / (radii if kind < 0.88 else radius), axis=-1) - 1
    if kind < 0.62:
        outline += wobble(rng, local, radius, rng.uniform(0.02, 0.16))
    return box, local, outline


def wobble(rng: np.random.Generator, local: Array, radius: float, size: float) -> Array:
    waves = rng.normal(size=(local.shape[-1], 5)) * np.array([2, 2, 3, 5, 9]) / radius
    phases = local @ np.float32(waves) + np.float32(rng.uniform(0, 7, 5))
    return np.sin(phases) @ np.float32(size * np.array([1, 1, 0.7, 0.4, 0.2]))


def random_shading(rng: np.random.Generator, local: Array, radius: float) -> Array:
    """A random quadratic, of about unit size over `radius`."""
    unit, ndim = local / np.float32(radius), local.shape[-1]
    curvature = np.float32(rng.normal(size=ndim) * rng.choice([0, 0.3, 0.7]))
    return unit @ np.float32(rng.normal(size=ndim)) + unit**2 @ curvature


def crease(canvas: Canvas, local: Array) -> tuple[Array, Array]:
    """A roof, and the function whose zeros are its ridge."""
    rng = canvas.rng
    line = local[..., 0] + local[..., 1] ** 2 * np.float32(rng.normal(0, 0.004) * rng.integers(2))
    return np.abs(line) * rng.choice([-1, 1]) * log_uniform(rng, 0.003, 0.02), line


def random_waves(rng: np.random.Generator, local: Array) -> Array:
    """Along one axis or all, no shorter than about 30 pixels."""
    rates = np.float32(log_uniform(rng, 0.025, 0.2) * rng.uniform(0.6, 1.1, local.shape[-1]))
    waves = np.sin(local * rates + 1)
    return waves[..., 0] if rng.random() < 0.4 else waves.prod(-1)


def paint_ground(canvas: Canvas) -> None:
    """A backdrop without edges: flat, a ramp, a dome or waves."""
    rng, size = canvas.rng, canvas.extent.max()
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.2)
    values = random_shading(rng, local, size) * rng.choice([0, 0.1, 0.3, 0.6])
    kind, height = rng.random(), log_uniform(rng, 0.05, 0.7)
    if kind < 0.12:
        values = values + height / 2 * random_waves(rng, local)
    elif kind < 0.2:
        values = values + height * np.exp(-np.sum(local**2, -1) / log_uniform(rng, 15, 60) ** 2)
    elif kind < 0.3:
        values = values + height / 4 * canvas.field(log_uniform(rng, 8, 24))
    canvas.values[:] = rng.uniform(0.2, 0.8) * canvas.colour() + values[..., None] * canvas.colour()
