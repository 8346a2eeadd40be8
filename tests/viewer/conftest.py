"""A real viewer, with the plugin opened as napari opens it. ``.ci/napari`` runs these tests."""

import gc
import os
import threading

import numpy as np
import pytest

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor write the user's settings.


def pytest_configure(config):
    modules = "napari|npe2|magicgui|vispy|superqt|psygnal|pydantic|app_model"
    config.addinivalue_line("filterwarnings", f"ignore::DeprecationWarning:({modules})")


@pytest.fixture(scope="session")
def window(qapp):
    """One for all tests, because it takes seconds to open."""
    import napari
    from vispy.gloo import get_current_canvas

    viewer = napari.Viewer()
    # napari 0.9 frees a removed layer's buffers in whichever OpenGL context is current. If that is
    # the window's and not the canvas's, Mesa may crash at a later draw.
    canvas = get_current_canvas()
    viewer.layers.events.removing.connect(lambda: canvas.set_current())
    yield viewer
    viewer.close()


@pytest.fixture
def viewer(window, notes):
    gc.freeze()  # napari collects garbage for each layer removed, which is slow in a large heap.
    yield window
    window.window.remove_dock_widget("all")
    window.layers.clear()


@pytest.fixture
def notes(qtbot):
    """napari's notifications. A test must take out those that it expects."""
    from napari.utils.notifications import notification_manager

    notification_manager.records.clear()
    yield notification_manager.records
    assert [str(note.message) for note in notification_manager.records] == []


@pytest.fixture
def open_panel(viewer, qtbot):
    panels = []

    def open_panel(name):
        panels.append(viewer.window.add_plugin_dock_widget("skpolyedge", name)[1])
        return panels[-1]

    yield open_panel
    for panel in panels:
        panel.work.cancel()
        qtbot.waitUntil(lambda panel=panel: not panel.work.is_busy, timeout=600_000)


@pytest.fixture
def wait(panel, qtbot):
    return lambda: qtbot.waitUntil(lambda: not panel.work.is_busy, timeout=600_000)


@pytest.fixture
def press(wait):
    def press(button):
        assert button.enabled
        button.native.click()
        wait()

    return press


class Gate:
    """Holds a job at a known place until the test lets it go on."""

    def __init__(self, qtbot):
        self._qtbot, self._is_reached, self._is_open = qtbot, False, threading.Event()
        self.open = self._is_open.set

    def hold(self):
        assert threading.current_thread() is not threading.main_thread()
        self._is_reached = True
        assert self._is_open.wait(600)

    def wait_for_job(self):
        self._qtbot.waitUntil(lambda: self._is_reached, timeout=600_000)


@pytest.fixture
def gate(qtbot, panel):
    gate = Gate(qtbot)
    yield gate
    gate.open()


@pytest.fixture
def assert_lies_on():
    def check(result, image, first=0, step=1):
        """Its pixel ``p`` is drawn where the image has ``first + step * p``."""
        for point in np.vstack([np.zeros(image.ndim), 7 * np.eye(image.ndim)]):
            expected = image.data_to_world(np.add(first, np.multiply(step, point)))
            np.testing.assert_allclose(result.data_to_world(point), expected, atol=1e-6)
        assert result.units == image.units

    return check
