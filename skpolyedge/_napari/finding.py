"""The widget that denoises a layer, or finds its edges, ridges, regions or objects."""

from functools import partial
from typing import Any

import joblib
from magicgui.widgets import CheckBox, ComboBox, FloatSlider, FloatSpinBox, LineEdit
from napari import Viewer

import skpolyedge
from skpolyedge._model.assumed import noise_levels
from skpolyedge._napari.panel import Choice, Panel, counted, form, sentence, sizes
from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.results import CURVES, Found, Results, gather

#: Each kind of result: its function, and those options of it that need no new solve.
_KINDS = {
    "denoised": ("denoise_polysparse", ()),
    "edges": ("detect_edges", ("threshold", "thin")),
    "edge probability": ("edge_probability", ()),
    "contours": ("find_edge_contours", ("threshold",)),
    "ridges": ("detect_ridges", ("black_ridges", "threshold", "thin")),
    "ridge probability": ("ridge_probability", ("black_ridges",)),
    "ridge lines": ("find_ridge_lines", ("black_ridges", "threshold", "return_width")),
    "regions": ("segment", ("walls",)),
    "objects": ("segment_objects", ("dark_objects", "min_size")),
}
_MEASURED = "objects", "ridge lines"
#: For each value a Decomposition holds the data, ŷ, up to four maps and a probability.
_BYTES_TO_KEEP = 7 * 8


class _Solutions:
    """The frames of a part, each solved once if there is room to keep them all."""

    def __init__(self, part: Part, options: dict[str, Any], earlier: "_Solutions | None") -> None:
        self.part, self._options, self.are_kept = part, options, part.has_room(_BYTES_TO_KEEP)
        self._kept: dict[str, Any] = earlier._kept if earlier else {}
        self._digests: dict[str, str] = earlier._digests if earlier else {}
        self._checked: set[str] = set()
        self.noise_levels: set[float] = set()

    def find(self, kind: str, reading: dict[str, Any], frame: Frame) -> Any:
        function = getattr(skpolyedge, _KINDS[kind][0])
        if self.are_kept:
            self.noise_levels.add((solution := self._solution(frame)).sigma)
            is_denoised = kind == "denoised"
            return solution.denoised if is_denoised else function(solution, workers=-1, **reading)
        options = self._options | reading
        if kind == "denoised":
            del options["scale"]
        with noise_levels() as levels:
            found = function(self.part.read(frame), workers=-1, **options)
        self.noise_levels.update(levels[:1])
        return found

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
        self.sigma = LineEdit(
            label="sigma",
            tooltip="The standard deviation of the noise in the image's units, or one for each "
            "colour, as in 4, 3, 6. Give it if detail is taken for noise.",
        )
        self.sigma.native.setPlaceholderText("estimated")
        self.smoothing = FloatSpinBox(
            label="smoothing",
            value=1,
            min=0.1,
            max=10,
            step=0.1,
            tooltip="Raise it if noise or specks survive. Lower it if detail is lost.",
        )
        self.kind = ComboBox(label="result", choices=list(_KINDS), value="edges")
        self.black_ridges = ComboBox(
            label="ridges are", choices=[("dark", True), ("bright", False)]
        )
        self.walls = Choice(
            "edges", label="parted by", choices=[("dark walls", "dark"), ("bright walls", "bright")]
        )
        self.dark_objects = Choice(
            "automatic", label="objects are", choices=[("bright", False), ("dark", True)]
        )
        self.min_size = FloatSpinBox(label="least size", max=1e7, step=10, tooltip="In pixels.")
        self.min_size.native.setDecimals(0)  # magicgui's SpinBox cannot show a word for 0.
        self.min_size.native.setSpecialValueText("automatic")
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
        self.noise = sentence()
        self.run = self._button("Run", self._run)
        solving = [self.image, self.level, self.stack, self.in_view]
        solving += self.sigma, self.smoothing, self.scale
        reading = [self.black_ridges, self.walls, self.dark_objects, self.min_size]
        reading += self.thin, self.automatic, self.threshold
        controls = form(*solving, self.kind, *reading)
        self.extend([controls, self.run, self.work, self.status, self.noise, self.caution])
        for widget in solving:
            widget.changed.connect(self._forget)
        self.kind.changed.connect(self._refresh)
        self.threshold.changed.connect(lambda: setattr(self.automatic, "value", False))
        for control in self.kind, *reading:
            control.changed.connect(self._follow)
        self._refresh()

    def _refresh(self) -> None:
        super()._refresh()
        _, names = _KINDS[self.kind.value]
        for name in "black_ridges", "walls", "dark_objects", "min_size", "thin", "threshold":
            getattr(self, name).visible = name in names
        self.automatic.visible = "threshold" in names

    def _reading(self) -> tuple[str, dict[str, Any]]:
        high, (_, names) = self.threshold.value, _KINDS[self.kind.value]
        derived = {
            "threshold": None if self.automatic.value else (high / 2, high),
            "min_size": int(self.min_size.value) or None,
            "return_width": True,
        }
        return self.kind.value, {
            name: derived[name] if name in derived else getattr(self, name).value for name in names
        }

    def _forget(self) -> None:
        self.noise.value = self.caution.value = ""
        if self._solutions:
            self._solutions, self.status.value = None, "Press Run to apply the change."

    def _on_removed(self, event: Any) -> None:
        super()._on_removed(event)
        if not self._subjects:
            self._solutions, self.status.value = None, ""

    def _run(self) -> None:
        part = self._part(self.stack.value)
        if len(part.axes) == 3 and (self.kind.value in CURVES or "ridge" in self.kind.value):
            raise ValueError(
                "Contours and ridges lie in a plane. Choose separate frames, or another result."
            )
        options = {
            "sigma": _numbers(self.sigma.value),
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
                self.status.value = "Too large to follow the change: press Run."

    def _read(self, solutions: _Solutions) -> None:
        part, (kind, reading) = solutions.part, self._reading()

        def show(found: Found) -> None:
            self._results.show(part, kind, found)
            if solutions is self._solutions:
                self._shown = kind, reading
                self.status.value = counted(found, kind) + _described(part)
                ends = dict.fromkeys(f"{end(solutions.noise_levels):.3g}" for end in (min, max))
                self.noise.value = f"Assumed noise: σ = {' to '.join(ends)}."
                self._follow()  # The slider may have moved on meanwhile.

        self._shown, self.status.value = None, ""
        find, is_measured = partial(solutions.find, kind, reading), kind in _MEASURED
        self._start([part], partial(gather, part, kind, find, is_measured), show)


def _numbers(text: str) -> float | tuple[float, ...] | None:
    try:
        numbers = tuple(map(float, text.split(","))) if text.strip() else ()
    except ValueError:
        raise ValueError(f"sigma must be a number such as 2.5, or empty; got '{text}'.") from None
    return numbers[0] if len(numbers) == 1 else numbers or None


def _described(part: Part) -> str:
    """What was assumed, so that a wrong scale or stack is seen."""
    count, noun = len(part.frames), "volume" if len(part.axes) == 3 else "frame"
    text = f"Done: {count} {noun}{'s' * (count > 1)} of {sizes(part.shape[a] for a in part.axes)}"
    if len(part.axes) == 3 or max(part.spacing) > 1:
        text += ", spaced " + " : ".join(f"{size:.3g}" for size in part.spacing)
    return text + "."
