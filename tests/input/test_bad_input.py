"""Every mistake gets an error that names its cause."""

import tracemalloc

import numpy as np
import pytest
from scenes import disc_on_ramp, noisy
from scipy import sparse

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
    estimate_noise,
    segment,
)

IMAGE = noisy(disc_on_ramp((20, 24)), 10)
READERS = [edge_strength, detect_edges, segment]
SOLVERS = [decompose, denoise_polysparse, *READERS]


def with_pixel(value):
    image = IMAGE.copy()
    image[7, 9] = value
    return image


BAD_IMAGES = {
    "number": (3.0, {}, "2-D"),
    "none": (None, {}, "real numbers"),
    "file name": ("coins.png", {}, "real numbers"),
    "dates": (np.zeros((4, 4), "datetime64[s]"), {}, "real numbers"),
    "objects": (np.array([[1, "a"]], object), {}, "real numbers"),
    "complex": (IMAGE + 1j, {}, "Complex"),
    "sparse": (sparse.csr_array(IMAGE), {}, "toarray"),
    "ragged": ([[1, 2], [3]], {}, "equal length"),
    "empty list": ([], {}, "empty"),
    "no rows": (np.zeros((0, 5)), {}, "empty"),
    "no channels": (np.zeros((5, 5, 0)), {"channel_axis": -1}, "empty"),
    "rgb": (np.zeros((20, 24, 3)), {}, "channel_axis=-1"),
    "rgba": (np.zeros((20, 24, 4)), {}, "channel_axis=-1"),
    "4-D": (np.zeros((2, 3, 4, 5)), {}, "channel_axis"),
    "5-D with channels": (np.zeros((2, 3, 4, 5, 6)), {"channel_axis": -1}, "shape"),
    "1-D with channels": (np.zeros(5), {"channel_axis": 0}, "channel_axis"),
    "no such axis": (np.zeros((5, 5, 3)), {"channel_axis": 3}, "channel_axis"),
    "true as axis": (np.zeros((5, 5, 3)), {"channel_axis": True}, "channel_axis"),
    "infinity": (with_pixel(np.inf), {}, "infinity"),
    "minus infinity": (with_pixel(-np.inf).astype(np.float32), {}, "infinity"),
    "all NaN": (IMAGE * np.nan, {}, "no data"),
    "all masked": (np.ma.masked_all((5, 5), int), {}, "no data"),
    "mask of False": (IMAGE, {"mask": np.zeros((20, 24), bool)}, "True means"),
    "transposed mask": (IMAGE, {"mask": np.ones((24, 20), bool)}, r"mask .*\(20, 24\)"),
    "mask of one row": (IMAGE, {"mask": np.ones(24, bool)}, "mask"),
    "mask of weights": (IMAGE, {"mask": np.full((20, 24), 0.5)}, "mask must be boolean"),
}


@pytest.mark.parametrize("case", BAD_IMAGES)
def test_a_bad_image_is_refused(case):
    image, options, message = BAD_IMAGES[case]
    for function in *SOLVERS, estimate_noise:
        with pytest.raises((TypeError, ValueError), match=message):
            function(image, **options)


def test_infinity_is_found_anywhere_in_a_large_image():
    image = np.zeros((1500, 1500), np.float32)
    image[-20, -20] = np.inf
    for function in denoise_polysparse, estimate_noise:
        with pytest.raises(ValueError, match="infinity"):
            function(image)


NEVER = [-1, np.nan, np.inf, "1", True, 1j]
BAD_OPTIONS = {
    "delta": [*NEVER, [1, 2]],
    "sigma": [*NEVER, [], [1, 2], [np.nan], -abs(IMAGE) - 1, IMAGE[1:]],
    "smoothing": [*NEVER, 0, None],
    "horizontal_weight": [*NEVER, 0, None],
    "tol": [*NEVER, None],
    "degree": [*NEVER, 6, 1.5],
    "num_reweights": [*NEVER, 1.5],
    "max_num_iter": [*NEVER, 0, 2.5, None],
    "workers": [-2, 0, 1.5, np.nan, "2", True],
    "basis": ["Local", None, 0, ["local"]],
    "solver": ["fast", None],
    "verbose": ["yes", None],
}


@pytest.mark.parametrize("name", BAD_OPTIONS)
@pytest.mark.parametrize("function", SOLVERS)
def test_a_bad_option_is_named(function, name):
    for value in BAD_OPTIONS[name]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            function(IMAGE, **{name: value})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 50}, r"fraction .* threshold=0\.2"),
        ({"threshold": (10, 50)}, "fraction"),
        ({"threshold": -0.1}, "fraction"),
        ({"threshold": np.nan}, "threshold"),
        ({"threshold": (0.1, np.nan)}, "threshold"),
        ({"threshold": (0.5, 0.2)}, r"write threshold=\(0\.2, 0\.5\)"),
        ({"threshold": (0.1, 0.2, 0.3)}, "pair"),
        ({"threshold": (None, 0.3)}, "pair"),
        ({"threshold": "otsu"}, "threshold"),
        ({"mode": "sobel"}, "'parameters', 'synthesis'"),
        ({"thin": "no"}, "thin"),
        ({"delta": 100, "smoothing": 2}, "only one"),
        ({"solver": "condat"}, "basis='standard'"),
    ],
    ids=str,
)
def test_the_error_says_what_to_write(options, message):
    with pytest.raises(ValueError, match=message):
        detect_edges(IMAGE, **options)


def test_a_signal_has_no_horizontal_weight():
    with pytest.raises(ValueError, match=r"horizontal_weight .* 1-D"):
        decompose(IMAGE[0], horizontal_weight=2)


@pytest.mark.parametrize("function", [*SOLVERS, estimate_noise])
def test_options_are_keyword_only(function):
    with pytest.raises(TypeError, match="positional"):
        function(IMAGE, 2.0)


@pytest.mark.parametrize("function", READERS)
def test_model_options_are_not_ignored_beside_a_decomposition(function):
    result = decompose(IMAGE)
    options = {"delta": 5, "sigma": 1, "smoothing": 2, "basis": "standard", "mask": IMAGE > 0}
    for name, value in options.items():
        with pytest.raises(ValueError, match=f"{name} has no effect"):
            function(result, **{name: value})


@pytest.mark.parametrize("options", [{"basis": "standard"}, {"delta": 1.0}], ids=str)
@pytest.mark.parametrize("function", SOLVERS)
def test_what_cannot_fit_in_memory_is_refused_at_once(function, options):
    image = np.broadcast_to(np.float32(0), (1_000_000, 1_000_000))
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GiB.*basis='local'"):
            function(image, **options)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
