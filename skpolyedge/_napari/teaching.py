"""The widget that teaches a model from a painted layer, and applies, saves and loads one."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, SpinBox
from napari import Viewer
from napari.layers import Labels, Shapes
from qtpy.QtWidgets import QFileDialog

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._napari.drawing import areas_of, examples, frame_at
from skpolyedge._napari.panel import Panel, form, sentence
from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.results import Results, gather
from skpolyedge._napari.work import Progress

_METHODS = {"edges": "predict", "regions": "segment", "contours": "find_contours"}
_AS_PAINTED = {"edges": "edges", "objects": "regions"}
_FILES = "Models (*.npz);;All files (*)"


class TeachPanel(Panel):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._results = Results(napari_viewer, "taught ", "cyan")
        self.model: PolySparseEdgeClassifier | None = None
        self.drawing = ComboBox(label="drawing", choices=self._drawings)
        self.boxes = ComboBox(
            label="finished in",
            choices=self._box_layers,
            tooltip="Where the drawing is complete. There, what is not painted is background. "
            "Everything elsewhere is ignored.",
        )
        self.target = ComboBox(
            label="painted as",
            choices=[("automatic", "auto"), ("filled objects", "objects"), ("lines", "edges")],
        )
        self.steps = SpinBox(
            label="steps",
            value=PolySparseEdgeClassifier().max_iter,
            min=1,
            max=100_000,
            step=100,
            tooltip="Of training. The time grows with them, and not with the drawing.",
        )
        self.kind = ComboBox(label="result", choices=list(_METHODS))
        self.new = self._button("New drawing", self._new, "Add a layer for boxes and one to paint.")
        self.teach = self._button("Teach", self._teach)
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
        self.extend(
            [
                form(self.image, self.level, self.in_view),
                self.new,
                sentence(
                    "<b>1.</b> Draw a few boxes.<br><b>2.</b> In the drawing, paint <b>every</b> "
                    "object or line that is in a box. The rest of a box is background; all "
                    "outside is ignored."
                ),
                form(self.drawing, self.boxes, self.target, self.steps),
                self.teach,
                sentence("<b>3.</b> Where it is wrong, add a box, correct it and teach again."),
                self.adopt,
                form(self.kind),
                self.predict,
                form(self.save_button, self.load_button, layout="horizontal", labels=False),
                self.work,
                self.status,
            ]
        )
        self._refresh()

    def _drawings(self, _: Any) -> list[tuple[str, Any]]:
        return self._layers(Labels)

    def _box_layers(self, _: Any) -> list[tuple[str, Any]]:
        # The first is no choice, so that deleting the boxes never makes whole frames count.
        return [("(choose)", None), *self._layers(Shapes), ("every frame with paint", "frames")]

    def _refresh(self) -> None:
        super()._refresh()
        if self.model is None:
            self.predict.enabled = self.adopt.enabled = self.save_button.enabled = False

    def _new(self) -> None:
        part = self._part()
        name, place = part.layer.name, part.placement
        drawing = Labels(np.zeros(part.shape, np.uint16), name=f"{name} drawing", **place)
        looks = {"edge_color": "orange", "face_color": "transparent", "edge_width": 2}
        boxes = Shapes(ndim=drawing.ndim, name=f"{name} boxes", **looks, **place)
        self._viewer.layers.extend([drawing, boxes])
        self.reset_choices()
        self.drawing.value, self.boxes.value = drawing, boxes
        drawing.mode, boxes.mode = "paint", "add_rectangle"

    def _drawn_part(self) -> Part:
        layer = self._layer()
        if self.drawing.value is None:
            raise ValueError("Press New drawing, or open a Labels layer.")
        return Part.under(self.drawing.value, layer, self.level.value).checked()

    def _teach(self) -> None:
        part, boxes = self._drawn_part(), self.boxes.value
        if boxes is None or (boxes != "frames" and not boxes.nshapes):
            raise ValueError(
                "Say where the drawing is finished: draw a box round each such part and choose "
                "its layer under 'finished in', or choose 'every frame with paint' there."
            )
        areas = None if boxes == "frames" else areas_of(part, boxes, range(boxes.nshapes))
        paint = self.drawing.value.data
        model = PolySparseEdgeClassifier(
            target=self.target.value,
            thin=True,
            max_iter=self.steps.value,
            channel_axis=part.channel_axis,
            n_jobs=-1,
            random_state=0,
        )

        def fit(progress: Progress) -> PolySparseEdgeClassifier:
            for done, total in model._fit_steps(*examples(part, paint, areas)):
                progress(done, total)
            return model

        def predict(model: PolySparseEdgeClassifier) -> None:
            self._use(model)
            self._attempt(self._predict)

        self._start(part, fit, predict)

    def _use(self, model: PolySparseEdgeClassifier) -> None:
        self.model, self.kind.value = model, _AS_PAINTED[model.target_]
        taught = "filled objects" if model.target_ == "objects" else "lines"
        self.status.value = f"Model: {taught}, edge scale {model.scale_:g}."
        self._refresh()

    def _finder(self, part: Part, kind: str) -> Callable[[Frame], Any]:
        assert self.model is not None
        model = copy.copy(self.model).set_params(
            thin=True, channel_axis=part.channel_axis, n_jobs=-1
        )
        return lambda frame: getattr(model, _METHODS[kind])([part.read(frame)])[0]

    def _predict(self) -> None:
        part, kind = self._part(), self.kind.value
        job = partial(gather, part, kind, self._finder(part, kind))
        self._start(part, job, partial(self._results.show, part, kind))

    def _adopt(self) -> None:
        """Paint the prediction where nothing is painted yet, as one step of Undo for each frame."""
        part, boxes, drawing = self._drawn_part(), self.boxes.value, self.drawing.value
        if not (isinstance(boxes, Shapes) and boxes.nshapes):
            raise ValueError("Draw a box where the prediction is wrong first.")
        assert self.model is not None
        areas = areas_of(part, boxes, boxes.selected_data or [boxes.nshapes - 1])
        find = self._finder(part, _AS_PAINTED[self.model.target_])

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

        self._start(part, job, paint)

    def _save_model(self) -> None:
        path, _ = QFileDialog.getSaveFileName(self.native, "Save model", "model.npz", _FILES)
        if path and self.model is not None:
            self.model.save(path)

    def _load_model(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self.native, "Load model", "", _FILES)
        if path:
            self._use(PolySparseEdgeClassifier.load(path))
