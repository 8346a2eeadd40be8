"""The widget that denoises a layer, or finds its edges, regions or contours."""

from functools import partial
from typing import Any

import joblib
from magicgui.widgets import CheckBox, ComboBox, FloatSlider, FloatSpinBox
from napari import Viewer

import skpolyedge
from skpolyedge._napari.panel import Panel, form, sizes
from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.results import Results, gather

_FUNCTIONS = {"edges": "detect_edges", "regions": "segment", "contours": "find_edge_contours"}
#: For each value a Decomposition holds the data, ŷ, up to four maps and a probability.
_BYTES_TO_KEEP = 7 * 8


class _Solutions:
    """The frames of a part, each solved once if there is room to keep them all."""

    def __init__(self, part: Part, options: dict[str, Any], earlier: "_Solutions | None") -> None:
        self.part, self._options, self.are_kept = part, options, part.has_room(_BYTES_TO_KEEP)
        self._kept: dict[str, Any] = earlier._kept if earlier else {}
        self._digests: dict[str, str] = earlier._digests if earlier else {}
        self._checked: set[str] = set()

    def find(self, kind: str, reading: dict[str, Any], frame: Frame) -> Any:
        if self.are_kept:
            solution = self._solution(frame)
            if kind == "denoised":
                return solution.denoised
            return getattr(skpolyedge, _FUNCTIONS[kind])(solution, workers=-1, **reading)
        pixels = self.part.read(frame)
        options: dict[str, Any] = self._options | reading | {"workers": -1}
        if kind == "denoised":
            del options["scale"]
            return skpolyedge.denoise_polysparse(pixels, **options)
        return getattr(skpolyedge, _FUNCTIONS[kind])(pixels, **options)

    def _solution(self, frame: Frame) -> Any:
        key = str(frame)
        if key not in self._checked:  # Pixels can change, and a view can move, without a word.
            pixels = self.part.read(frame)
            digest = joblib.hash((pixels, self._options))
            if self._digests.get(key) != digest:
                self._kept[key] = skpolyedge.decompose(pixels, workers=-1, **self._options)
                self._digests[key] = digest
            self._checked.add(key)
        return self._kept[key]


class FindPanel(Panel):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._results = Results(napari_viewer, "", "yellow")
        self._solutions: _Solutions | None = None
        self._shown: tuple[str, dict[str, Any]] | None = None  # What the last job read from them.
        self.stack = ComboBox(
            label="stack is",
            choices=self._stack_choices,
            tooltip="Frames, such as time points or channels, are treated one by one. A volume is "
            "treated in 3-D, with the layer's scale as the size of a voxel.",
        )
        self.smoothing = FloatSpinBox(
            label="smoothing",
            value=1,
            min=0.1,
            max=10,
            step=0.1,
            tooltip="Raise it if noise or specks survive. Lower it if detail is lost.",
        )
        self.scale = ComboBox(
            label="edge scale",
            choices=[("automatic", None), *((f"{n} pixels", n) for n in (2, 3, 4, 6, 8, 12, 16))],
            tooltip="Larger finds softer, dimmer and larger outlines, and drops small ones.",
        )
        self.kind = ComboBox(label="result", choices=["denoised", *_FUNCTIONS], value="edges")
        self.thin = CheckBox(text="thin lines", value=True, tooltip="One pixel wide.")
        self.automatic = CheckBox(text="automatic threshold", value=True)
        self.threshold = FloatSlider(
            label="threshold",
            value=0.2,
            min=0,
            max=1,
            step=0.01,
            tooltip="A fraction of the strongest edge: higher keeps fewer. An edge that reaches it "
            "is followed down to half of it.",
        )
        self.run = self._button("Run", self._run)
        solving = self.image, self.level, self.stack, self.in_view, self.smoothing, self.scale
        reading = self.thin, self.automatic, self.threshold
        self.extend([form(*solving, self.kind, *reading), self.run, self.work, self.status])
        for widget in solving:
            widget.changed.connect(self._forget)
        self.kind.changed.connect(self._refresh)
        self.threshold.changed.connect(lambda: setattr(self.automatic, "value", False))
        for control in self.kind, *reading:
            control.changed.connect(self._follow)
        self._refresh()

    def _stack_choices(self, _: Any) -> list[tuple[str, int | None]]:
        layer = self.image.value
        shape = () if layer is None else layer.level_shapes[0].tolist()
        volumes = [
            (f"a volume, {size} deep (axis {axis - len(shape)})", axis)
            for axis, size in enumerate(shape[:-2])
        ]
        return [("separate frames", None), *volumes]

    def _refresh(self) -> None:
        super()._refresh()
        self.stack.visible = len(self.stack.choices) > 1
        self.thin.visible = self.kind.value == "edges"
        self.automatic.visible = self.threshold.visible = "threshold" in self._reading()[1]

    def _reading(self) -> tuple[str, dict[str, Any]]:
        high = self.threshold.value
        threshold = None if self.automatic.value else (high / 2, high)
        options: dict[str, dict[str, Any]] = {
            "edges": {"threshold": threshold, "thin": self.thin.value},
            "contours": {"threshold": threshold},
        }
        return self.kind.value, options.get(self.kind.value, {})

    def _forget(self) -> None:
        if self._solutions:
            self._solutions, self.status.value = None, "Press Run to apply the change."

    def _on_removed(self, event: Any) -> None:
        super()._on_removed(event)
        if self._subject is None:
            self._solutions, self.status.value = None, ""

    def _run(self) -> None:
        part = self._part(self.stack.value)
        if self.kind.value == "contours" and len(part.axes) == 3:
            raise ValueError("Contours lie in a plane. Choose separate frames, or another result.")
        options = {
            "smoothing": self.smoothing.value,
            "scale": self.scale.value,
            "spacing": part.spacing,
            "channel_axis": part.channel_axis,
        }
        self._solutions = _Solutions(part, options, self._solutions)
        self._read(self._solutions)

    def _follow(self) -> None:
        """Keep the last result in step with the options that need no solve."""
        reading, solutions = self._reading(), self._solutions
        if solutions and self._shown and reading != self._shown and reading[0] == self._shown[0]:
            if solutions.are_kept:
                self._read(solutions)
            else:
                self.status.value = "Too large to follow the threshold: press Run."

    def _read(self, solutions: _Solutions) -> None:
        part, (kind, reading) = solutions.part, self._reading()

        def show(data: Any) -> None:
            self._results.show(part, kind, data)
            if solutions is self._solutions:
                self._shown, self.status.value = (kind, reading), _described(part)
                self._follow()  # The slider may have moved on meanwhile.

        self._shown, self.status.value = None, ""
        find = partial(solutions.find, kind, reading)
        self._start(part, partial(gather, part, kind, find), show)


def _described(part: Part) -> str:
    """What was assumed, so that a wrong scale or stack is seen."""
    count, noun = len(part.frames), "volume" if len(part.axes) == 3 else "frame"
    text = f"Done: {count} {noun}{'s' * (count > 1)} of {sizes(part.shape[a] for a in part.axes)}"
    if len(part.axes) == 3 or max(part.spacing) > 1:
        text += ", spaced " + " : ".join(f"{size:.3g}" for size in part.spacing)
    return text + "."
