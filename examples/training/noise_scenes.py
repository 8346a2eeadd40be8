"""Clean pictures for the noise model: photographs, and detail that could pass for noise."""

import string
from collections.abc import Callable
from functools import cache
from pathlib import Path

import fine_scenes
import numpy as np
import photographs
import scenes
import soft_scenes
from canvas import Array, Canvas, log_uniform
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data

SIDE = 160
_GRID = np.indices((SIDE, SIDE)).astype(np.float32)


def _turned(canvas: Canvas, warp: float = 0) -> Array:
    """Coordinates ``(axis, row, column)`` on axes that may be turned and bent."""
    rng = canvas.rng
    angle = rng.choice([0, rng.normal(0, 0.1), rng.uniform(0, 7)])
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    scale = log_uniform(rng, 5, 30)
    bends = [canvas.field(scale) * scale * warp for _ in range(2)]
    return np.tensordot(axes, _GRID, 1) + bends + rng.uniform(0, 9, (2, 1, 1))


def packed(canvas: Canvas) -> Array:
    """Small cells or beads with no ground between them."""
    rng, width = canvas.rng, log_uniform(canvas.rng, 4, 22)
    seeds = np.indices((int(SIDE / width) + 2,) * 2).reshape(2, -1).T
    seeds = (seeds + rng.uniform(-1, 1, seeds.shape) * rng.uniform(0.15, 0.7)) * width
    places = _GRID.T * [1, rng.choice([1, rng.uniform(0.4, 1)])]
    distances, owners = KDTree(seeds).query(places, 2)
    walls = np.exp(-((np.diff(distances)[..., 0] / log_uniform(rng, 0.8, 4)) ** 2))
    if rng.random() < 0.25:
        walls = np.tanh((distances[..., 0] / width - rng.uniform(0.25, 0.45)) * width) / 2 + 0.5
    levels = rng.normal(1, rng.uniform(0, 0.4), len(seeds))[owners[..., 0]]
    if rng.random() < 0.5:
        return levels * (1 - walls)
    return walls * np.exp(canvas.field(log_uniform(rng, 1.5, 20)) * rng.uniform(0, 0.5)) + levels


def layers(canvas: Canvas) -> Array:
    """Strata, wood or a seismic section."""
    rng, width = canvas.rng, 4 * log_uniform(canvas.rng, 0.6, 3)
    trace = ndimage.gaussian_filter1d(rng.normal(size=4096), width, order=rng.integers(3))
    depths = _turned(canvas, log_uniform(rng, 0.05, 1.3))[0]
    strength = np.exp(canvas.field(log_uniform(rng, 4, 30)) * rng.choice([0, 0.3, 0.8]))
    return np.interp(2048 + 4 * depths, np.arange(4096), trace) * strength


def code(canvas: Canvas) -> Array:
    """Printed modules or bars, of two tones or many."""
    rng, size = canvas.rng, canvas.rng.choice([canvas.rng.integers(2, 7), canvas.rng.uniform(2, 8)])
    tones = rng.integers(0, rng.choice([2, 2, 2, 4, 16]), (128, 128))
    cells = (_turned(canvas) // size).astype(int) % 128
    return tones[cells[0] * (rng.random() < 0.85), cells[1]].astype(float)


def periodic(canvas: Canvas) -> Array:
    """Bars, rings, dots, chequers or crossed waves, down to the finest that pixels can show."""
    rng, period = canvas.rng, log_uniform(canvas.rng, 2.6, 14)
    places, kind = _turned(canvas, rng.choice([0, 0, 0.1])) / period, rng.integers(5)
    u, v = ndimage.zoom(places, (1, 3, 3), order=1, grid_mode=True, mode="nearest")
    waves = (
        lambda: u % 1 < rng.uniform(0.2, 0.6),
        lambda: np.sin(2 * np.pi * np.hypot(u - u.mean(), v - v.mean())),
        lambda: np.hypot(u % 1 - 0.5, v % 1 - 0.5) < rng.uniform(0.2, 0.4),
        lambda: (u % 1 < 0.5) ^ (v % 1 < 0.5),
        lambda: sum(np.sin(a * u + b * v) for a, b in rng.normal(0, 3, (rng.integers(1, 5), 2))),
    )[kind]()
    return waves.reshape(SIDE, 3, SIDE, 3).mean((1, 3))


def ink(canvas: Canvas) -> Array:
    """Print or line art, hard or smoothed."""
    rng, fine = canvas.rng, int(canvas.rng.choice([1, 1, 3]))
    sheet = Image.new("L", (SIDE * fine,) * 2)
    pen = ImageDraw.Draw(sheet)
    if rng.random() < 0.55:
        size, pen.fontmode = log_uniform(rng, 6, 20) * fine, rng.choice(["1", "L", "L"])
        letters, font = list(string.printable[:70] + " " * 10), ImageFont.load_default(size)
        for top in np.arange(0, SIDE * fine, size * rng.uniform(0.9, 1.4)):
            pen.text((0, top), "".join(rng.choice(letters, 60)), 255, font)
    else:
        length, is_even = log_uniform(rng, 4, 200) * fine, rng.random() < 0.5
        for start in rng.uniform(
            0, SIDE * fine, (int(log_uniform(rng, 1e3, 2e4) * fine / length), 2)
        ):
            ends = [*start, *(start + rng.normal(0, length, 2))]
            pen.line(
                ends, 255 if is_even else int(rng.integers(60, 256)), int(rng.integers(1, 2 + fine))
            )
    return np.array(sheet.reduce(fine), float)


def rough(canvas: Canvas) -> Array:
    """Terrain, clouds, blobs or veins: random, like noise, but smooth or far from Gaussian."""
    rng, kind = canvas.rng, canvas.rng.integers(5)
    if kind == 0:
        return canvas.field(log_uniform(rng, 3, 40), rng.uniform(0.6, 1.5))
    if kind == 1:
        return canvas.field(log_uniform(rng, 1.8, 10))
    field = canvas.field(log_uniform(rng, 1, 5), rng.choice([0, 0.5]))
    if kind == 2:
        return np.tanh((field - rng.normal(0, 0.6)) * log_uniform(rng, 2, 30))
    if kind == 3:
        return np.exp(-((field * log_uniform(rng, 1.5, 5)) ** 2))
    spots = (rng.random(canvas.shape) < log_uniform(rng, 3e-4, 0.02)) * rng.lognormal(
        0, 0.6, canvas.shape
    )
    return ndimage.gaussian_filter(spots, log_uniform(rng, 0.9, 3))


def plain(canvas: Canvas) -> Array:
    """A few discs on a level or sloping ground, or nothing at all."""
    rng, picture = canvas.rng, np.tensordot(canvas.rng.normal(0, 0.3 / SIDE, 2), _GRID, 1)
    picture *= rng.random() < 0.5
    for _ in range(rng.choice([0, 0, 1, 1, 3, 12, 40])):
        radii = np.hypot(*(_GRID - rng.uniform(0, SIDE, (2, 1, 1))))
        picture[radii < log_uniform(rng, 4, 60)] = rng.uniform(0.3, 1)
    return picture


def _coloured(paint: Callable[[Canvas], Array]) -> Callable[[Canvas], tuple[Array]]:
    def scene(canvas: Canvas) -> tuple[Array]:
        rng, grey = canvas.rng, paint(canvas)
        grey = (grey - grey.min()) / (np.ptp(grey) or 1)
        grey = ndimage.gaussian_filter(
            grey, rng.choice([0, rng.uniform(0.3, 0.7), rng.uniform(0.4, 1.2)])
        )
        grey = 1 - grey if rng.random() < 0.5 else grey
        if paint is not plain and rng.random() < 0.4:
            grey = grey * np.exp(canvas.field(25) * rng.uniform(0, 0.6))
        hue = canvas.field(30)[..., None] * (canvas.colour() - 1) * rng.choice([0, 0, 0.2])
        return (grey[..., None] * canvas.colour() + hue * (paint is not plain),)

    return scene


_OWN = {packed: 10, layers: 5, code: 3, periodic: 5, ink: 7, rough: 9, plain: 12}
_PAINTERS = {_coloured(paint): share for paint, share in _OWN.items()} | {
    scenes.shapes: 9,
    scenes.depth: 3,
    scenes.cells: 14,
    scenes.tissue: 3,
    scenes.smooth: 3,
    scenes.facets: 2,
    scenes.filaments: 4,
    soft_scenes.soft: 4,
    fine_scenes.gratings: 2,
    fine_scenes.dots: 2,
    fine_scenes.stars: 1,
    fine_scenes.walls: 2,
}


def painted(rng: np.random.Generator) -> Array:
    """A generated scene in three channels."""
    shares = np.array(list(_PAINTERS.values()))
    paint = list(_PAINTERS)[rng.choice(len(shares), p=shares / shares.sum())]
    return np.float32(paint(Canvas(rng, (SIDE, SIDE), 3, np.ones(2)))[0])


@cache
def _originals(folder: Path) -> list[Image.Image]:
    pictures = [Image.open(path) for path in photographs.files_in(folder)]
    for name in "astronaut", "coffee", "rocket", "chelsea", "brick", "gravel", "grass", "text":
        pictures.append(Image.fromarray(getattr(data, name)()))
    return [picture.convert("RGB") for picture in pictures]


def photographed(rng: np.random.Generator, folder: Path) -> Array:
    """A part of a photograph; often the roughest of several, since those are the hard ones."""
    parts = [_part(rng, folder) for _ in range(rng.choice([1, 1, 4]))]
    part = max(
        parts, key=lambda p: np.quantile(abs(np.diff(p[::4, :, 1], 2)), 0.3) / (p.std() + 0.01)
    )
    part = part.clip(0, 1) ** np.float32(rng.choice([1, log_uniform(rng, 0.5, 2)]))
    return 1 - part if rng.random() < 0.15 else part


def _part(rng: np.random.Generator, folder: Path) -> Array:
    """Shrinking takes a photograph's own noise out, and makes its texture fine."""
    pictures = _originals(folder)
    picture = pictures[rng.integers(len(pictures))]
    width = int(min(picture.size) * log_uniform(rng, 0.25, 1))
    left, top = (int(rng.integers(side - width + 1)) for side in picture.size)
    side = int(np.clip(width / log_uniform(rng, 1.05, 3.2), 80, 280))
    method = rng.choice([Image.Resampling.BOX, Image.Resampling.LANCZOS, Image.Resampling.BICUBIC])
    box, bands = (left, top, left + width, top + width), picture.split()
    planes = [band.convert("F").resize((side, side), method, box) for band in bands]
    if (kind := rng.random()) < 0.18:  # As soft as a camera's frame is at full size.
        side = int(min(side * rng.uniform(1.3, 3), 420))
        planes = [plane.resize((side, side), Image.Resampling.BICUBIC) for plane in planes]
    part = np.stack(planes, -1) / np.float32(255)
    if kind > 0.7:
        part += rng.random() * (part - ndimage.gaussian_filter(part, (1, 1, 0)))
    return part


def _specks(canvas: Canvas, density: float, width: float, scatter: float) -> Array:
    rng = canvas.rng
    heights = (rng.random(canvas.shape) < density) * rng.lognormal(0, scatter, canvas.shape)
    specks = ndimage.gaussian_filter(heights, width)
    return (specks - specks.mean()) / (specks.std() + 1e-9)


def _sand(canvas: Canvas) -> Array:
    """Grains as fine as pixels. Only their dark pits and their unevenness tell them from noise."""
    rng = canvas.rng
    width, density = rng.uniform(0.2, 0.7), log_uniform(rng, 0.01, 0.5)
    sand = -_specks(canvas, density, width, rng.uniform(0.3, 0.8))
    sand -= rng.uniform(0, 0.6) * _specks(canvas, density / 8, 2 * width, 0.5)
    sand += rng.uniform(0, 2.2) * _specks(canvas, 1, rng.uniform(0.2, width), 0.01)
    sand += rng.uniform(0.1, 0.7) * sand.std() * canvas.field(log_uniform(rng, 2, 20), 1.5)
    return sand / sand.std() * np.exp(canvas.field(log_uniform(rng, 4, 60)) * rng.uniform(0, 0.3))


def noise_like(rng: np.random.Generator, folder: Path) -> Array:
    """Sand, stars or a smooth random relief, over all or a part of a picture."""
    canvas, kind = Canvas(rng, (SIDE, SIDE), 3, np.ones(2)), rng.random()
    if kind < 0.65:
        texture = _sand(canvas)
    elif kind < 0.85:
        density, width = log_uniform(rng, 5e-4, 0.02), log_uniform(rng, 0.6, 1.3)
        texture = _specks(canvas, density, width, rng.choice([0, 0.7]))
    else:
        texture = canvas.field(log_uniform(rng, 2, 6))
    if rng.random() < 0.35:
        texture = texture * np.clip(3 * (canvas.field(40) + rng.uniform(-0.5, 1.5)), 0, 1)
    ground = plain(canvas)[..., None]
    if rng.random() < 0.5:
        ground = np.pad(_part(rng, folder), [(0, SIDE), (0, SIDE), (0, 0)], "symmetric")
    texture = log_uniform(rng, 0.02, 0.6) * texture[..., None] * (3 + canvas.colour()) / 4
    return np.float32(ground[:SIDE, :SIDE] + texture)
