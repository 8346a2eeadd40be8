"""The first widget's layers hold what the public functions give, where the image lies."""

import warnings
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes
from numpy.testing import assert_allclose, assert_array_equal

import skpolyedge
from skpolyedge import decompose, denoise_polysparse, detect_edges, find_edge_contours, segment
from skpolyedge._napari.part import Part
from skpolyedge._run import shipped, tiles
from skpolyedge.datasets import make_piecewise_polynomial


def scene(*shape, seed=0):
    return make_piecewise_polynomial(shape, noise=15, random_state=seed)[0].astype(np.float32)


IMAGE = scene(64, 80)
FRAMES = np.stack([scene(48, 56, seed=seed) for seed in range(3)])
PLACE = {
    "scale": (0.5, 0.5),
    "translate": (30, -20),
    "rotate": 25,
    "affine": [[0, 2, 5], [2, 0, 7], [0, 0, 1]],
    "units": "um",
}


@pytest.fixture
def panel(open_panel):
    return open_panel("Denoise and find edges")


@pytest.fixture
def run(panel, press, viewer):
    def run(kind):
        panel.kind.value = kind
        press(panel.run)
        return viewer.layers[f"{panel.image.value.name} {kind}"]

    return run


@pytest.fixture
def solves(monkeypatch):
    """The options of each call of decompose."""
    calls = []

    def counted(image, **options):
        calls.append(options)
        return decompose(image, **options)

    monkeypatch.setattr(skpolyedge, "decompose", counted)
    return calls


@pytest.fixture
def held(gate, monkeypatch):
    """A gate in front of each solve."""
    monkeypatch.setattr(skpolyedge, "decompose", lambda *a, **k: gate.hold() or decompose(*a, **k))
    return gate


def test_one_solve_gives_all_four_results_over_the_image(viewer, run, solves, assert_lies_on):
    image = viewer.add_image(IMAGE.copy(), name="a", colormap="green", **PLACE)
    layers = [run(kind) for kind in ("edges", "regions", "contours", "denoised")]
    edges, regions, contours, denoised = layers
    solution = decompose(IMAGE)

    assert len(solves) == 1
    assert [type(layer) for layer in viewer.layers] == [Image, Image, Labels, Labels, Shapes]
    assert_array_equal(edges.data, detect_edges(solution, thin=True))
    assert_array_equal(regions.data, segment(solution))
    assert_array_equal(denoised.data, solution.denoised)
    assert (denoised.colormap.name, denoised.contrast_limits) == ("green", image.contrast_limits)
    assert set(contours.shape_type) == {"path"}
    for shown, curve in zip(contours.data, find_edge_contours(solution), strict=True):
        assert_allclose(shown, curve, atol=1e-4)
    for layer in layers:
        assert_lies_on(layer, image)
    assert_array_equal(image.data, IMAGE)


@pytest.mark.parametrize("kind", ["edges", "contours"])
def test_running_again_updates_a_layer_that_was_renamed(viewer, panel, run, press, kind):
    image = viewer.add_image(IMAGE, name="a")
    layer = run(kind)
    layer.name, image.translate = "mine", (5, 9)
    panel.smoothing.value, panel.scale.value, panel.thin.value = 2, 2, False
    press(panel.run)

    solution = decompose(IMAGE, smoothing=2, scale=2)
    assert list(viewer.layers) == [image, layer]
    assert_array_equal(layer.translate, (5, 9))
    if kind == "edges":
        assert_array_equal(layer.data, detect_edges(solution))
    else:
        assert_allclose(np.vstack(layer.data), np.vstack(find_edge_contours(solution)), atol=1e-4)


def test_the_layer_follows_the_threshold_without_a_solve(viewer, panel, run, wait, solves):
    viewer.add_image(IMAGE, name="a")
    edges = run("edges")
    automatic = edges.data
    for value in 0.1, 0.4, 0.8:  # The later ones come while the first is being read.
        panel.threshold.value = value
    wait()
    assert_array_equal(edges.data, detect_edges(decompose(IMAGE), threshold=(0.4, 0.8), thin=True))
    assert edges.data.sum() < automatic.sum()
    panel.automatic.value = True
    wait()
    assert_array_equal(edges.data, automatic)
    assert len(solves) == 1


def test_a_threshold_that_leaves_no_contour_empties_the_layer(viewer, panel, run, wait):
    viewer.add_image(IMAGE, name="a")
    contours = run("contours")
    assert contours.nshapes
    panel.threshold.value = 1
    wait()
    assert contours.nshapes == 0


def test_an_old_solve_is_not_read_for_new_options_or_pixels(viewer, panel, run):
    image = viewer.add_image(IMAGE.copy(), name="a")
    run("edges")
    image.data[:] = IMAGE[::-1]
    assert_array_equal(run("edges").data, detect_edges(decompose(IMAGE[::-1]), thin=True))
    panel.smoothing.value, panel.threshold.value = 2, 0.5
    assert not panel.work.is_busy
    assert "Press Run" in panel.status.value


@pytest.mark.parametrize("has_alpha", [False, True])
def test_colour(viewer, panel, run, has_alpha):
    colours = np.moveaxis(FRAMES, 0, -1).clip(0, 255).astype(np.uint8)
    alpha = np.full(colours.shape[:2], 255, np.uint8)
    alpha[:10] = 0
    viewer.add_image(np.dstack([colours, alpha]) if has_alpha else colours, name="a", rgb=True)
    solution = decompose(colours, channel_axis=-1, mask=alpha > 0 if has_alpha else None)

    assert not panel.stack.visible
    assert_array_equal(run("edges").data, detect_edges(solution, thin=True))
    denoised = run("denoised")
    assert denoised.rgb
    assert_allclose(denoised.data, solution.denoised.clip(0, 255), atol=0.5)


def test_frames_of_a_dask_stack_are_solved_one_by_one(viewer, run):
    viewer.add_image(da.from_array(FRAMES, chunks=(1, 30, 30)), name="a")
    solutions = [decompose(frame) for frame in FRAMES]
    assert_array_equal(run("regions").data, [segment(solution) for solution in solutions])
    points = np.vstack(run("contours").data)
    for index, solution in enumerate(solutions):
        expected = np.vstack(find_edge_contours(solution))
        assert_allclose(points[points[:, 0] == index, 1:], expected, atol=1e-4)


@pytest.mark.parametrize("depth_axis", [0, 1])
def test_volumes_take_their_spacing_from_the_scale(viewer, panel, run, notes, press, depth_axis):
    volumes = np.stack([scene(8, 24, 24, seed=seed) for seed in range(2)])
    scale = [60, 0.5, 0.5]
    scale.insert(depth_axis, 1.5)
    viewer.add_image(np.moveaxis(volumes, 1, depth_axis), name="a", scale=scale)
    panel.stack.value = depth_axis
    expected = [decompose(volume, spacing=(3, 1, 1)).denoised for volume in volumes]

    assert_array_equal(np.moveaxis(run("denoised").data, depth_axis, 1), expected)
    assert panel.status.value == "Done: 2 volumes of 8 × 24 × 24, spaced 3 : 1 : 1."
    panel.kind.value = "contours"
    press(panel.run)
    assert "separate frames" in notes.pop().message


@pytest.mark.parametrize(
    "place",
    [
        {"scale": (-6, 2, 2), "rotate": 30},
        {"affine": np.diag([3, 1, 1, 1])},
        {"scale": (0.3, 100, 100), "units": ("um", "nm", "nm")},
    ],
)
def test_spacing_is_the_size_of_a_voxel_in_the_world(place):
    assert Part.of(Image(FRAMES, **place), 0, depth_axis=0).spacing == (3, 1, 1)


def test_a_level_of_a_pyramid_lies_over_the_finest(viewer, panel, run, assert_lies_on):
    levels = [da.from_array(np.kron(IMAGE, np.ones((4, 4), np.float32))), da.from_array(IMAGE)]
    image = viewer.add_image(levels, name="a", multiscale=True, **PLACE)
    assert panel.level.visible
    panel.level.value = 1
    edges = run("edges")
    assert_array_equal(edges.data, detect_edges(decompose(IMAGE), thin=True))
    assert_lies_on(edges, image, first=1.5, step=4)


def test_only_what_is_in_view_is_read_of_a_huge_layer(
    viewer, panel, run, press, notes, assert_lies_on
):
    levels = [Endless((3, side, side)) for side in (2**20, 2**15, 2**10)]
    image = viewer.add_image(levels, name="a", multiscale=True, contrast_limits=(0, 255))
    press(panel.run)
    assert "only what is in view" in notes.pop().message

    viewer.dims.set_point(0, 2)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (5000, 7000), 8
    viewer.screenshot(flash=False)  # It is in drawing that napari finds what is in view.
    panel.in_view.value = True
    denoised = run("denoised")
    first = denoised.translate.astype(int)
    last = first + denoised.data.shape
    assert_allclose((first + last) / 2, (2.5, 5000, 7000), atol=2)
    assert denoised.data.shape[0] == 1
    pixels = levels[0][2, first[1] : last[1], first[2] : last[2]]
    assert_array_equal(denoised.data[0], decompose(pixels).denoised)
    assert_lies_on(denoised, image, first)


def look(viewer, centre, zoom):
    viewer.scene.camera.center, viewer.scene.camera.zoom = centre, zoom
    return np.array(viewer.canvas.size) / zoom  # How much of the world is seen.


@pytest.mark.parametrize("is_pyramid", [False, True])
def test_the_view_is_what_napari_draws_of_a_plain_layer(viewer, panel, is_pyramid):
    pixels = np.zeros((400, 600), np.uint8)
    place = {"scale": (0.5, 0.7), "rotate": 20, "translate": (9, -30)}
    plain = viewer.add_image(pixels, **place)
    image = viewer.add_image([pixels, pixels[::2, ::2]] if is_pyramid else pixels, **place)
    panel.image.value, panel.in_view.value = image, True
    if is_pyramid:
        image.locked_data_level = 0
    for viewer.dims.order in (0, 1), (1, 0):
        centre = plain.data_to_world((200, 300))
        look(viewer, [centre[axis] for axis in viewer.dims.order], 12)
        viewer.screenshot(flash=False)
        ends = [(span[0], span[-1]) for span in panel._part().window]
        assert_allclose(ends, plain.corner_pixels.T, atol=2)
    viewer.dims.order = 0, 1
    look(viewer, (-900, 0), 12)
    with pytest.raises(ValueError, match="is in view"):
        panel._part()


def test_the_view_follows_the_sliders_whatever_their_units(viewer, panel):
    viewer.add_image(np.zeros((8, 300, 300)), units="um")
    viewer.add_points([[2000, 16000, 16000]], units="nm")
    viewer.dims.set_point(0, 2000)
    panel.in_view.value = True
    seen = look(viewer, (150_000, 100_000), 0.01) / 1000
    frames, rows, columns = panel._part().window
    assert frames == range(2, 3)
    assert_allclose([np.mean(rows), np.mean(columns)], (150, 100), atol=1)
    assert_allclose([len(rows), len(columns)], seen, atol=2)


def test_the_view_in_3d_goes_through_the_volume(viewer, panel, request):
    viewer.add_image(np.zeros((100, 100, 100), np.uint8))
    request.addfinalizer(lambda: setattr(viewer.dims, "ndisplay", 2))
    viewer.dims.ndisplay, panel.in_view.value = 3, True
    viewer.reset_view()
    assert panel._part(0).shape == (100, 100, 100)
    height, width = look(viewer, (50, 50, 50), 40)
    assert_allclose(panel._part(0).shape, (100, height, width), atol=2)
    viewer.scene.camera.set_view_direction((0, 0, 1), (1, 0, 0))
    assert_allclose(panel._part(0).shape, (height, width, 100), atol=2)


def test_an_array_whose_dtype_is_not_numpys_is_denoised(viewer, run):
    class Foreign(Endless):
        dtype = SimpleNamespace(numpy_dtype=FRAMES.dtype, name="float32", type=np.float32)

    viewer.add_image(Foreign(FRAMES.shape), name="a", contrast_limits=(0, 255))
    assert_array_equal(run("denoised").data[0], decompose(FRAMES[0]).denoised)


def test_going_back_to_automatic_is_a_change_too(viewer, panel, run):
    viewer.add_image(IMAGE, name="a")
    panel.scale.value = 2
    run("edges")
    panel.scale.value = None
    assert "Press Run" in panel.status.value


def test_sigma_is_used_and_the_assumed_noise_is_shown(viewer, panel, run, press, notes):
    viewer.add_image(IMAGE, name="a")
    run("denoised")
    assert f"σ = {decompose(IMAGE).sigma:.3g}." in panel.noise.value
    panel.sigma.value = "4"
    assert not panel.noise.value
    assert_array_equal(run("denoised").data, decompose(IMAGE, sigma=4).denoised)
    assert "σ = 4." in panel.noise.value
    panel.sigma.value = "four"
    press(panel.run)
    assert "must be a number" in notes.pop().message


def test_ridges_and_probabilities_follow_the_polarity(viewer, panel, run, wait, solves):
    image = np.random.default_rng(0).normal(100, 4, (64, 64))
    image[:, 14:18] -= 40
    image[:, 44:49] += 40
    viewer.add_image(image, name="a", scale=(0.5, 0.5), units="mm")
    solution, ridges = decompose(image), run("ridges")
    assert set(np.nonzero(ridges.data)[1]) <= {15, 16}
    assert ridges.data.any()
    panel.black_ridges.value = False
    wait()
    assert np.median(np.nonzero(ridges.data)[1]) == pytest.approx(46, abs=1)
    expected = skpolyedge.ridge_probability(solution, black_ridges=False)
    assert_allclose(run("ridge probability").data, expected, atol=1e-6)
    assert_allclose(run("edge probability").data, skpolyedge.edge_probability(solution), atol=1e-6)
    (line,) = run("ridge lines").features.itertuples()
    assert_allclose((line.length, line.width_mean), (31.5, 2.5), rtol=0.1)
    assert (line.unit, len(solves)) == ("mm", 1)


def test_objects_are_counted_and_measured_through_the_frames(viewer, panel, run, wait):
    squares = np.zeros((2, 64, 64))
    squares[0, 8:24, 8:24] = squares[0, 36:56, 30:50] = squares[1, 20:30, 20:40] = 80
    frames = np.random.default_rng(0).normal(squares, 4)
    viewer.add_image(frames, name="a", scale=(1, 0.5, 0.5), units=("s", "um", "um"))
    objects = run("objects")
    table = objects.features.sort_values("area")
    assert "3 objects" in panel.status.value
    assert_allclose(table["area"], (50, 64, 100), rtol=0.1)
    assert_allclose(table["intensity_mean"], 80, rtol=0.1)
    assert (table["axis -3"].tolist(), set(table["unit"])) == ([1, 0, 0], {"µm"})
    assert_array_equal(table["area"], np.bincount(objects.data.ravel())[table["index"]] / 4)
    panel.min_size.value = 300
    wait()
    assert objects.features["label"].tolist() == [1]


class Endless:
    """An array that is never held, and repeats FRAMES."""

    dtype, ndim = FRAMES.dtype, 3

    def __init__(self, shape):
        self.shape, self.size = shape, np.prod(shape)

    def __getitem__(self, key):
        key = (*key, slice(None), slice(None))[:3]
        frame, rows, columns = (np.arange(size)[k] for size, k in zip(self.shape, key, strict=True))
        return FRAMES[frame][..., rows[:, None] % 48, columns % 56]


def test_a_stack_whose_solves_would_fill_memory_keeps_none(viewer, panel, run, solves, monkeypatch):
    monkeypatch.setattr(Part, "has_room", lambda _, bytes_per_value: bytes_per_value <= 8)
    viewer.add_image(FRAMES, name="a")
    panel.scale.value = 2
    assert_array_equal(run("denoised").data, [denoise_polysparse(frame) for frame in FRAMES])
    assert_array_equal(run("edges").data, [detect_edges(f, thin=True, scale=2) for f in FRAMES])
    panel.threshold.value = 0.5
    assert (solves, panel.work.is_busy) == ([], False)
    assert "press Run" in panel.status.value


def test_cancel_stops_between_tiles(viewer, panel, run, wait, gate, monkeypatch, qtbot):
    begun, restore = [], shipped.Shipped.solve

    def held(*args):
        begun.append(args)
        if len(begun) == 2:
            gate.hold()
        return restore(*args)

    monkeypatch.setattr(tiles, "TILE_SIDE", 40)
    monkeypatch.setattr(shipped.Shipped, "solve", held)
    viewer.add_image(IMAGE, name="a")
    panel.run.native.click()
    gate.wait_for_job()
    qtbot.waitUntil(lambda: panel.work.bar.value == 25, timeout=60_000)
    assert (panel.work.visible, panel.run.enabled) == (True, False)
    panel.work.cancel_button.native.click()
    gate.open()
    wait()
    assert (len(begun), len(viewer.layers), panel.work.visible) == (2, 1, False)
    assert run("edges").data.any()


def test_deleting_the_image_stops_the_job(viewer, panel, wait, held):
    viewer.add_image(FRAMES, name="a")
    panel.run.native.click()
    held.wait_for_job()
    viewer.layers.clear()
    held.open()
    wait()
    panel.threshold.value = 0.5
    assert (len(viewer.layers), panel.work.is_busy) == (0, False)


def test_the_threshold_does_not_bring_back_a_deleted_image(viewer, panel, run):
    viewer.add_image(IMAGE, name="a")
    run("edges")
    viewer.layers.remove("a")
    panel.threshold.value = 0.5
    assert not panel.work.is_busy


def test_a_result_deleted_meanwhile_is_made_anew(viewer, panel, run, wait):
    viewer.add_image(IMAGE, name="a")
    old = run("edges")
    panel.threshold.value = 0.5
    viewer.layers.remove(old)
    wait()
    assert viewer.layers["a edges"] is not old


def test_closing_the_widget_meanwhile_does_no_harm(viewer, panel, wait, held):
    viewer.add_image(IMAGE, name="a")
    panel.run.native.click()
    held.wait_for_job()
    viewer.window.remove_dock_widget("all")
    held.open()
    wait()
    assert viewer.layers["a edges"].data.any()


def test_a_job_may_outlive_its_window(viewer, panel, wait, held, qtbot):
    """As when the viewer is closed."""
    viewer.add_image(FRAMES, name="a")
    panel.run.native.click()
    held.wait_for_job()
    viewer.window.remove_dock_widget("all")
    for emitter in viewer.layers.events.emitters.values():
        emitter.disconnect(panel)
    with qtbot.waitSignal(panel.native.destroyed, timeout=600_000):
        panel.native.deleteLater()
    held.open()
    wait()
    assert len(viewer.layers) == 1


def test_errors_and_warnings_are_notifications(viewer, panel, press, run, notes, monkeypatch):
    press(panel.run)
    assert "Open an image" in notes.pop().message

    image = viewer.add_image(np.full((20, 20), np.inf), name="a", contrast_limits=(0, 1))
    press(panel.run)
    note = notes.pop()
    assert (str(note.severity), "infinity" in note.message) == ("error", True)

    def warning(*args, **options):
        warnings.warn("Mind the mosaic.", stacklevel=1)
        return decompose(*args, **options)

    monkeypatch.setattr(skpolyedge, "decompose", warning)
    image.data = IMAGE
    assert run("edges").data.any()
    note = notes.pop()
    assert (str(note.severity), note.message) == ("warning", "Mind the mosaic.")
    assert "Mind the mosaic." in panel.caution.value
