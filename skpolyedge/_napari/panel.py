"""What the two widgets share: the choice of pixels, the buttons' manners, and the job."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, Label, PushButton
from napari import Viewer
from napari.layers import Image, Layer
from napari.utils.notifications import show_error
from qtpy.QtWidgets import QSizePolicy

from skpolyedge._napari.part import Part
from skpolyedge._napari.results import Found
from skpolyedge._napari.view import bounds_in_view
from skpolyedge._napari.work import Progress, Work


def sentence(text: str = "") -> Label:
    label = Label(value=text)
    label.native.setWordWrap(True)
    label.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
    return label


def form(*widgets: Any, **options: Any) -> Container:
    container = Container(widgets=widgets, **options)
    container.margins = 0, 0, 0, 0
    return container


class Choice(ComboBox):
    """A list whose first entry is None. A plain ComboBox would not signal a change to that."""

    def __init__(self, none: str, **options: Any) -> None:
        self.null_string = none
        super().__init__(nullable=True, **options)


def sizes(shape: Any) -> str:
    return " × ".join(map(str, shape))


def counted(found: Found, kind: str) -> str:
    if found.table is None:
        return ""
    count = len(found.table["label"])
    return f"<b>{count} {kind[:-1] if count == 1 else kind}</b>, measured in the layer's features. "


class Panel(Container):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(labels=False)
        self._viewer = viewer
        self._subjects: list[Image] = []  # The layers that the job reads.
        self._buttons: list[PushButton] = []
        self.image = ComboBox(label="image", choices=lambda _: self._layers(Image))
        self.level = ComboBox(label="resolution", choices=self._levels)
        self.in_view = CheckBox(
            text="only what is in view",
            tooltip="The part of the current frame that is on the screen: quick for a trial.",
        )
        self.stack = Choice(
            "separate frames",
            label="stack is",
            choices=self._stack_choices,
            tooltip="Frames, such as time points or channels, are treated one by one. A volume is "
            "treated in 3-D, with the layer's scale as the size of a voxel.",
        )
        self.scale = Choice(
            "automatic",
            label="scale",
            choices=[(f"{n} px", n) for n in (1, 2, 3, 4, 6, 8, 12, 16)],
            tooltip="Larger finds softer, dimmer and larger things, and drops small ones.",
        )
        # A notification fades, so the last warning also stays in the panel.
        self.work, self.status, self.caution = Work(), sentence(), sentence()
        self.work.warned.connect(lambda text: setattr(self.caution, "value", f"⚠ {text}"))
        self.image.changed.connect(self.reset_choices)
        self.work.started_or_ended.connect(self._refresh)
        viewer.layers.events.removed.connect(self._on_removed)

    def reset_choices(self, *_: Any) -> None:
        """napari calls this whenever its list of layers changes."""
        super().reset_choices()
        self._refresh()

    def _refresh(self) -> None:
        """Offer only what applies now."""
        self.level.visible = len(self.level.choices) > 1
        self.stack.visible = len(self.stack.choices) > 1
        for button in self._buttons:
            button.enabled = not self.work.is_busy

    def _layers(self, kind: type[Layer]) -> list[tuple[str, Any]]:
        return [(layer.name, layer) for layer in self._viewer.layers if isinstance(layer, kind)]

    def _levels(self, _: Any) -> list[tuple[str, int]]:
        layer = self.image.value
        shapes = [] if layer is None else layer.level_shapes
        return [(sizes(shape), level) for level, shape in enumerate(shapes)]

    def _stack_choices(self, _: Any) -> list[tuple[str, int]]:
        layer = self.image.value
        shape = () if layer is None else layer.level_shapes[0].tolist()
        return [
            (f"a volume, {size} deep (axis {axis - len(shape)})", axis)
            for axis, size in enumerate(shape[:-2])
        ]

    def _button(self, text: str, action: Callable[[], None], tooltip: str = "") -> PushButton:
        button = PushButton(text=text, tooltip=tooltip)
        button.changed.connect(lambda: self._attempt(action))
        self._buttons.append(button)
        return button

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (ValueError, OSError) as error:  # Left alone, magicgui would bury the message.
            show_error(str(error))

    def _layer(self) -> Image:
        if self.image.value is None:
            raise ValueError("Open an image first, or try File > Open Sample > skpolyedge.")
        self.reset_choices()  # Its data may have been replaced.
        return self.image.value

    def _part(self, depth_axis: int | None = None) -> Part:
        layer = self._layer()
        bounds = bounds_in_view(self._viewer, layer) if self.in_view.value else None
        return Part.of(layer, self.level.value, depth_axis, bounds).checked()

    def _start(
        self, parts: list[Part], job: Callable[[Progress], Any], then: Callable[[Any], None]
    ) -> None:
        self._subjects = [part.layer for part in parts]
        self.work.start(job, then)

    def _on_removed(self, event: Any) -> None:
        if event.value in self._subjects:
            self._subjects = []
            self.work.cancel()
