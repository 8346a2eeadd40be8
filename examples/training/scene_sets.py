"""The example sets of the edge and denoising networks.

Training starts on even noise that the solver is told, so that the networks first learn the scenes,
and ends on every kind of noise, with the mistakes of the blind estimate.
"""

from functools import partial

from example_sets import ExampleSet
from mixture import (
    CAMERA_KINDS,
    EVEN_KINDS,
    HARD_KINDS,
    PHOTOGRAPH_KINDS,
    draw,
    draw_photographed,
    draw_terraced,
    draw_thin,
)

_GREY, _COLOUR, _VOLUME = (192, 192, 1), (128, 128, 3), (48, 48, 48, 1)

TOLD = {
    name: ExampleSet(f"told_{name}", shape, count, partial(draw, kinds=kinds, is_even=True), 1)
    for name, shape, count, kinds in [
        ("grey", _GREY, 6500, EVEN_KINDS),
        ("photographs", _GREY, 2500, PHOTOGRAPH_KINDS),
        ("colour", _COLOUR, 700, EVEN_KINDS),
        ("volume", _VOLUME, 200, EVEN_KINDS),
    ]
}
BLIND = {
    name: ExampleSet(f"blind_{name}", shape, count, scenes)
    for name, shape, count, scenes in [
        ("grey", _GREY, 6000, draw),
        ("photographs", _GREY, 1500, partial(draw, kinds=PHOTOGRAPH_KINDS)),
        ("hard", _GREY, 1300, partial(draw, kinds=HARD_KINDS)),
        ("terraces", _GREY, 500, draw_terraced),
        ("colour", _COLOUR, 1000, draw),
        ("camera", (176, 176, 3), 600, partial(draw_photographed, kinds=CAMERA_KINDS)),
        ("volume", _VOLUME, 200, draw),
    ]
}
STRIPS = [ExampleSet(f"strip_{n}", (n, 192, 1), 700, draw_thin, 0.5) for n in (1, 2)]
STACKS = [ExampleSet(f"stack_{n}", (n, 48, 48, 1), 200, draw_thin, 0.5) for n in (1, 2, 4)]
