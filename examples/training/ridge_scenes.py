"""Clean scenes of bright lines, each with the band round their middles.

Fibres, rings, cracks, vessels, membranes and walls from 1.5 to 14 pixels wide are lines. Steps,
blobs, dots, shading, texture, broad bars and dark lines are not. The network finds dark lines in
the negated image, so a crack or a membrane is painted as its negative.
"""

from collections.abc import Iterator

import numpy as np
from canvas import Array, Canvas, band, log_uniform, signed_distance
from forms import crease, random_shading, random_waves
from scipy import ndimage, spatial

Scene = tuple[Array, Array]

_THINNEST, _WIDEST = 1.5, 14.0
_STEP = 0.5  # Between the points of a path, in pixels. A point is row + 1j * column.


def fibres(canvas: Canvas) -> Scene:
    """Straight, wavy or closed, often crossing, and perhaps of wavering brightness."""
    rng = canvas.rng
    _clutter(canvas, log_uniform(rng, 0.3, 3))
    typical, waver = log_uniform(rng, _THINNEST, _WIDEST), rng.choice([0, 0, 0.15, 0.3, 0.45])
    bend, edge, light = log_uniform(rng, 0.002, 0.08), _edge(rng), np.zeros(canvas.shape)
    is_sheer, spread = rng.random() < 0.5, rng.choice([0.1, 0.4, 0.8])
    for _ in range(round(log_uniform(rng, 1, 50 / (typical + 1)))):
        width = np.clip(typical * rng.lognormal(0, 0.3), _THINNEST, _WIDEST)
        if rng.random() < 0.2:
            path = _ring(canvas, log_uniform(rng, 5 + 1.2 * width, 60))
        else:
            length = max(log_uniform(rng, 40, 500), 6 * width)
            path = _walk(rng, length, bend * rng.choice([0, 1, 1, 1]) / (1 + width / 8))
            path = _somewhere(canvas) + (path - path[len(path) // 2]) * _heading(rng)
        contrast = rng.lognormal(0, spread) * np.exp(waver * _wave(rng, len(path), 2, 20))
        line = _stroke(canvas, path, width, contrast, edge)
        light = light + line if is_sheer else np.maximum(light, line)
    if rng.random() < 0.15:
        light += canvas.blurred(light, rng.uniform(3, 10)) * rng.uniform(0.3, 1.5)  # Haze.
    return _seen(canvas, light, typical, detail=1.3)


def strokes(canvas: Canvas, widest: float = _WIDEST) -> Scene:
    """As in a drawing or a test chart: a few even lines, straight or round, on a plain ground."""
    rng, light = canvas.rng, np.zeros(canvas.shape)
    if rng.random() < 0.35:
        _clutter(canvas, 0.5)
    width, kind = rng.choice([log_uniform(rng, 1, _WIDEST), rng.uniform(6, _WIDEST)]), rng.random()
    width = 1 + (width - 1) * (widest - 1) / (_WIDEST - 1) if widest < _WIDEST else width
    for _ in range(rng.choice([1, 1, 2, 3, 4])):
        centre = canvas.extent * rng.uniform(0.1, 0.9, 2)
        _, local = canvas.around(centre, 1e4, upright=rng.random() < 0.4)
        along, across = local[..., 0], local[..., 1]
        if (shape := rng.random()) < 0.6:
            beyond = np.abs(along) - rng.choice([999, rng.uniform(2.5 * width + 10, 80)])
            distance = np.hypot(across, beyond.clip(0))
        else:
            radii = np.linalg.norm(local, 2 if shape < 0.9 else np.inf, axis=-1)
            distance = np.abs(radii - rng.uniform(6 + 1.2 * width, 70))
        canvas.distance = np.float32(np.minimum(canvas.distance, distance))
        line = distance < width / 2 if kind < 0.3 else np.clip(width / 2 + 0.5 - distance, 0, 1)
        line = np.exp(-np.log(2) * (2 * distance / width) ** 2) if kind > 0.7 else line
        light = np.maximum(light, line * rng.lognormal(0, 0.3))
    return _seen(canvas, light, width, detail=1.3)


def bundles(canvas: Canvas) -> Scene:
    """Lines side by side, as in a grating, a fingerprint or a tree's rings."""
    rng = canvas.rng
    _clutter(canvas, log_uniform(rng, 0.1, 1), dark_lines=0)
    width, edge = log_uniform(rng, _THINNEST, 10), _edge(rng)
    period = max(width * log_uniform(rng, 1.9, 6), 4.5)
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.3)
    count, across = rng.choice([2, 3, 5, 70, 70, 70]), local[..., 0]
    middles = np.cumsum(period * rng.uniform(1, rng.uniform(1, 1.6), count))
    if rng.random() < 0.4:
        across = np.linalg.norm(local, axis=-1) - 6
    else:
        middles -= middles.mean()
    across = across + canvas.field(25) * rng.choice([0, 2, 5])
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, across)
    distance = np.abs(across - middles[nearest])
    canvas.distance = np.float32(distance)
    light = _profile(distance, width, edge) * rng.lognormal(0, 0.2, count)[nearest]
    return _seen(canvas, light, width, detail=1.0)


def cracks(canvas: Canvas) -> Scene:
    """Jagged, forked and of uneven depth, in ground that is as rough as asphalt."""
    rng = canvas.rng
    _clutter(canvas, log_uniform(rng, 0.15, 1), dark_lines=0.1)
    typical, light = log_uniform(rng, _THINNEST, rng.choice([4, 4, 9])), np.zeros(canvas.shape)
    paths: list[Array] = []
    for _ in range(rng.choice([1, 1, 2, 3, 4, 6])):
        path = _walk(rng, log_uniform(rng, 120, 500), log_uniform(rng, 0.004, 0.03)) * _heading(rng)
        path += _jags(rng, len(path), 4, 10) * rng.uniform(0.3, 2.2)
        if paths and rng.random() < 0.6:
            path += rng.choice(paths[rng.integers(len(paths))]) - path[0]
        else:
            path += _somewhere(canvas) - path[len(path) // 2]
        paths.append(path)
        count, uneven = len(path), rng.uniform(0.1, 0.4)
        widths = typical * rng.lognormal(0, 0.25) * np.exp(uneven * _wave(rng, count, 1.5, 8))
        depth = rng.lognormal(0, 0.25) * np.exp(0.25 * _wave(rng, count, 10, 40))
        depth *= np.clip(1 + uneven * _wave(rng, count, 1, 4), 0, 1.4)
        jags = _jags(rng, count, 1, 2) * rng.uniform(0.2, 0.9)
        followed = min(2.5 / typical, 1)  # The middle of a wide crack does not follow its jags.
        path, jags = path + followed * jags, (1 - followed) * jags
        light = np.maximum(light, _stroke(canvas, path, widths, depth, _edge(rng), jags))
    ground = _gravel(canvas) * log_uniform(rng, 0.07, 0.45)
    light += ground * (1 - rng.uniform(0.3, 0.9) * light.clip(0, 1))
    return _seen(canvas, light, typical, detail=0.5, blur=rng.uniform(0, 0.7))


def trees(canvas: Canvas) -> Scene:
    """Vessels or neurites, which grow thinner and fainter at each fork, on a mottled ground."""
    rng = canvas.rng
    _clutter(canvas, log_uniform(rng, 0.1, 1), dark_lines=0.05, steps=0.2)
    light, edge = np.zeros(canvas.shape), rng.uniform(0.4, 1)
    fading, bend = rng.uniform(0.7, 1.6), log_uniform(rng, 0.012, 0.05)
    trunk, has_reflex = log_uniform(rng, 3, 11), rng.random() < 0.25
    for _ in range(rng.integers(2, 6)):
        start = _somewhere(canvas) - 70 * (heading := _heading(rng))
        for path, widths in _branches(rng, start, heading, trunk * rng.uniform(0.4, 1), bend):
            contrast = (widths / 5) ** fading * np.exp(0.2 * _wave(rng, len(path), 3, 15))
            line = _stroke(canvas, path, widths, contrast, edge)
            if has_reflex and widths[0] > 5:
                line -= _stroke(canvas, path, widths / 4, 0.25 * contrast, 1, is_line=False)
            light = np.maximum(light, line) + 0.3 * np.minimum(light, line)
    light *= np.exp(rng.uniform(0, 0.4) * canvas.field(30))
    light += canvas.field(log_uniform(rng, 1.5, 8), 1.0) * log_uniform(rng, 0.01, 0.13)
    light += canvas.field(log_uniform(rng, 15, 50)) * log_uniform(rng, 0.05, 0.8)
    if rng.random() < 0.3:
        canvas.surroundings = log_uniform(rng, 1, 4)
    return _seen(canvas, light, 2, detail=0.7, blur=rng.uniform(0.3, 1))


def membranes(canvas: Canvas) -> Scene:
    """As in an electron micrograph: smeared in places, round grainy cells with organelles."""
    rng = canvas.rng
    width = log_uniform(rng, 2, 6.5)
    distance, cells = _mesh(canvas, log_uniform(rng, 9 + 2.5 * width, 55), rng.uniform(0.5, 1))
    widths = width * np.exp(rng.uniform(0.1, 0.35) * canvas.field(rng.uniform(3, 10)))
    light = _profile(distance, widths, rng.uniform(0.4, 1))
    smeared = np.clip(canvas.field(rng.uniform(5, 12)) - rng.uniform(0.2, 1.5), 0, 1)
    light += smeared * (canvas.blurred(light, rng.uniform(1.5, 3.5)) - light)
    light *= np.exp(rng.uniform(0.1, 0.3) * canvas.field(rng.uniform(2, 10)))
    tones = rng.exponential(rng.uniform(0.03, 0.16), cells.max() + 1).clip(0, 0.65)
    inside = tones[cells] + _organelles(canvas, distance - width / 2)
    light += inside * (1 - light.clip(0, 1))
    light += canvas.field(log_uniform(rng, 0.7, 1.8), rng.choice([0, 0.6])) * rng.uniform(0.05, 0.2)
    light += canvas.field(rng.uniform(2, 5)) * rng.uniform(0, 0.1)
    light += canvas.field(rng.uniform(10, 40)) * rng.uniform(0, 0.15)
    return _seen(canvas, light, width, detail=0.6, blur=rng.uniform(0.3, 0.9))


def walls(canvas: Canvas) -> Scene:
    """Of a tissue, a foam or a metal's grains: crisp or soft, and some much fainter than others."""
    rng = canvas.rng
    width = log_uniform(rng, _THINNEST, 11)
    size = log_uniform(rng, 4 + 2 * width, 35 + 3 * width)
    distance, cells = _mesh(canvas, size, rng.choice([0, 0.15, 0.5]))
    widths = width * np.exp(rng.uniform(0, 0.25) * canvas.field(size / 3))
    light = _profile(distance, widths, _edge(rng))
    light *= np.exp(rng.uniform(0, 0.55) * canvas.field(size * rng.uniform(0.15, 0.6)))
    tones = rng.normal(0, rng.choice([0.02, 0.1, 0.25]), cells.max() + 1).clip(-1, 0.4)
    light += tones[cells] * (1 - light.clip(0, 1))
    if rng.random() < 0.4:  # Light from beyond the focus fills the corners and the small cells.
        light += canvas.blurred(light, width) * rng.uniform(0.3, 2)
    if rng.random() < 0.3:
        light += _organelles(canvas, distance - width / 2) * rng.uniform(-0.5, 1)
    light += _dots(canvas) * (rng.random() < 0.3)
    light += canvas.field(log_uniform(rng, 0.8, 4)) * log_uniform(rng, 0.005, 0.12)
    light += canvas.field(rng.uniform(15, 50)) * log_uniform(rng, 0.02, 0.6)
    return _seen(canvas, light, width, detail=1.0, blur=rng.uniform(0, 0.6 + width / 6))


def packed_cells(canvas: Canvas) -> Scene:
    """So small for the lens that each is a dark spot, of its own depth, in a soft mesh."""
    rng = canvas.rng
    size = log_uniform(rng, 6.5, 18)
    distance, cells = _mesh(canvas, size, rng.uniform(0.1, 0.7))
    wall = _profile(distance, size * rng.uniform(0.2, 0.42), rng.uniform(0.3, 1))
    depths = rng.lognormal(0, rng.uniform(0.15, 0.5), cells.max() + 1)[cells]
    light = (wall - 1) * depths * np.exp(rng.uniform(0, 0.4) * canvas.field(rng.uniform(8, 25)))
    light += wall * canvas.field(size / 4) * rng.uniform(0.05, 0.25)
    light += canvas.field(rng.uniform(0.8, 1.6)) * rng.uniform(0.03, 0.24)
    light += canvas.field(rng.uniform(5, 25)) * rng.uniform(0.03, 0.3)
    return _seen(canvas, light, 0, detail=0.5, blur=size * rng.uniform(0.06, 0.14))


def no_lines(canvas: Canvas) -> Scene:
    rng, light = canvas.rng, np.zeros(canvas.shape)
    if (kind := rng.random()) < 0.33:
        _clutter(canvas, 1, dark_lines=0.4, steps=0.7, blobs=0.5)
    elif kind < 0.58:
        light = _relief(canvas)
    elif kind < 0.78:
        light = _discs(canvas)
    elif kind < 0.83:
        light = _gravel(canvas) / 4
    elif kind < 0.88:
        distance, _ = _mesh(canvas, rng.uniform(30, 70), 0)
        light = -_profile(distance, log_uniform(rng, _THINNEST, 8), _edge(rng))
        canvas.distance[:] = 99
    return _seen(canvas, light, 0, detail=1.0)


def roofs(canvas: Canvas) -> Scene:
    """Slopes that meet in a crest, and go on falling far to either side, are shading."""
    rng, light = canvas.rng, np.zeros(canvas.shape)
    for _ in range(rng.integers(1, 3)):
        _, local = canvas.around(
            canvas.somewhere() / 2 + canvas.extent / 4, 1e4, rng.random() < 0.4
        )
        across = local[..., 0] + local[..., 1] ** 2 * rng.choice([0, rng.normal(0, 0.003)])
        light -= (np.abs(across) + across * rng.uniform(-0.5, 0.5)) / log_uniform(rng, 5, 80)
    return _seen(canvas, light, 0, detail=1.0)


def _seen(
    canvas: Canvas, light: Array, width: float, detail: float, blur: float | None = None
) -> Scene:
    """`detail` sets the noise. The middle of a wide line is less sure, so its band is wider."""
    if blur is None:
        blur = canvas.rng.choice([0, canvas.rng.uniform(0.3, 1.3)])
    values = canvas.values + light[..., None]
    canvas.detail = detail
    return canvas.blurred(values, blur), band(canvas.distance - width / 30, width / 7)


def _somewhere(canvas: Canvas) -> complex:
    return complex(*canvas.somewhere())


def _heading(rng: np.random.Generator) -> complex:
    """Lines that people made often follow the rows or the columns."""
    return 1j ** (rng.integers(4) if rng.random() < 0.12 else rng.uniform(0, 4))


def _edge(rng: np.random.Generator) -> float:
    return float(rng.choice([0, 1, rng.random()]))


def _wave(rng: np.random.Generator, count: int, shortest: float, longest: float) -> Array:
    """Of unit variance along a path, and smooth over some length between the two, in pixels."""
    sigma = log_uniform(rng, shortest, longest) / _STEP
    wave = ndimage.gaussian_filter1d(rng.standard_normal(count), sigma, mode="wrap", truncate=3)
    return wave * np.sqrt(2 * np.sqrt(np.pi) * min(sigma, count / 3.5))


def _jags(rng: np.random.Generator, count: int, shortest: float, longest: float) -> Array:
    return _wave(rng, count, shortest, longest) + 1j * _wave(rng, count, shortest, longest)


def _walk(rng: np.random.Generator, length: float, curvature: float) -> Array:
    count = int(length / _STEP) + 2
    return _STEP * np.cumsum(np.exp(1j * np.cumsum(_STEP * curvature * _wave(rng, count, 3, 25))))


def _ring(canvas: Canvas, radius: float) -> Array:
    rng, angles = canvas.rng, np.arange(0, 2 * np.pi, _STEP / radius / 1.5)
    stretch = rng.choice([1, rng.uniform(1, 1.7)])
    ring = radius * (stretch * np.cos(angles) + 1j * np.sin(angles))
    return _somewhere(canvas) + ring * _heading(rng)


def _branches(
    rng: np.random.Generator, start: complex, heading: complex, width: float, bend: float
) -> Iterator[tuple[Array, Array]]:
    """The path and widths of a vessel, and of all that leave it."""
    path = start + heading * _walk(rng, rng.uniform(15, 45) * width, bend * 2 / (1 + width / 2))
    widths = np.linspace(width, max(0.55 * width, 1.1), len(path))
    yield path, widths
    for place in rng.integers(1, len(path), rng.poisson(len(path) * _STEP / 50) * (width > 1.7)):
        turn = np.exp(1j * rng.choice([-1, 1]) * rng.uniform(0.5, 1.5))
        onward = (path[place] - path[place - 1]) / _STEP * turn
        thinner = max(widths[place] * rng.uniform(0.3, 0.75), 1.3)
        yield from _branches(rng, path[place], onward, thinner, bend)


def _profile(distance: Array, width: Array | float, edge: float) -> Array:
    """A half at half the `width`. An `edge` of 0 is a bar's, and one of 1 nearly a Gaussian's."""
    softness = 0.22 + 0.15 * edge * width
    return (1 + np.tanh((width / 2 - distance) / (2 * softness))) / 2


def _stroke(
    canvas: Canvas,
    path: Array,
    width: Array | float,
    contrast: Array | float,
    edge: float,
    jags: Array | float = 0.0,
    *,
    is_line: bool = True,
) -> Array:
    """The light of one line. Its middle is marked on `path`, though it is painted with `jags`."""
    reach = int(np.max(width) * (0.5 + 0.6 * edge) + 3)
    light, (height, breadth) = np.zeros(canvas.shape, np.float32), canvas.shape
    is_near = (abs(path.real - height / 2) < height / 2 + reach) & (
        abs(path.imag - breadth / 2) < breadth / 2 + reach
    )
    path, jags, width, contrast = (
        a[is_near] for a in np.broadcast_arrays(path, jags, width, contrast)
    )
    some = slice(None, None, 1 + reach // 6)  # A wide line needs fewer points.
    pixels, distances = _around((path + jags)[some], reach, canvas.shape)
    width, contrast = np.float32([width, contrast])[:, some, None, None]
    np.maximum.at(light.ravel(), pixels, (contrast * _profile(distances, width, edge)).ravel())
    if is_line:
        pixels, distances = _around(path, 3, canvas.shape)
        np.minimum.at(canvas.distance.ravel(), pixels, distances.ravel())
    return light


def _around(points: Array, reach: int, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The flat indices of the pixels in a square round each point, and their distances from it."""
    steps, places, squares = np.arange(-reach, reach + 1), [], []
    for along, size in zip((points.real, points.imag), shape, strict=True):
        places.append((along.round().astype(int)[:, None] + steps).clip(0, size - 1))
        squares.append(np.float32(places[-1] - along[:, None]) ** 2)
    pixels = places[0][:, :, None] * shape[1] + places[1][:, None]
    return pixels.ravel(), np.sqrt(squares[0][:, :, None] + squares[1][:, None])


def _mesh(canvas: Canvas, size: float, disorder: float) -> tuple[Array, Array]:
    """Mark the walls of cells about `size` wide, and give the distance to them, and the cells.

    `disorder` bends the walls, and mixes large cells with small ones.
    """
    rng = canvas.rng
    stretch = np.sqrt(rng.choice([1, log_uniform(rng, 1, 2.2)]))
    _, local = canvas.around(canvas.extent / 2, 1e4, upright=rng.random() < 0.15)
    for scale in size / 2, size / 6:
        warp = np.stack([canvas.field(scale), canvas.field(scale)], -1)
        local = local + warp * scale * disorder * (0.5 if scale > size / 3 else 0.3)
    local = local * (stretch, 1 / stretch)
    axis = np.arange(-(span := np.abs(local).max() + size), span, size)
    seeds = np.stack(np.meshgrid(axis, axis), -1)
    seeds[::2, :, 0] += size / 2
    seeds = seeds.reshape(-1, 2) + rng.normal(0, size * rng.uniform(0.08, 0.25), (axis.size**2, 2))
    owners = np.arange(len(seeds))
    for first in rng.choice(len(seeds), rng.binomial(len(seeds), 0.05 * disorder)):
        owners[np.hypot(*(seeds - seeds[first]).T) < size * rng.uniform(1, 2)] = owners[first]
    lengths, nearest = spatial.KDTree(seeds).query(local, k=4)
    cells = owners[nearest[..., 0]]
    apart = np.linalg.norm(seeds[nearest[..., 1:]] - seeds[nearest[..., :1]], axis=-1)
    to_walls = (lengths[..., 1:] ** 2 - lengths[..., :1] ** 2) / (2 * apart)
    to_walls[owners[nearest[..., 1:]] == cells[..., None]] = size
    # The warp stretches distances, and far from a wall they are better counted in pixels.
    is_wall = ndimage.maximum_filter(cells, 3) != ndimage.minimum_filter(cells, 3)
    far = ndimage.distance_transform_edt(~is_wall) + 0.6 if is_wall.any() else 99
    distance = np.where(is_wall, signed_distance(to_walls.min(-1)).clip(0, 1.4), far)
    canvas.distance = np.float32(np.minimum(canvas.distance, distance))
    return distance, cells


def _organelles(canvas: Canvas, room: Array) -> Array:
    """Crowds of vesicles and granules, and striped bodies where there is `room` from the walls."""
    rng, light = canvas.rng, np.zeros(canvas.shape)
    crowds = np.exp(canvas.field(rng.uniform(8, 20))) * log_uniform(rng, 0.001, 0.015)
    seeds = (rng.random(canvas.shape) < crowds) & (room > 2)
    if seeds.any():
        distance = ndimage.distance_transform_edt(~seeds)
        radius = rng.choice([0, rng.uniform(1.5, 3)])
        light += np.exp(-(((distance - radius) / rng.uniform(1, 2)) ** 2)) * rng.uniform(0.25, 0.75)
    places = np.argwhere(room > 5)
    for place in places[rng.integers(len(places), size=rng.poisson(2.5))] if len(places) else ():
        radius = min(room[*place] * rng.uniform(0.6, 1), 22)
        box, local = canvas.around(place, 2 * radius)
        outline = np.hypot(local[..., 0] / rng.uniform(1, 1.7), local[..., 1]) - radius
        stripes = np.sin(local[..., 0] * rng.uniform(0.8, 1.6) + canvas.field(4)[box] * 2)
        body = rng.uniform(0.4, 0.9) + rng.uniform(0, 0.14) * stripes
        body += rng.uniform(0, 0.25) * np.exp(-((outline + 1.5) ** 2) / 3)
        cover = np.clip(0.5 - outline / 2, 0, 1) * np.clip(room[box] / 2, 0, 1)
        light[box] += cover * (body - light[box])
    return light


def _gravel(canvas: Canvas) -> Array:
    """Of unit variance: grain, pits and stones that are lit from one side."""
    rng = canvas.rng
    ground = canvas.field(log_uniform(rng, 0.4, 1.2), rng.choice([0, 0.7]))
    for _ in range(2):
        stones = np.maximum(canvas.field(log_uniform(rng, 0.8, 2.5)) - rng.uniform(0.5, 2), 0)
        stones = np.minimum(stones, 0.7) * rng.uniform(0, 5)
        shadows = np.roll(stones, rng.integers(-2, 3, 2), (0, 1)) * rng.uniform(0, 0.8)
        ground += (stones - shadows) * rng.choice([-1, 1])
    ground /= ground.std()
    return ground * np.exp(rng.uniform(0, 0.2) * canvas.field(20)) + 0.2 * canvas.field(6)


def _relief(canvas: Canvas) -> Array:
    """Waves, roofs, stairs, a saw's teeth or a chessboard, all too broad to be lines."""
    rng = canvas.rng
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.4)
    if (kind := rng.random()) < 0.25:
        return random_waves(rng, local * 0.6) / 2
    if kind < 0.5:
        return crease(canvas, local)[0] * 2 + random_shading(rng, local, 150) * rng.integers(2)
    whole, part = np.divmod(local / rng.uniform(20, 70), 1)
    if kind < 0.65:
        return whole[..., 0]
    if kind < 0.8:
        return whole.sum(-1) % 2
    return part[..., 0] if kind < 0.92 else -((local[..., 0] / 60) ** 2) * rng.choice([-1, 1])


def _discs(canvas: Canvas) -> Array:
    """Bright or dark, scattered or in rows, with open ground between them."""
    rng, radius = canvas.rng, log_uniform(canvas.rng, 2.5, 24)
    period = 2 * radius + rng.uniform(4 + radius / 2, 20 + 2 * radius)
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.5)
    whole, part = np.divmod(local / period, 1)
    disorder = rng.choice([0, 1, 1])
    draws = rng.uniform(-disorder, disorder, (32, 32, 4))[*np.moveaxis(np.int64(whole) % 32, -1, 0)]
    offsets = (part - 0.5) * period + draws[..., :2] * (period / 2 - radius - 1)
    sizes = 2 * radius * (0.85 + 0.15 * draws[..., 2])
    light = _profile(np.linalg.norm(offsets, axis=-1), sizes, 0) * (draws[..., 3] < 0.6)
    return canvas.blurred(light, rng.choice([0, radius * rng.uniform(0, 0.6)])) * rng.choice(
        [-1, 1]
    )


def _dots(canvas: Canvas) -> Array:
    rng, size = canvas.rng, log_uniform(canvas.rng, 0.6, 3)
    is_dot = rng.random(canvas.shape) < log_uniform(rng, 0.0002, 0.02 / (1 + size) ** 2)
    heights = is_dot * rng.lognormal(0, 0.7, canvas.shape) * rng.choice([1, 1, -1])
    return canvas.blurred(heights, size) * 2 * np.pi * size**2


def _clutter(
    canvas: Canvas, gain: float, dark_lines: float = 0.25, steps: float = 0.4, blobs: float = 0.3
) -> None:
    """All that is not to be marked. The last three arguments say how often each is there."""
    rng, light = canvas.rng, np.zeros(canvas.shape)
    for _ in range(rng.integers(1, 6) * (rng.random() < steps)):
        _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.3)
        radii = np.abs(local) / [log_uniform(rng, 13, 150), log_uniform(rng, 13, 150)]
        outline = np.linalg.norm(radii, rng.choice([2, np.inf]), axis=-1) - 1
        outline += canvas.field(rng.uniform(8, 25)) * rng.choice([0, 0.1])
        cover = np.clip(0.5 - signed_distance(outline), 0, 1)
        cover = canvas.blurred(cover, rng.choice([0, 0, log_uniform(rng, 0.7, 5)]))
        shading = random_shading(rng, local, 80) * rng.choice([0, 0, 0.6])
        light += cover * (rng.normal() + shading - light * rng.integers(2))
    if rng.random() < steps / 4:
        light += _relief(canvas) * rng.uniform(0.2, 1)
    typical, sign = log_uniform(rng, 2.5, 16), rng.choice([1, 1, -1])
    for _ in range(round(log_uniform(rng, 1, 150 / typical)) * (rng.random() < blobs)):
        radius = typical * rng.lognormal(0, 0.2)
        box, local = canvas.around(canvas.somewhere(), 4 * radius)
        radii = np.hypot(local[..., 0] / rng.uniform(1, 1.7), local[..., 1])
        blob = _profile(radii, 2 * radius, _edge(rng)) * rng.uniform(0.5, 1.5)
        light[box] += sign * blob
    if rng.random() < 0.3:
        light += _dots(canvas)
    if rng.random() < 0.6:
        light += canvas.field(log_uniform(rng, 12, 60)) * log_uniform(rng, 0.05, 1)
    if rng.random() < 0.3:
        light += canvas.field(log_uniform(rng, 0.8, 5), 0.8) * log_uniform(rng, 0.01, 0.1) / gain
    for _ in range(rng.integers(1, 4) * (rng.random() < dark_lines)):
        width = log_uniform(rng, _THINNEST, _WIDEST)
        path = _walk(rng, 300, log_uniform(rng, 0.002, 0.04)) * _heading(rng)
        path += _somewhere(canvas) - path[len(path) // 2]
        path = _ring(canvas, rng.uniform(15 + width, 60)) if rng.random() < 0.3 else path
        light -= _stroke(canvas, path, width, rng.uniform(0.5, 1.5), _edge(rng), is_line=False)
    canvas.values += gain * light[..., None]
