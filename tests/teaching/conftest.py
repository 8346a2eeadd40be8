import pytest
from drawn_scenes import discs

from skpolyedge import PolySparseEdgeClassifier


@pytest.fixture(scope="session")
def taught():
    """Tests must leave it as it is."""
    images, labels = zip(discs(0), discs(1, (64, 128)), strict=True)
    return PolySparseEdgeClassifier(thin=True, max_iter=40, random_state=0).fit(images, labels)
