"""A scorer and a fitted search that the first release pickled must still load and work."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import sklearn

STORED = Path(__file__).parents[1] / "stored"
# The search chose between threshold=1 and 0.5 on this image, with a tolerance of 1.5.
IMAGE = 50 * (np.arange(24) > 9) + np.random.default_rng(0).normal(0, 2, (20, 24))
EDGES = np.tile(np.arange(24) == 10, (20, 1))


class Inert:
    def __setstate__(self, state):
        pass


class WithoutScikitLearn(pickle.Unpickler):
    def find_class(self, module, name):
        return Inert if module.startswith("sklearn") else super().find_class(module, name)


@pytest.mark.parametrize("name", ["scorer_1.pickle", "search_1.pickle"])
def test_our_part_of_the_pickle_loads(name):
    with (STORED / name).open("rb") as file:
        assert isinstance(WithoutScikitLearn(file).load(), Inert)


@pytest.mark.skipif(sklearn.__version__ != "1.9.1", reason="scikit-learn's part is of that version")
def test_they_score_predict_and_fit_again():
    scorer = pickle.loads((STORED / "scorer_1.pickle").read_bytes())
    search = pickle.loads((STORED / "search_1.pickle").read_bytes())
    assert scorer(search, [IMAGE], [EDGES], sample_weight=[2]) > 0.9
    assert search.score([IMAGE], [EDGES]) > 0.9
    assert search.fit([IMAGE], [EDGES]).best_params_ == {"threshold": 0.5}
