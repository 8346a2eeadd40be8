import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge import decompose, detect_edges
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import reference_edges
from skpolyedge.plot import plot_contours, plot_decomposition, plot_edges

plt = pytest.importorskip("matplotlib.pyplot")

CLEAN, _, EDGES = make_piecewise_polynomial((24, 32), n_regions=3, random_state=0)
NOISY = CLEAN + np.random.default_rng(0).normal(0, 10, CLEAN.shape)


@pytest.fixture(autouse=True)
def _no_window(monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda *_, **__: pytest.fail("show was called"))
    yield
    plt.close("all")


def panels(figure):
    figure.canvas.draw()
    return {ax.get_title(): ax for ax in figure.axes}


def drawn(ax):
    return ax.images[-1].get_array()


def test_the_papers_figure():
    result = decompose(NOISY, basis="standard")
    levels = {"clean": 0.15, "noisy": 0.3, "parameters": 0.2}
    axes = panels(plot_decomposition(NOISY, result, clean=CLEAN, thresholds=levels))
    for title, expected in {
        "Clean": CLEAN,
        "Noisy": NOISY,
        "Denoised": result.denoised,
        "Sobel of clean > 0.15": reference_edges(CLEAN, 0.15),
        "Sobel of noisy > 0.3": reference_edges(NOISY, 0.3),
        "Parameters > 0.2": detect_edges(result, threshold=0.2),
    }.items():
        assert_array_equal(drawn(axes[title]), expected)
    assert len(np.unique(drawn(axes["Synthesis"]))) > 2

    grid, maps = axes["Parameter maps, absolute"].child_axes, np.abs(result.parameter_maps)
    assert_array_equal([drawn(ax) for ax in grid], maps)
    assert {ax.images[0].get_clim() for ax in grid} == {(0, maps.max())}
    corners = [(-round(ax.bbox.y0), round(ax.bbox.x0)) for ax in grid]
    assert corners == sorted(corners)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_colour_with_the_local_basis(degree):
    image = np.stack([NOISY, NOISY[::-1], 255 - NOISY])
    image[:, 3, 3] = np.nan
    result = decompose(image, channel_axis=0, degree=degree)
    axes = panels(plot_decomposition(image, result, thresholds=0.2))
    assert drawn(axes["Noisy"]).shape == (24, 32, 4)
    grid = axes["Parameter maps, absolute"].child_axes
    expected = np.linalg.norm(result.parameter_maps, axis=-1)
    assert_allclose([drawn(ax) for ax in grid], expected, rtol=1e-6)


def test_signal():
    signal, _, edges = make_piecewise_polynomial((80,), n_regions=3, noise=5, random_state=0)
    result = decompose(signal)
    axes = panels(plot_decomposition(signal, result))
    assert_array_equal(axes["Denoised"].lines[0].get_ydata(), result.denoised)
    lines = plot_edges(signal, edges).collections[0].get_segments()
    assert [line[0, 0] for line in lines] == edges.nonzero()[0].tolist()


def test_what_was_assumed_is_shown():
    sigma = np.broadcast_to(np.linspace(5, 15, 32), (24, 32))
    image = NOISY.copy()
    image[5, 7] = 5000
    result = decompose(image, sigma=sigma)
    axes = panels(plot_decomposition(image, result))
    assert_allclose(drawn(axes["Noise assumed: 5 to 15"]), sigma, rtol=1e-5)
    assert_array_equal(drawn(axes[f"Outliers: {result.outliers.sum()}"])[..., 3], result.outliers)


@pytest.mark.parametrize("channel_axis", [None, 0])
def test_a_volume_is_shown_by_its_middle_slice(channel_axis):
    volume = np.stack([np.roll(NOISY, shift, 1) for shift in range(7)])
    image = volume if channel_axis is None else volume[None]
    figure = plot_decomposition(image, decompose(image, channel_axis=channel_axis))
    axes = panels(figure)
    assert figure.get_suptitle() == "Slice 3"
    assert_array_equal(drawn(axes["Noisy"]), volume[3])
    assert drawn(axes["Parameters"]).shape == NOISY.shape
    assert (
        len({(ax.bbox.x0, ax.bbox.y0) for ax in axes["Parameter maps, absolute"].child_axes}) == 4
    )


def test_contours_are_drawn_as_rows_and_columns():
    curve = np.array([(1.5, 20), (4, 30.25), (90, 90)])
    ax = plot_contours(NOISY, [curve])
    assert_array_equal(ax.collections[0].get_segments(), [curve[:, ::-1]])
    assert ax.get_xlim() == (-0.5, 31.5)
    assert not plot_contours(NOISY, []).collections[0].get_segments()


def test_a_constant_image_draws_without_warning():
    flat = np.full((8, 8), 7.0)
    assert len(panels(plot_decomposition(flat, decompose(flat)))) == 8


@pytest.mark.parametrize("n_channels", [None, 2, 3])
def test_edges_cover_only_their_own_pixels(n_channels):
    image = NOISY if n_channels is None else np.stack([NOISY * 200] * n_channels)
    _, ax = plt.subplots()
    axis = None if n_channels is None else 0
    assert plot_edges(image, EDGES, ax=ax, color="blue", channel_axis=axis) is ax
    assert_array_equal(drawn(ax)[..., 3], EDGES)
    assert (drawn(ax)[EDGES] == (0, 0, 1, 1)).all()
    assert len(plt.get_fignums()) == 1


def test_bad_input_is_named_and_opens_no_figure():
    result = decompose(NOISY)
    for message, call in {
        "image has shape": lambda: plot_decomposition(NOISY.T, result),
        "clean has shape": lambda: plot_decomposition(NOISY, result, clean=CLEAN.T),
        "fraction": lambda: plot_decomposition(NOISY, result, thresholds=50),
        "keys among": lambda: plot_decomposition(NOISY, result, thresholds={"clean": 0.1}),
        "edges has shape": lambda: plot_edges(NOISY, EDGES.T),
        "edges must be binary": lambda: plot_edges(NOISY, NOISY),
        "channel_axis=-1": lambda: plot_edges(np.dstack([NOISY] * 3), EDGES),
        "one slice": lambda: plot_edges(np.ones((8, 8, 8)), EDGES),
        "list of arrays": lambda: plot_contours(NOISY, np.ones((5, 2))),
        "use plot_edges": lambda: plot_contours(NOISY, EDGES),
        "must be 2-D": lambda: plot_contours(NOISY[0], []),
        "color must": lambda: plot_edges(NOISY, EDGES, color="reddish"),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="decompose"):
        plot_decomposition(NOISY, result.denoised)
    assert not plt.get_fignums()


@pytest.mark.parametrize("function", [plot_contours, plot_decomposition, plot_edges])
def test_missing_matplotlib_names_the_extra(monkeypatch, function):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"skpolyedge\[plot\]"):
        function(NOISY, EDGES)
