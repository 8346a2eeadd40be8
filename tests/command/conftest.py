import pytest

from skpolyedge._command import tasks


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def nibabel():
    return pytest.importorskip("nibabel")


@pytest.fixture
def fits():
    return pytest.importorskip("astropy.io.fits")


@pytest.fixture
def mrcfile():
    return pytest.importorskip("mrcfile")


@pytest.fixture
def calls(monkeypatch):
    """Stand in for the solver with one that adds 1, and record what it is given."""
    given = []

    def add_one(image, **options):
        given.append(options | {"image": image})
        return image + 1.0

    monkeypatch.setattr(tasks, "denoise_polysparse", add_one)
    return given
