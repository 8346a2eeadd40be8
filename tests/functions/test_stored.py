"""Pickles from earlier releases must load. Never write a file in `stored` again: add a new one."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import skpolyedge
from skpolyedge import (
    PolySparseDenoiser,
    PolySparseEdgeDetector,
    decompose,
    detect_edges,
    edge_probability,
    segment,
)

STORED = Path(__file__).parents[1] / "stored"

# What each file was made from, with ``pickle.dumps(estimator, protocol=4)``.
ESTIMATORS = {
    "denoiser_1.pickle": PolySparseDenoiser(
        output="parameters", basis="standard", delta=40.0, degree=1, tol=0.04, max_num_iter=5000
    ),
    "detector_1.pickle": PolySparseEdgeDetector(
        threshold=(0.1, 0.3), thin=True, sigma=2.0, n_jobs=2, tol=0.04, max_num_iter=5000
    ),
    "detector_2.pickle": PolySparseEdgeDetector(
        thin=True, refine=False, outliers=False, spacing=(2.0, 1.0)
    ),
}


class Plain:
    pass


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


def test_stored_transformers_find_the_public_functions():
    class Unpickler(pickle.Unpickler):  # scikit-learn's part is of one version.
        def find_class(self, module, name):
            return Plain if module.startswith("sklearn") else super().find_class(module, name)

    with (STORED / "transformers_2.pickle").open("rb") as file:
        loaded = {step.func.__name__: step for step in Unpickler(file).load()}
    assert len(loaded) == 8
    assert all(step.func is getattr(skpolyedge, name) for name, step in loaded.items())
    step = FunctionTransformer(loaded["detect_edges"].func, kw_args=loaded["detect_edges"].kw_args)
    image = 50 * (np.arange(24) > 9) + np.random.default_rng(0).normal(0, 2, (20, 24))
    np.testing.assert_array_equal(step.transform(image), detect_edges(image, thin=True))


def test_a_stored_decomposition_loads_whole_and_can_be_read():
    # Made from photon counts in two channels, which step from (20, 60) to (200, 15) at column 20.
    loaded = pickle.loads((STORED / "decomposition_1.pickle").read_bytes())
    assert (loaded.basis, loaded.degree, loaded.channel_axis) == ("local", 1, -1)
    assert (loaded.num_iter, loaded.converged) == (72, True)
    assert (loaded.delta, loaded.sigma) == pytest.approx((484.12, 8.52), abs=0.01)
    np.testing.assert_allclose(loaded.denoised[20, [5, 35]], [(20, 60), (200, 15)], atol=3)
    maps = loaded.basis_images * loaded.parameter_maps
    np.testing.assert_array_equal(maps.sum(0), loaded.denoised)
    rows, columns = np.nonzero(detect_edges(loaded, thin=True))
    assert set(rows) == set(range(40))
    assert set(columns) <= {19, 20}
    np.testing.assert_array_equal(segment(loaded), 1 + (np.indices((40, 40))[1] >= 20))


def test_a_stored_decomposition_keeps_its_noise_map_outliers_and_probability():
    # A step of 100 at column 20, a map of sigma from 3 to 9, and a hot pixel.
    loaded = pickle.loads((STORED / "decomposition_2.pickle").read_bytes())
    np.testing.assert_allclose(loaded.noise_map[5], np.linspace(3, 9, 40), rtol=1e-5)
    assert np.argwhere(loaded.outliers).tolist() == [[9, 8]]
    assert set(edge_probability(loaded).argmax(1)) <= {19, 20}


@pytest.mark.parametrize(
    "make", [PolySparseDenoiser, PolySparseEdgeDetector, lambda: decompose(np.eye(9))]
)
def test_a_pickle_names_only_a_public_path(make):
    thing = make()
    # Nor does it hold scikit-learn's version, which would warn under any other version.
    words = [str(word) for _, word, _ in pickletools.genops(pickle.dumps(thing))]
    named = [word for word in words if "skpolyedge" in word or "sklearn" in word]
    assert named == [f"skpolyedge:{type(thing).__name__}"]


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
