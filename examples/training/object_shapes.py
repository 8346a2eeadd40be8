"""Lay objects out on a canvas, apart, touching or packed."""

from collections.abc import Callable

import numpy as np
from canvas import Array, Box, Canvas, log_uniform
from forms import wobble
from scipy import ndimage

#: From the coordinates about its middle and its radius, how far outside a shape each pixel lies.
Shape = Callable[[Array, float], Array]


class Layout:
    """Objects that overlap share their pixels, as if pressed. The canvas has the labels."""

    def __init__(self, canvas: Canvas, most_overlap: float) -> None:
        self.canvas, self.most_overlap = canvas, most_overlap
        # How far outside the nearest object each pixel lies, and outside the next, in radii.
        self.nearest, self.second = np.full((2, *canvas.shape), 9, np.float32)
        self.centres: list[Array] = []
        self.radii: list[float] = []

    def add(self, box: Box, outline: Array, centre: Array, radius: float) -> None:
        """Unless it would overlap too much with others, or hide one."""
        labels, inside = self.canvas.labels[box], outline < 0
        if (size := inside.sum()) < 5 or np.count_nonzero(
            labels[inside]
        ) > size * self.most_overlap:
            return
        if self.nearest[box][inside].min() < -0.8:
            return
        self.centres.append(centre)
        self.radii.append(radius)
        outline, nearest = outline / radius, self.nearest[box]
        labels[outline < np.minimum(nearest, 0)] = len(self.radii)
        self.second[box] = np.minimum(self.second[box], np.maximum(nearest, outline))
        np.minimum(nearest, outline, out=nearest)

    def scatter(self, shape: Shape, typical: float, crowding: float, variety: float) -> None:
        """Some at random and some in clumps, with a few fragments."""
        canvas, rng = self.canvas, self.canvas.rng
        clumping, fragments = rng.uniform(0, 0.65), rng.choice([0, 0.05, 0.15])
        is_upright = rng.random() < 0.3
        room = np.prod(canvas.extent) / (2 * typical) ** 2
        for _ in range(int(np.clip(room * crowding, 2, 220))):
            radius, centre = typical * rng.lognormal(0, variety), canvas.somewhere()
            radius = max(radius * (rng.uniform(0.15, 0.5) if rng.random() < fragments else 1), 2)
            if self.radii and rng.random() < clumping:
                other, turn = rng.integers(len(self.radii)), rng.uniform(0, 7)
                apart = rng.uniform(0.7, 1.1) * (radius + self.radii[other])
                centre = self.centres[other] + apart * np.array([np.sin(turn), np.cos(turn)])
            box, local = canvas.around(centre, 2.1 * radius, is_upright)
            self.add(box, shape(local, radius), centre, radius)

    def each(self, values: Array, ground: float = 0) -> Array:
        """A map, from a value for each object."""
        return np.float32(np.r_[ground, values])[self.canvas.labels]

    def brightness(self, variety: float) -> Array:
        return self.each(self.canvas.rng.lognormal(0, variety, len(self.radii)))

    def thickness(self) -> Array:
        """Of a ball or a cylinder, as a share of its greatest."""
        return np.sqrt(np.clip(1 - (1 + self.nearest) ** 2, 0.02, 1))

    def seams(self, width: float) -> Array:
        """1 where two objects meet, fading over `width` pixels."""
        to_seam = (self.second - self.nearest) * self.each(np.array(self.radii), 99) / 2
        return np.exp(-(np.minimum(to_seam / width, 6) ** 2))

    def rims(self, width: float) -> Array:
        depth = ndimage.distance_transform_edt(self.canvas.labels > 0).astype(np.float32)
        return np.exp(-depth / width)


def ovals(rng: np.random.Generator, longest: float = 0.55) -> Shape:
    """Ellipses and beans, and in some scenes lobed ones."""
    oval, rough = rng.uniform(0.05, longest), rng.uniform(0, 0.055)
    lobed, bent = rng.choice([0, 0.15, 0.8], p=[0.55, 0.3, 0.15]), rng.uniform(0, 0.3)

    def shape(local: Array, radius: float) -> Array:
        stretch = np.exp(rng.uniform(0, oval) * np.array([-1, 1]))
        local[..., 0] += local[..., 1] ** 2 * rng.normal(0, bent * oval) / radius
        reach = np.linalg.norm(local / np.float32(radius * stretch), axis=-1)
        if rng.random() < lobed * min(radius / 25, 1) ** 2:
            turn = np.arctan2(local[..., 0], local[..., 1])
            reach /= 1 + rng.uniform(0.08, 0.24) * np.cos(rng.integers(2, 5) * turn + rng.random())
        return radius * (reach - 1 + wobble(rng, local, radius, rough * rng.random()))

    return shape


def discs(local: Array, radius: float) -> Array:
    return np.linalg.norm(local, axis=-1) - radius


def parts(rng: np.random.Generator) -> Shape:
    """Boxes, polygons, rings and crosses."""

    def shape(local: Array, radius: float) -> Array:
        kind, sides = rng.random(), np.float32(radius * rng.uniform(0.5, 1.2, 2))
        if kind < 0.35:
            return (np.abs(local) - sides).max(-1)
        if kind < 0.75:
            count = rng.integers(3, 9)
            turns = (np.arange(count) + rng.uniform(-0.25, 0.25, count)) * 2 * np.pi / count
            flats = (local @ np.float32([np.sin(turns), np.cos(turns)])).max(-1) - 0.8 * radius
            return np.maximum(flats, discs(local, 1.7 * radius))
        if kind < 0.92 and radius > 6:
            half = radius * rng.uniform(0.18, 0.35)
            return np.abs(discs(local, radius - half)) - half
        arms = np.float32([1.3, rng.uniform(0.3, 0.5)]) * radius
        return np.minimum(*((np.abs(local) - a).max(-1) for a in (arms, arms[::-1])))

    return shape


def add_rod(layout: Layout, centre: Array, turn: float, radius: float, length: float) -> None:
    """A slightly bent capsule, `length` from tip to tip."""
    box, local = layout.canvas.around(centre, length / 2 + radius, upright=True)
    along, across = (local @ np.float32(way) for way in _axes(turn))
    across += along**2 * layout.canvas.rng.normal(0, 0.1) / length
    beyond = np.maximum(np.abs(along) - max(length / 2 - radius, 0), 0)
    layout.add(box, np.hypot(beyond, across) - radius, centre, radius)


def pack_rods(layout: Layout, radius: float, length: float) -> None:
    """Rafts of rods that lie side by side and end to end, in a colony that may fill the frame."""
    canvas, rng = layout.canvas, layout.canvas.rng
    middle = canvas.extent * rng.uniform(0.2, 0.8, 2)
    reach, pitch = canvas.extent[0] * rng.uniform(0.3, 1), radius * rng.uniform(1.6, 2.25)
    disorder, raft = rng.uniform(0, 1), length * log_uniform(rng, 1, 8)
    for _ in range(int(np.clip(2.5 * np.prod(canvas.extent) / raft**2, 2, 60))):
        origin, turn = canvas.somewhere(), rng.uniform(0, np.pi)
        along, across = _axes(turn)
        for lane in np.arange(-raft, raft, pitch):
            end = -raft - length * rng.random()
            while end < raft:
                own = length * rng.uniform(0.7, 1.35)
                aside = lane + rng.normal(0, 0.12 * disorder * radius)
                centre, end = origin + (end + own / 2) * along + aside * across, end + own
                place = np.clip(centre, 0, canvas.extent - 1).astype(int)
                is_free = not canvas.labels[*place] and np.abs(centre - place).max() < length / 2
                if is_free and np.linalg.norm(centre - middle) < reach:
                    tilt = turn + rng.normal(0, 0.09 * disorder)
                    add_rod(layout, centre, tilt, radius, own + radius * (1 - disorder))


def _axes(turn: float) -> Array:
    return np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
