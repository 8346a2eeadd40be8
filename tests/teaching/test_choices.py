"""What teaching settles for itself: its start, its scale, when to stop, and what to keep."""

import pickle

import numpy as np
import pytest
from drawn_scenes import discs, f1
from numpy.testing import assert_allclose
from scipy import ndimage

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._teaching import trainer


def teach(image, drawing, **options):
    options = {"thin": True, "max_iter": 3, "scale": 1, "random_state": 0} | options
    return PolySparseEdgeClassifier(**options).fit([image], [drawing])


def waves(seed, sign):
    """Lines five pixels wide beside a step, and their middles."""
    rows, columns = np.indices((96, 160))
    away = np.abs((rows + 5 * np.sin(columns / 15 + seed)) % 32 - 16)
    image = ndimage.gaussian_filter(sign * (away < 2.5) + 1.0 * (columns > 70), 0.7)
    return image + np.random.default_rng(seed).normal(0, 0.1, image.shape), away < 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_lines_of_either_polarity_are_known_from_the_first_steps(sign):
    model = teach(*waves(0, sign))
    image, middles = waves(1, sign)
    assert model._untaught_score > 0.9
    assert model.predict(image)[ndimage.binary_dilation(middles)].sum() > 0.85 * middles.sum()
    curves, widths = model._lines(image)
    assert len(curves) == 3
    assert np.median(np.concatenate(widths)) == pytest.approx(5, rel=0.15)


@pytest.mark.parametrize("sign", [1, -1])
def test_objects_of_either_polarity_are_known_from_the_first_steps(sign):
    def scene(seed):
        clean, _ = discs(seed, noise=0)
        noise = np.random.default_rng(seed).normal(0, 0.15, clean.shape)
        return sign * np.abs(clean) + noise, np.abs(clean) > 0.5

    assert teach(*scene(0)).segment(scene(1)[0]).max() == 9


def test_the_shipped_network_is_kept_if_training_only_spoils_it(monkeypatch):
    monkeypatch.setattr(trainer, "_RATE", 0.3)
    model = teach(*waves(0, 1), max_iter=10)
    assert (model.n_iter_, model.validation_score_) == (7, model._untaught_score)
    image, middles = waves(1, 1)
    assert model.predict(image)[ndimage.binary_dilation(middles)].sum() > 0.85 * middles.sum()


def test_training_stops_when_validation_stops_gaining(monkeypatch):
    for name, value in ("_RATE", 0), ("_CHECK", 2), ("_PATIENCE", 4):
        monkeypatch.setattr(trainer, name, value)
    image, middles = waves(0, 1)
    model = PolySparseEdgeClassifier(scale=1)
    progress = list(model._fit_steps([image], [middles]))
    assert model.n_iter_ <= 6
    assert progress[-1] == (model.n_iter_, model.n_iter_)


def test_the_seed_has_no_say_in_the_trials_of_the_scales(monkeypatch):
    seen, best_run = [], trainer.Trainer._best_run

    def noted(self):
        run = yield from best_run(self)
        seen.append(
            (run.model.preprocessor.scale, run.training.average["head.image.bias"].tolist())
        )
        assert self._count > run.training.count > 0
        raise InterruptedError

    monkeypatch.setattr(trainer.Trainer, "_best_run", noted)
    for seed in 0, 1:
        with pytest.raises(InterruptedError):
            teach(*discs(0, (32, 64), zoom=4), scale=None, max_iter=25, random_state=seed)
    assert seen[0] == seen[1]


def test_a_warm_start_goes_on_from_the_last_model(taught, monkeypatch):
    model = pickle.loads(pickle.dumps(taught)).set_params(warm_start=True, max_iter=2)
    monkeypatch.setattr(trainer, "_WARM_RATE", 0)
    model.fit(*discs(0, (32, 64)))
    for name, value in taught._model.taught.items():
        assert_allclose(model._model.taught[name], value)
    with pytest.raises(ValueError, match="taught with 1"):
        model.set_params(channel_axis=-1).fit(np.ones((32, 64, 2)), discs(0, (32, 64))[1])


def scribbles(image, labels):
    """A dash in each disc, of which the dark are ground, and two lines between them."""
    strokes = np.zeros(labels.shape, int)
    strokes[[32, 64], 5:-5] = 1
    discs, count = ndimage.label(np.abs(ndimage.gaussian_filter(image, 1.5)) > 0.5)
    for row, column in np.int_(ndimage.center_of_mass(discs > 0, discs, range(1, count + 1))):
        strokes[row, column - 4 : column + 5] = 1 + (labels[row, column] > 0)
    return strokes


def test_a_few_strokes_teach_whole_objects(tmp_path):
    image, labels = discs(0)
    model = teach(image, scribbles(image, labels), target="scribbles", max_iter=25, scale=None)
    model.save(tmp_path / "model.npz")
    image, labels = discs(1)
    found = PolySparseEdgeClassifier.load(tmp_path / "model.npz").segment(image)
    assert np.array_equal(found, model.segment(image))
    assert (model.target_, found.max()) == ("scribbles", labels.max())
    assert np.mean((found > 0) != (labels > 0)) < 0.03
    assert f1(labels, model.predict(image)) > 0.9
    assert model.score(image, scribbles(image, labels)) > 0.95
    assert model.score(image, 3 - np.ma.masked_equal(scribbles(image, labels), 0)) < 0.05


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (5, 7)], ids=str)
def test_two_dots_are_enough_to_run(shape):
    strokes = np.zeros(shape, int)
    strokes.flat[[0, -1]] = 1, 2
    image = np.random.default_rng(0).normal(size=shape)
    model = teach(image, strokes, target="scribbles", max_iter=1, scale=None)
    assert model.segment(image).shape == shape
    assert np.isnan(model.validation_score_)
