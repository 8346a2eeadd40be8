"""The second widget hands the classifier what was painted, and shows what it predicts."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QFileDialog
from skimage.measure import label
from skimage.segmentation import find_boundaries

from skpolyedge import PolySparseEdgeClassifier

ROWS, COLUMNS = np.indices((96, 96))
OBJECTS = label(np.hypot(ROWS % 32 - 16, COLUMNS % 32 - 16) < 9)
IMAGE = np.random.default_rng(0).normal(OBJECTS > 0, 0.2).astype(np.float32)
TOP = ROWS < 64
STEPS = 30


def box(top, left, bottom, right, *frame):
    """Round these pixels, without the last row and column."""
    corners = np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5
    return np.hstack([np.tile(frame, (4, 1)), corners])


@pytest.fixture
def panel(open_panel):
    panel = open_panel("Teach from a drawing")
    panel.steps.value = STEPS
    return panel


@pytest.fixture(scope="module")
def model():
    drawing = np.ma.masked_array(OBJECTS, ~TOP)
    model = PolySparseEdgeClassifier(thin=True, max_iter=STEPS, random_state=0)
    return model.fit([IMAGE], [drawing])


@pytest.fixture
def lessons(monkeypatch, model):
    """What each fit was given. None is carried out: each ends as `model`."""
    given = []

    def steps(self, X, y):
        given.append((self.get_params(), X, y))
        yield 0, 1
        self._adopt(model._model)

    monkeypatch.setattr(PolySparseEdgeClassifier, "_fit_steps", steps)
    return given


@pytest.fixture
def draw(viewer, panel, press):
    def draw(**place):
        image = viewer.add_image(IMAGE, name="a", **place)
        press(panel.new)
        drawing, boxes = viewer.layers["a drawing"], viewer.layers["a boxes"]
        drawing.data[TOP] = OBJECTS[TOP]
        boxes.add_rectangles(box(0, 0, 64, 96))
        return image, drawing, boxes

    return draw


@pytest.fixture
def choose_file(monkeypatch):
    def choose(path):
        for name in "getSaveFileName", "getOpenFileName":
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    return choose


def test_teaching_shows_and_saves_the_model_that_fit_gives(
    viewer, panel, draw, press, model, choose_file, tmp_path, assert_lies_on
):
    image, drawing, _ = draw(scale=(0.2, 0.2), translate=(4, 9), rotate=10)
    assert not panel.predict.enabled
    press(panel.teach)
    regions = viewer.layers["a taught regions"]
    assert regions.data[~TOP].any()
    assert f"validation F1 {model.validation_score_:.2f}, untaught" in panel.summary.value
    assert f"{len(regions.features)} regions" in panel.status.value
    assert_array_equal(regions.data, model.segment(IMAGE))
    assert_lies_on(regions, image)
    assert_lies_on(drawing, image)
    assert_array_equal(drawing.data, OBJECTS * TOP)

    choose_file(tmp_path / "model.npz")
    press(panel.save_button)
    saved = PolySparseEdgeClassifier.load(tmp_path / "model.npz")
    assert_array_equal(saved.predict_proba(IMAGE), model.predict_proba(IMAGE))


def test_a_loaded_model_reads_each_frame(viewer, panel, press, model, choose_file, tmp_path):
    model.save(tmp_path / "model.npz")
    choose_file(tmp_path / "model.npz")
    press(panel.load_button)
    frames = np.stack([IMAGE, IMAGE.T])
    viewer.add_image(da.from_array(frames), name="a")
    for panel.kind.value in "edges", "contours", "probability":
        press(panel.predict)
    assert_array_equal(viewer.layers["a taught probability"].data, model.predict_proba(frames))
    assert_array_equal(viewer.layers["a taught edges"].data, model.predict(frames))
    points = np.vstack(viewer.layers["a taught contours"].data)
    assert_allclose(
        points[points[:, 0] == 1, 1:], np.vstack(model.find_contours(IMAGE.T)), atol=1e-4
    )


def test_taught_regions_may_fill_a_volume(viewer, panel, press, model, choose_file, tmp_path):
    model.save(tmp_path / "model.npz")
    choose_file(tmp_path / "model.npz")
    press(panel.load_button)
    viewer.add_image(volume := np.stack([IMAGE] * 3), name="a")
    panel.stack.value = 0
    press(panel.predict)
    assert_array_equal(viewer.layers["a taught regions"].data, model.segment([volume])[0])


def test_a_bad_file_is_a_notification(panel, press, notes, choose_file, tmp_path):
    (tmp_path / "notes.txt").write_text("No model.")
    choose_file(tmp_path / "notes.txt")
    press(panel.load_button)
    assert "notes.txt" in notes.pop().message
    assert panel.model is None


def test_the_prediction_is_copied_corrected_and_taught(viewer, panel, draw, press, lessons, model):
    _, drawing, boxes = draw()
    press(panel.teach)
    boxes.add_rectangles(box(64, 0, 96, 64))
    drawing.data[80, 16] = 99
    before, found = drawing.data.copy(), model.segment(IMAGE)
    press(panel.adopt)

    is_new = ~TOP & (COLUMNS < 64) & (found > 0) & (before == 0)
    assert is_new.any()
    assert_array_equal(drawing.data != before, is_new)
    assert drawing.data[is_new].min() > 99
    assert len(np.unique(drawing.data[is_new])) == len(np.unique(found[is_new]))
    drawing.undo()
    assert_array_equal(drawing.data, before)
    drawing.redo()

    count = len(viewer.layers)
    press(panel.teach)
    (taught,) = lessons[-1][2]
    assert_array_equal(taught.mask, ~TOP & (COLUMNS >= 64))
    assert_array_equal(taught.data, drawing.data)
    assert len(viewer.layers) == count


def test_boxes_choose_frames_and_pixels_of_a_colour_pyramid(viewer, panel, press, lessons, notes):
    coarse = np.random.default_rng(0).random((3, 96, 96, 3))
    levels = [da.from_array(coarse.repeat(2, 1).repeat(2, 2)), da.from_array(coarse)]
    viewer.add_image(levels, name="a", rgb=True, multiscale=True, scale=(1, 3, 3))
    panel.level.value = 1
    press(panel.new)
    viewer.layers["a drawing"].data[2] = OBJECTS * TOP
    viewer.layers["a boxes"].add_rectangles([box(0, 0, 64, 96, 2), box(0, 0, 8, 8, 0)])
    press(panel.teach)

    ((options, X, y),) = lessons
    assert (options["channel_axis"], options["max_iter"]) == (-1, STEPS)
    assert_array_equal(X, coarse[[0, 2]])
    assert_array_equal([~drawing.mask for drawing in y], [(ROWS < 8) & (COLUMNS < 8), TOP])
    assert "channel" in notes.pop().message  # The stand-in was taught in grey.


def test_a_drawing_may_cover_a_part_of_the_image(viewer, panel, press, lessons, notes):
    viewer.add_image(IMAGE, name="a", scale=(2, 2))
    lines = find_boundaries(OBJECTS)[32:, 10:70]
    drawing = viewer.add_labels(lines, scale=(2, 2), translate=(64, 20))
    panel.boxes.value, panel.target.value = "frames", "edges"
    press(panel.teach)
    ((options, X, y),) = lessons
    assert options["target"] == "edges"
    assert_array_equal(X, [IMAGE[32:, 10:70]])
    assert_array_equal(y[0].filled(9), lines)

    panel.drawing.value = drawing
    for drawing.translate in (65, 20), (66, 20), (-2, 20):
        press(panel.teach)
        assert "are not those of" in notes.pop().message


def test_a_drawing_belongs_to_its_image_and_all_are_taught_together(
    viewer, panel, draw, press, lessons, open_panel
):
    first, drawing, _ = draw()
    second = panel.image.value = viewer.add_image(IMAGE[::-1], name="b")
    assert (panel.drawing.value, drawing.visible) == (None, False)
    press(panel.teach)
    assert_array_equal(lessons[-1][1], [IMAGE])
    assert "Taught on 'a':" in panel.summary.value
    assert "b taught regions" in viewer.layers

    press(panel.new)
    viewer.layers["b drawing"].data[:] = OBJECTS[::-1]
    panel.boxes.value = "frames"
    panel.image.value = first
    assert panel.drawing.value is drawing
    assert {layer.name for layer in viewer.layers if layer.visible} == {"a", "a drawing", "a boxes"}
    press(panel.teach)
    _, X, y = lessons[-1]
    assert_array_equal(X, [IMAGE, IMAGE[::-1]])
    assert_array_equal([each.filled(0) for each in y], [OBJECTS * TOP, OBJECTS[::-1]])

    viewer.window.remove_dock_widget("all")
    reopened = open_panel("Teach from a drawing")
    reopened.image.value = second
    assert (reopened.drawing.value.name, reopened.boxes.value) == ("b drawing", "frames")


def test_no_drawing_is_guessed_or_shared_among_images(viewer, panel, press, lessons, notes):
    first, second = (viewer.add_image(IMAGE, name=name) for name in "ab")
    labels = viewer.add_labels(OBJECTS)
    press(panel.teach)
    assert "'a' has no drawing" in notes.pop().message
    for panel.image.value in first, second:
        panel.drawing.value, panel.boxes.value = labels, "frames"
    assert "no longer the drawing of 'a'" in notes.pop().message
    press(panel.teach)
    assert len(lessons[0][1]) == 1
    panel.drawing.value = None
    press(panel.teach)
    assert "'b' has no drawing" in notes.pop().message


def test_scribbles_need_no_boxes_and_a_correction_starts_warm(viewer, panel, press, lessons, notes):
    viewer.add_image(IMAGE, name="a")
    panel.target.value = "scribbles"
    press(panel.new)
    drawing, (ground, thing, _) = viewer.layers.selection.active, panel.brushes
    for brush, place in (ground, (32, 32)), (thing, (16, 16)):
        press(brush)
        drawing.paint(place, drawing.selected_label)
        press(panel.teach)
    assert "no stroke on an object" in notes.pop().message
    assert lessons[0][2][0][[32, 16, 60], [32, 16, 60]].tolist() == [1, 2, 0]
    press(panel.teach)
    panel.scale.value = 2
    press(panel.teach)
    given = [(o["target"], o["warm_start"], o["scale"]) for o, _, _ in lessons]
    assert given == [("scribbles", *rest) for rest in [(False, None), (True, None), (False, 2)]]


def test_only_frames_with_paint_count_as_finished(viewer, panel, press, lessons):
    viewer.add_image(np.stack([IMAGE, IMAGE.T]), name="a")
    viewer.add_labels(np.stack([0 * OBJECTS, OBJECTS]))
    panel.boxes.value = "frames"
    press(panel.teach)
    assert_array_equal(lessons[0][1], [IMAGE.T])


def test_mistakes_in_drawing_are_explained(viewer, panel, draw, press, lessons, notes):
    _, drawing, boxes = draw()

    def complaint():
        press(panel.teach)
        return notes.pop().message

    drawing.data[60:70, 30] = 50
    press(panel.teach)
    assert not notes  # It touches the box.
    drawing.data[90, 90] = 51
    assert "no box touches" in complaint()
    drawing.data[TOP] = 0
    assert "Nothing is painted inside" in complaint()
    boxes.add_rectangles(box(200, 200, 220, 220))
    assert "not on a frame" in complaint()
    boxes.data = []
    assert "draw a box" in complaint()
    boxes.add_ellipses(box(0, 0, 20, 20))
    assert "only rectangles and polygons" in complaint()
    viewer.layers.remove(boxes)
    assert "draw a box" in complaint()
    assert len(lessons) == 2


@pytest.mark.parametrize("event", ["cancel", "delete the image", "delete the drawing"])
def test_while_it_teaches(viewer, panel, draw, wait, gate, model, monkeypatch, qtbot, event):
    def steps(self, X, y):
        yield 3, 10
        gate.hold()
        yield 4, 10
        self._adopt(model._model)

    monkeypatch.setattr(PolySparseEdgeClassifier, "_fit_steps", steps)
    image, drawing, _ = draw()
    panel.teach.native.click()
    gate.wait_for_job()
    qtbot.waitUntil(lambda: panel.work.bar.value == 30, timeout=60_000)
    assert not panel.teach.enabled
    if event == "cancel":
        panel.work.cancel_button.native.click()
    else:
        viewer.layers.remove(image if event == "delete the image" else drawing)
    gate.open()
    wait()
    goes_on = event == "delete the drawing"
    assert (panel.model is not None) == ("a taught regions" in viewer.layers) == goes_on
    assert panel.teach.enabled
