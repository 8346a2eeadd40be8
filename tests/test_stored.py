"""Pickles from earlier releases must load. Never write a file in `stored` again: add a new one."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from skpolyedge import PolySparseDenoiser, PolySparseEdgeDetector

STORED = Path(__file__).parent / "stored"

# What each file was made from, with ``pickle.dumps(estimator, protocol=4)``.
ESTIMATORS = {
    "denoiser_1.pickle": PolySparseDenoiser(
        output="parameters", basis="standard", delta=40.0, degree=1, tol=0.04, max_num_iter=5000
    ),
    "detector_1.pickle": PolySparseEdgeDetector(
        threshold=(0.1, 0.3), thin=True, sigma=2.0, n_jobs=2, tol=0.04, max_num_iter=5000
    ),
}


class Subclass(PolySparseDenoiser):
    def __init__(self, required):
        super().__init__()
        self.required = required


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_stored_estimator_loads_and_runs(name):
    loaded, expected = pickle.loads((STORED / name).read_bytes()), ESTIMATORS[name]
    assert type(loaded) is type(expected)
    assert loaded.get_params() == expected.get_params()
    image = 50 * (np.arange(24) > 9) + np.random.default_rng(0).normal(0, 2, (20, 24))
    np.testing.assert_array_equal(loaded.transform(image), clone(expected).transform(image))


@pytest.mark.parametrize("estimator", ESTIMATORS.values())
def test_an_estimators_pickle_names_only_its_public_path(estimator):
    # Nor does it hold scikit-learn's version, which would warn under any other version.
    words = [str(word) for _, word, _ in pickletools.genops(pickle.dumps(estimator))]
    named = [word for word in words if "skpolyedge" in word or "sklearn" in word]
    assert named == [f"skpolyedge:{type(estimator).__name__}"]


def test_an_option_that_the_pickle_lacks_gets_its_default():
    older = PolySparseEdgeDetector(threshold=0.2)
    del older.thin
    loaded = pickle.loads(pickle.dumps(older))
    assert loaded.get_params() == PolySparseEdgeDetector(threshold=0.2).get_params()


def test_an_estimator_of_a_later_format_is_refused():
    state = PolySparseDenoiser().__getstate__()
    with pytest.raises(ValueError, match="later skpolyedge"):
        PolySparseDenoiser().__setstate__(state | {"format": state["format"] + 1})


def test_a_subclass_stays_itself():
    loaded = pickle.loads(pickle.dumps(Subclass(7)))
    assert (type(loaded), loaded.required) == (Subclass, 7)
