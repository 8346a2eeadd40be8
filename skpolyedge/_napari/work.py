"""Run one job at a time off the GUI thread, with a progress bar and Cancel."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from magicgui.widgets import Container, ProgressBar, PushButton
from napari.utils.notifications import notification_manager, show_warning
from psygnal import Signal
from qtpy.compat import isalive
from qtpy.QtCore import QTimer
from superqt.utils import FunctionWorker

from skpolyedge._run.tiles import watcher

Item = TypeVar("Item")


class _Cancelled(Exception):
    pass


class Progress:
    """What a job reports to. A report after Cancel does not return."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report, self._index, self._count = report, 0, 1

    def __call__(self, done: int, total: int) -> None:
        """How far the job is, or the item that `over` gave last."""
        self._report((self._index + done / total) / self._count)

    def over(self, items: Sequence[Item]) -> Iterator[Item]:
        for index, item in enumerate(items):
            self._index, self._count = index, len(items)
            self(0, 1)
            yield item


class Work(Container):
    """The bar and its button, which show only while a job runs."""

    started_or_ended, warned = Signal(), Signal(str)

    def __init__(self) -> None:
        self.bar, self.cancel_button = ProgressBar(), PushButton(text="Cancel")
        widgets = [self.bar, self.cancel_button]
        super().__init__(widgets=widgets, layout="horizontal", labels=False, visible=False)
        self.margins = 0, 0, 0, 0
        self.cancel_button.changed.connect(self.cancel)
        self._worker: Any = None
        # The job only leaves a number: making Qt objects on its thread can crash the viewer.
        self._percent, self._timer = 0, QTimer(self.native)
        self._timer.timeout.connect(self._advance)

    @property
    def is_busy(self) -> bool:
        return self._worker is not None

    def start(self, job: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        """`then` gets the result on the GUI thread, unless the job fails or is cancelled."""
        results: list[Any] = []

        def run() -> None:
            progress = Progress(self._report)
            token = watcher.set(progress)
            try:
                with suppress(_Cancelled):
                    results.append(job(progress))
            finally:
                watcher.reset(token)

        # napari's own thread_worker is built on this, but in 0.9 it notifies of nothing in PySide6.
        self._worker = FunctionWorker(run)
        self._worker.errored.connect(_show_error)
        self._worker.warned.connect(partial(self._show_once, set()))
        self._worker.finished.connect(partial(self._finish, results, then))
        self._percent = self.bar.value = self.bar.max = 0  # Without a length it shows activity.
        self._timer.start(100)
        self.visible = self.cancel_button.enabled = True
        self.started_or_ended.emit()
        self._worker.start()

    def cancel(self) -> None:
        if self.is_busy:
            self._worker.quit()
            self.cancel_button.enabled = False

    def _report(self, fraction: float) -> None:
        if self._worker.abort_requested:
            raise _Cancelled
        self._percent = round(100 * fraction)

    def _show_once(self, shown: set[str], warning: tuple[Any, ...]) -> None:
        """Every frame of a stack may give the same warning."""
        if (message := str(warning[0])) not in shown and isalive(self.native):
            shown.add(message)
            show_warning(message)
            self.warned.emit(message)

    def _advance(self) -> None:
        if self._percent:
            self.bar.max, self.bar.value = 100, self._percent

    def _finish(self, results: list[Any], then: Callable[[Any], None]) -> None:
        is_wanted, self._worker = not self._worker.abort_requested, None
        if not isalive(self.native):  # The viewer was closed.
            return
        self._timer.stop()
        self.visible = False
        self.started_or_ended.emit()
        if results and is_wanted:
            then(results.pop())


def _show_error(error: Exception) -> None:
    notification_manager.receive_error(type(error), error, error.__traceback__)
