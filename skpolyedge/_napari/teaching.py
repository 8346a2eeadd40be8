"""The widget that teaches a model from painted layers, and applies, saves and loads one."""

import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, SpinBox
from napari import Viewer
from napari.layers import Image, Labels, Shapes
from napari.utils.notifications import show_info
from qtpy.QtWidgets import QFileDialog

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._napari.drawing import (
    DRAWINGS,
    Drawing,
    areas_of,
    examples,
    finished_areas,
    frame_at,
)
from skpolyedge._napari.panel import Choice, Panel, counted, form, sentence
from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.results import SOURCE, Found, Results, gather
from skpolyedge._napari.work import Progress
from skpolyedge._teaching.drawings import BORDER, GROUND, OBJECT, read_drawings
from skpolyedge._teaching.summary import scores_in_words

_METHODS = {
    "edges": "predict",
    "regions": "segment",
    "contours": "find_contours",
    "probability": "predict_proba",
}
_TARGETS = {
    "auto": "automatic",
    "scribbles": "scribbles",
    "objects": "filled objects",
    "edges": "lines",
}
_BRUSHES = {"ground": GROUND, "object": OBJECT, "border": BORDER}
_COLOURS = {0: "transparent", GROUND: "dodgerblue", OBJECT: "red", BORDER: "lime", None: "white"}
_HOW_TO_SCRIBBLE = (
    "Draw a few strokes on the <b>ground</b> and on <b>objects</b>, and on the <b>border</b> where "
    "two touch. Where the result is wrong, add a stroke and teach again."
)
_HOW_TO_FILL = (
    "Draw a few boxes. In the drawing, paint <b>every</b> object or line in a box: the rest "
    "of it is ground, and all outside is ignored. Where the result is wrong, add a box."
)
_FILES = "Models (*.npz);;All files (*)"


class TeachPanel(Panel):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._results = Results(napari_viewer, "taught ", "cyan")
        self.model: PolySparseEdgeClassifier | None = None
        self.drawing = Choice("(none)", label="drawing", choices=lambda _: self._layers(Labels))
        self.boxes = Choice(
            "(choose)",  # So that deleting the boxes never makes whole frames count.
            label="finished in",
            choices=lambda _: [*self._layers(Shapes), ("every frame with paint", "frames")],
            tooltip="Where the drawing is complete. There, what is not painted is background. "
            "Everything elsewhere is ignored.",
        )
        self.target = ComboBox(label="painted as", choices=[(v, k) for k, v in _TARGETS.items()])
        self.steps = SpinBox(
            label="most steps",
            value=PolySparseEdgeClassifier().max_iter,
            min=1,
            max=100_000,
            step=100,
            tooltip="Of training, which stops sooner when it no longer gains.",
        )
        self.warm_start = CheckBox(
            text="go on from the last model",
            tooltip="Quick, for a correction. Untick it to start afresh from all the drawings.",
        )
        self.kind = ComboBox(label="result", choices=list(_METHODS))
        self.new = self._button("New drawing", self._new, "Add layers to draw on this image.")
        brushes = (self._button(n, partial(self._take_brush, v)) for n, v in _BRUSHES.items())
        self.brushes = form(*brushes, layout="horizontal", labels=False)
        self.teach = self._button("Teach", self._teach, "From every image that has a drawing.")
        self.predict = self._button("Predict", self._predict, "Apply the model to the image.")
        self.adopt = self._button(
            "Copy prediction into box",
            self._adopt,
            "Paint it in the selected boxes, or else the newest, so that only its faults are left "
            "to mend. What you painted stays.",
        )
        self.save_button = self._button(
            "Save model…", self._save_model, "For skpolyedge's --model."
        )
        self.load_button = self._button("Load model…", self._load_model)
        self._advice, self.summary = sentence(), sentence()
        self.extend(
            [
                form(self.image, self.level, self.in_view, self.target),
                *(self.new, self._advice, self.brushes, self.adopt),
                form(self.drawing, self.boxes, self.scale, self.steps, self.warm_start),
                *(self.teach, self.summary),
                form(self.kind, self.stack),
                self.predict,
                form(self.save_button, self.load_button, layout="horizontal", labels=False),
                *(self.work, self.status, self.caution),
            ]
        )
        for control in self.drawing, self.boxes, self.level:
            control.changed.connect(self._assign)
        for control in self.target, self.scale:
            control.changed.connect(lambda: setattr(self.warm_start, "value", False))
        for control in self.target, self.kind:
            control.changed.connect(self._refresh)
        self.image.changed.connect(self._bring_forward)
        self.reset_choices()

    def reset_choices(self, *_: Any) -> None:
        """Show the chosen image's own drawing. What the lists do meanwhile is no one's choice."""
        with self.drawing.changed.blocked(), self.boxes.changed.blocked():
            with self.level.changed.blocked():
                super().reset_choices()
                drawing = self._drawn().get(self.image.value)
                if drawing and drawing.level in self.level.choices:
                    self.level.value = drawing.level
            self.drawing.value = drawing and drawing.paint
            self.boxes.value = drawing and drawing.boxes
        images, paints = (
            [layer for _, layer in self._layers(kind) if SOURCE not in layer.metadata]
            for kind in (Image, Labels)
        )
        # Only one image and one Labels layer leave no doubt that they belong together.
        if images == [self.image.value] and len(paints) == 1 and images[0] not in DRAWINGS:
            self.drawing.value = paints[0]

    def _drawn(self) -> dict[Image, Drawing]:
        """The images that have a drawing, without any layers that were deleted."""
        layers = self._viewer.layers
        return {
            image: own if own.boxes in ("frames", *layers) else own._replace(boxes=None)
            for _, image in self._layers(Image)
            if (own := DRAWINGS.get(image)) and own.paint in layers
        }

    def _assign(self) -> None:
        if self.image.value is None:
            return
        for image, drawing in self._drawn().items():
            if drawing.paint is self.drawing.value and image is not self.image.value:
                del DRAWINGS[image]
                show_info(f"'{drawing.paint.name}' is no longer the drawing of '{image.name}'.")
        DRAWINGS[self.image.value] = Drawing(self.drawing.value, self.boxes.value, self.level.value)

    def _bring_forward(self) -> None:
        """Hide what would be taken for the chosen image or its drawing, and show those."""
        if (image := self.image.value) is None or not (drawn := self._drawn()):
            return
        owners = {layer: key.unique_id for key, own in drawn.items() for layer in own[:2]}
        layers = self._viewer.layers
        for layer in layers[layers.index(image) + 1 :]:
            if isinstance(layer, Image) and layer.blending not in ("additive", "minimum"):
                layer.visible = False
        for layer in layers:
            if owner := owners.get(layer, layer.metadata.get(SOURCE)):
                layer.visible = owner == image.unique_id and (layer in owners or layer.visible)
        image.visible = True
        layers.selection.active = self.drawing.value or image

    def _refresh(self) -> None:
        super()._refresh()
        is_scribbled = self.brushes.visible = self.target.value == "scribbles"
        self.boxes.visible = self.adopt.visible = not is_scribbled
        self._advice.value = _HOW_TO_SCRIBBLE if is_scribbled else _HOW_TO_FILL
        self.stack.visible = len(self.stack.choices) > 1 and self.kind.value == "regions"
        self.warm_start.enabled = self.model is not None
        if self.model is None:
            self.predict.enabled = self.adopt.enabled = self.save_button.enabled = False

    def _new(self) -> None:
        part = self._part()
        name, place = part.layer.name, part.placement | {"metadata": {SOURCE: part.layer.unique_id}}
        drawing = Labels(np.zeros(part.shape, np.uint16), name=f"{name} drawing", **place)
        looks = {"edge_color": "orange", "face_color": "transparent", "edge_width": 2}
        boxes = Shapes(ndim=drawing.ndim, name=f"{name} boxes", **looks, **place)
        if earlier := self._drawn().get(part.layer):
            show_info(f"'{earlier.paint.name}' is no longer the drawing of '{name}'.")
        DRAWINGS[part.layer] = Drawing(drawing, boxes, self.level.value)
        self._viewer.layers.extend([drawing, boxes])
        self.reset_choices()
        self._bring_forward()
        drawing.mode, boxes.mode = "paint", "add_rectangle"
        if self.target.value == "scribbles":
            drawing.brush_size, drawing.opacity, drawing.colormap = 3, 1, _COLOURS
        else:
            self._viewer.layers.selection.active = boxes

    def _drawing(self) -> Drawing:
        if not (drawing := self._drawn().get(image := self._layer())):
            raise ValueError(
                f"'{image.name}' has no drawing. Press New drawing, or choose a Labels layer."
            )
        return drawing

    def _take_brush(self, value: int) -> None:
        paint = self._viewer.layers.selection.active = self._drawing().paint
        paint.selected_label, paint.mode = value, "paint"

    def _teach(self) -> None:
        target, sources = self.target.value, []
        for image, drawing in (self._drawn() or {self._layer(): self._drawing()}).items():
            part = Part.under(drawing.paint, image, drawing.level).checked()
            areas = None if target == "scribbles" else finished_areas(part, drawing)
            sources.append((part, drawing.paint.data, areas))
        if len({part.channel_axis for part, _, _ in sources}) > 1:
            raise ValueError("Both grey and colour images have drawings. Teach each kind apart.")
        earlier = self.model if self.warm_start.value else None
        model = copy.copy(earlier or PolySparseEdgeClassifier())
        model.set_params(
            target=target,
            thin=True,
            warm_start=earlier is not None,
            scale=self.scale.value,
            max_iter=self.steps.value,
            channel_axis=part.channel_axis,
            n_jobs=-1,
            random_state=0,
        )

        def fit(progress: Progress) -> list[str]:
            images, drawn, names = examples(sources)
            drawn = read_drawings(drawn, target, [f"The drawing of {name}" for name in names])
            for done, total in model._fit_steps(images, drawn):
                progress(done, total)
            return names

        def predict(names: list[str]) -> None:
            self._use(
                model.set_params(warm_start=False), f"Taught on {', '.join(dict.fromkeys(names))}"
            )
            self.warm_start.value = True
            self._attempt(self._predict)

        self.caution.value = ""
        self._start([part for part, _, _ in sources], fit, predict)

    def _use(self, model: PolySparseEdgeClassifier, origin: str) -> None:
        if self.model is None or self.model.target_ != model.target_:
            self.kind.value = _as_painted(model)
        self.model, self.warm_start.value = model, False
        how = f"{_TARGETS[model.target_]}, at scale {model.scale_:g}"
        self.summary.value = f"{origin}: {how}; <b>{scores_in_words(model)}</b>."
        self._refresh()

    def _finder(self, part: Part, kind: str) -> Callable[[Frame], Any]:
        assert self.model is not None
        model = copy.copy(self.model).set_params(
            thin=True, channel_axis=part.channel_axis, n_jobs=-1
        )
        if len(part.axes) == 3:
            return lambda frame: model._segment_volume(part.read(frame), part.spacing)
        return lambda frame: getattr(model, _METHODS[kind])([part.read(frame)])[0]

    def _predict(self) -> None:
        kind = self.kind.value
        part = self._part(self.stack.value if kind == "regions" else None)

        def show(found: Found) -> None:
            self._results.show(part, kind, found)
            self.status.value = counted(found, kind)

        job = partial(gather, part, kind, self._finder(part, kind), kind == "regions")
        self._start([part], job, show)

    def _adopt(self) -> None:
        """Paint the prediction where nothing is painted yet, as one step of Undo for each frame."""
        drawing, boxes, level = self._drawing()
        part = Part.under(drawing, self._layer(), level).checked()
        if not (isinstance(boxes, Shapes) and boxes.nshapes):
            raise ValueError("Draw a box where the prediction is wrong first.")
        assert self.model is not None
        areas = areas_of(part, boxes, boxes.selected_data or [boxes.nshapes - 1])
        find = self._finder(part, _as_painted(self.model))

        def job(progress: Progress) -> list[Any]:
            return [find(frame_at(numbers)) for numbers in progress.over(list(areas))]

        def paint(predictions: list[Any]) -> None:
            for (numbers, inside), found in zip(areas.items(), predictions, strict=True):
                painted = np.asarray(drawing.data[numbers])
                place = np.nonzero(inside & (found != 0) & (painted == 0))
                labels = found[place].astype(np.int64)
                if found.dtype != bool:  # New numbers, so that no two objects become one.
                    ranks = np.unique(labels, return_inverse=True)[1]
                    labels = (ranks + int(painted.max())) % np.iinfo(painted.dtype).max + 1
                indices = (*(np.full(len(labels), number) for number in numbers), *place)
                drawing.data_setitem(indices, labels.astype(painted.dtype))

        self._start([part], job, paint)

    def _save_model(self) -> None:
        path, _ = QFileDialog.getSaveFileName(self.native, "Save model", "model.npz", _FILES)
        if path and self.model is not None:
            self.model.save(path)

    def _load_model(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self.native, "Load model", "", _FILES)
        if path:
            self._use(PolySparseEdgeClassifier.load(path), Path(path).name)


def _as_painted(model: PolySparseEdgeClassifier) -> str:
    return "edges" if model.target_ == "edges" else "regions"
