"""The public names are those intended, and their docstrings say what their signatures do."""

import ast
import dataclasses
import doctest
import inspect
import pkgutil
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import skpolyedge
from skpolyedge import (
    Decomposition,
    PolySparseDenoiser,
    PolySparseEdgeClassifier,
    PolySparseEdgeDetector,
    PolySparseRidgeDetector,
    datasets,
    metrics,
    plot,
)

PUBLIC = {
    skpolyedge: {
        "Decomposition",
        "PolySparseDenoiser",
        "PolySparseEdgeClassifier",
        "PolySparseEdgeDetector",
        "PolySparseRidgeDetector",
        "decompose",
        "denoise_polysparse",
        "detect_edges",
        "detect_ridges",
        "edge_probability",
        "edge_strength",
        "estimate_noise",
        "find_edge_contours",
        "find_ridge_lines",
        "ridge_probability",
        "segment",
        "segment_objects",
    },
    datasets: {"make_piecewise_polynomial"},
    metrics: {"edge_f1_score", "edge_precision_recall", "make_edge_f1_scorer", "reference_edges"},
    plot: {"plot_contours", "plot_decomposition", "plot_edges"},
}
METHODS = {
    PolySparseDenoiser: {"fit", "transform", "decompose", "score", "set_output"},
    PolySparseEdgeClassifier: {
        "fit",
        "transform",
        "predict",
        "predict_proba",
        "segment",
        "find_contours",
        "score",
        "save",
        "load",
        "set_output",
    },
    PolySparseEdgeDetector: {
        "fit",
        "transform",
        "predict",
        "decision_function",
        "score",
        "set_output",
    },
}
METHODS[PolySparseRidgeDetector] = METHODS[PolySparseEdgeDetector]
OBJECTS = [getattr(module, name) for module, names in PUBLIC.items() for name in sorted(names)]
CALLABLES = [item for item in OBJECTS if item is not Decomposition] + [
    getattr(cls, name) for cls, names in METHODS.items() for name in sorted(names)
]


def defaults(function):
    parameters = inspect.signature(function).parameters
    return {name: item.default for name, item in parameters.items() if name != "self"}


@pytest.mark.parametrize("function", CALLABLES, ids=lambda item: item.__qualname__)
def test_docstring_matches_signature(function):
    text = inspect.getdoc(function)
    assert not re.search(r"^\s*\$\w+$", text, re.MULTILINE)
    doc, expected = NumpyDocString(text), defaults(function)
    assert [entry.name for entry in doc["Parameters"]] == list(expected)
    for name, kind, description in doc["Parameters"]:
        assert description, name
        if stated := re.search(r"default=(.+)$", kind):
            value = ast.literal_eval(stated[1])
        else:
            value = None if kind.endswith(", optional") else inspect.Parameter.empty
        assert value == expected[name], name
    assert inspect.isclass(function) or doc["Returns"]


@pytest.mark.parametrize("item", OBJECTS, ids=lambda item: item.__name__)
def test_doctest_finds_an_example(item):
    tests = doctest.DocTestFinder().find(inspect.getmodule(item))
    assert any(test.examples for test in tests if test.name.endswith(f".{item.__name__}"))
    assert item.__name__ in inspect.getsource(item)


def test_the_attributes_of_a_decomposition_are_documented():
    names = {*dir(Decomposition), *(field.name for field in dataclasses.fields(Decomposition))}
    documented = {entry.name for entry in NumpyDocString(Decomposition.__doc__)["Attributes"]}
    assert {name for name in names if not name.startswith("_")} == documented


@pytest.mark.parametrize(
    ("twin", "function", "extra"),
    [
        (PolySparseDenoiser, skpolyedge.denoise_polysparse, {"output", "n_jobs", "memory"}),
        (PolySparseEdgeDetector, skpolyedge.detect_edges, {"n_jobs", "memory"}),
        (PolySparseRidgeDetector, skpolyedge.detect_ridges, {"n_jobs", "memory"}),
    ],
)
def test_an_estimator_has_the_options_of_its_function(twin, function, extra):
    ours = [item for item in defaults(twin).items() if item[0] not in extra]
    theirs = defaults(function).items()
    assert ours == [item for item in theirs if item[0] not in ("image", "mask", "workers")]
    assert {p.kind.name for p in inspect.signature(twin).parameters.values()} == {"KEYWORD_ONLY"}


@pytest.mark.parametrize("name", ["denoise_polysparse", "detect_edges", "edge_strength", "segment"])
def test_the_functions_share_their_defaults(name):
    shared = defaults(skpolyedge.decompose)
    if name == "denoise_polysparse":
        del shared["scale"]  # It has no say in ŷ.
    assert defaults(getattr(skpolyedge, name)).items() >= shared.items()


def test_only_these_modules_are_public():
    names = {module.name for module in pkgutil.iter_modules(skpolyedge.__path__)}
    assert {name for name in names if not name.startswith("_")} == {"datasets", "metrics", "plot"}


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_only_these_names_are_public(module):
    assert set(module.__all__) - {"__version__"} == PUBLIC[module]
    # Names that a module imports for its own use are not its own.
    nodes = ast.parse(inspect.getsource(module)).body
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    for node in nodes:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            defined |= set(map(ast.unparse, getattr(node, "targets", None) or [node.target]))
    if module is skpolyedge:
        defined |= {name for name, item in vars(module).items() if not inspect.ismodule(item)}
    assert {name for name in defined if not name.startswith("_")} <= PUBLIC[module]


@pytest.mark.parametrize("cls", METHODS)
def test_only_these_methods_are_public(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skpolyedge")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    assert names - {"set_score_request"} == METHODS[cls]  # scikit-learn adds that one.
