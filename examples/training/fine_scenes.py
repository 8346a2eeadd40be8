"""Flat scenes of detail that is only a few pixels wide, and is neither noise nor mere texture."""

import string

import numpy as np
from canvas import Array, Canvas, band, log_uniform
from forms import paint_ground, random_outline
from photographs import gradient_edges
from PIL import Image, ImageDraw, ImageFont
from scenes import Scene, seen
from scipy import ndimage
from scipy.spatial import KDTree


def _paint_calm_ground(canvas: Canvas) -> None:
    paint_ground(canvas)
    canvas.values *= canvas.rng.choice([0, 0.1, 0.4])
    canvas.detail = 1.0


def gratings(canvas: Canvas) -> Scene:
    """Lines, rings and weaves, 3 to 16 pixels apart, in all of the frame or a part."""
    rng, period = canvas.rng, log_uniform(canvas.rng, 3, 16)
    _paint_calm_ground(canvas)
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.25)
    kind = rng.random()
    paths = np.linalg.norm(local, axis=-1, keepdims=True) if kind < 0.35 else local
    paths = paths[..., : 1 if kind < 0.8 else 2]
    paths = paths + canvas.field(log_uniform(rng, 8, 30))[..., None] * rng.choice([0, 0.5, 1.5])
    starts = np.cumsum(period * (1 + rng.choice([0, 0.25]) * rng.uniform(-1, 1, 400)))
    phases = np.interp(paths, starts - starts[200], np.arange(400))
    sharpness = log_uniform(rng, 0.3, period)
    waves = np.sin(2 * np.pi * phases).prod(-1) + rng.choice([0, rng.uniform(-0.6, 0.6)])
    pattern = np.tanh(sharpness * waves)
    if rng.random() < 0.4:
        box, _, outline = random_outline(canvas, rng.uniform(50, 130), 0)
        cover = np.zeros(canvas.shape)
        cover[box] = outline < 0
        pattern *= cover
    pattern = np.float32(pattern / (np.ptp(pattern) or 1))[..., None] * canvas.colour()
    return canvas.values + pattern, gradient_edges(pattern, 0.6, 0.05)


def page(canvas: Canvas) -> Scene:
    """Print, from the smallest that can be read."""
    rng, size, fine = canvas.rng, log_uniform(canvas.rng, 7, 30), int(canvas.rng.choice([1, 2]))
    _paint_calm_ground(canvas)
    sheet = Image.new("L", tuple(fine * side for side in canvas.shape[::-1]))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(size * fine)
    letters = list(string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits + " " * 20)
    left, bold = rng.uniform(-30, 20) * fine, int(size * fine > 20 and rng.random() < 0.4)
    for top in np.arange(-size, canvas.shape[0], size * rng.uniform(1, 1.7)):
        words = "".join(rng.choice(letters, int(rng.uniform(1.2, 3) * canvas.shape[1] / size)))
        pen.text((left, top * fine), words, 255, font, stroke_width=bold)
    sheet = sheet.rotate(rng.choice([0, rng.normal(0, 4)]), Image.Resampling.BICUBIC)
    ink = np.float32(sheet.reduce(fine))[..., None] / 255
    ink = canvas.blurred(ink, rng.choice([0, 0, 0.5, 0.8])) * canvas.colour()
    return canvas.values + ink * rng.choice([-1, -1, 1]), gradient_edges(ink, 0.6, 0.05)


def code(canvas: Canvas) -> Scene:
    """The modules of a printed code, which fill the frame."""
    rng = canvas.rng
    _paint_calm_ground(canvas)
    box, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.6)
    places = np.floor(local / rng.choice([rng.integers(2, 7), rng.uniform(2, 9)])).astype(int)
    modules = rng.integers(0, 2, (256, 256))[*np.moveaxis(places % 256, -1, 0)]
    ink = canvas.blurred(np.float32(modules)[..., None], rng.uniform(0.2, 0.9)) * canvas.colour()
    return canvas.values[box] + ink, gradient_edges(ink, 0.6, 0.05)


def reflections(canvas: Canvas) -> Scene:
    """Fine, wavy layers of every strength, as in a seismic section or in wood."""
    rng, period = canvas.rng, log_uniform(canvas.rng, 3.5, 14)
    _, local = canvas.around(canvas.extent / 2, 1e4, upright=rng.random() < 0.6)
    wavelength = log_uniform(rng, 6, 40)
    depth = local[..., 0] + canvas.field(wavelength) * wavelength * rng.uniform(0, 0.7)
    trace = ndimage.gaussian_filter1d(rng.normal(size=4000), 4 * period / 4.4, order=2)
    layers = np.interp(4 * depth + 2000, np.arange(4000), trace / trace.std())
    layers *= np.exp(canvas.field(log_uniform(rng, 10, 50)) * rng.uniform(0, 0.5))
    values = np.float32(layers / np.ptp(layers))[..., None] * canvas.colour()
    return values, gradient_edges(values, 0.7, 0.04)


def _lattice(canvas: Canvas, pitch: float, disorder: float) -> Array:
    """Points ``(point, axis)`` that cover the frame, in squares or in triangles."""
    rng, count = canvas.rng, int(canvas.extent.max() / pitch) + 2
    points = np.indices((2 * count,) * 2).reshape(2, -1).T - count + rng.random(2)
    if rng.random() < 0.4:
        points = points @ [[1, 0], [0.5, 0.866]]
    angle = rng.choice([0, rng.uniform(0, 7)])
    points = points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return (points + disorder * rng.uniform(-1, 1, points.shape)) * pitch + canvas.extent / 2


def dots(canvas: Canvas) -> Scene:
    """A calibration target, a halftone or packed beads."""
    rng, pitch = canvas.rng, log_uniform(canvas.rng, 7, 36)
    _paint_calm_ground(canvas)
    centres = _lattice(canvas, pitch, rng.choice([0, 0, 0.1]))
    distance = KDTree(centres).query(canvas.points)[0].astype(np.float32)
    radius = pitch * rng.uniform(0.17, 0.36)
    level = canvas.values + rng.choice([-1, 1]) * canvas.colour()
    canvas.paint(canvas.everywhere, distance - radius, level)
    canvas.labels = ndimage.label(canvas.labels)[0]
    return seen(canvas, rng.uniform(0, min(0.45 * radius, 0.13 * pitch)), 0.1)


def stars(canvas: Canvas) -> Scene:
    """Points of light of every brightness. The outline of each is where it falls to a half."""
    rng, width, power = canvas.rng, log_uniform(canvas.rng, 1.3, 4), canvas.rng.uniform(2.5, 8)
    _paint_calm_ground(canvas)
    ground, light = canvas.values.copy(), np.zeros_like(canvas.values)
    brightest = log_uniform(rng, 2, 80)
    for _ in range(round(log_uniform(rng, 4, 60))):
        box, local = canvas.around(canvas.somewhere(), 14 * width)
        radii = np.linalg.norm(local * np.float32(rng.uniform(0.85, 1.1, 2)), axis=-1)
        if canvas.labels[box][radii < 2.5 * width].any():
            continue
        profile = (1 + (2 ** (1 / power) - 1) * (radii / width) ** 2) ** -power
        light[box] += profile[..., None] * log_uniform(rng, 0.8, brightest) * abs(canvas.colour())
        canvas.paint(box, radii - width, np.float32(0))
    return ground + light, band(canvas.distance, width / 3)


def walls(canvas: Canvas) -> Scene:
    """Grains, bubbles or cells, which thin walls part. A wall is one edge, along its middle."""
    rng, pitch = canvas.rng, log_uniform(canvas.rng, 6.5, 70)
    _paint_calm_ground(canvas)
    centres = _lattice(canvas, pitch, rng.uniform(0.1, 0.6))
    warp = np.stack([canvas.field(pitch / 2) for _ in range(2)], -1) * rng.uniform(0, 0.06 * pitch)
    distances, owners = KDTree(centres).query(canvas.points + warp, 2)
    apart = np.linalg.norm(centres[owners[..., 0]] - centres[owners[..., 1]], axis=-1)
    canvas.distance = np.float32(np.diff(distances**2)[..., 0] / (2 * apart))
    canvas.labels = owners[..., 0]
    depth = np.exp(canvas.field(pitch / 2) * rng.uniform(0, 0.35)) * rng.choice([-1, -1, 1])
    wall = np.clip(rng.uniform(0.35, 1.1) + 0.5 - canvas.distance, 0, 1) * depth
    levels = rng.normal(size=len(centres))[canvas.labels] * rng.choice([0, 0.03, 0.1])
    canvas.values += np.float32(wall + levels)[..., None] * canvas.colour()
    values, edges = seen(canvas, rng.choice([0, 0.5, 0.7, 1.0]), 0.3)
    canvas.detail = 0.6
    return values, edges
