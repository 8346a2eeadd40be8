"""Find the syntax tree of a function, and be sure that it is the one that was imported."""

import ast
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType


class NoSourceError(Exception):
    """The package was installed without its sources, or they have changed since the import."""


def tree_of(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    trees, codes = _parsed(text)
    if code not in codes:
        raise NoSourceError(code.co_filename)
    return trees[code.co_firstlineno]


@lru_cache(maxsize=4)
def _parsed(text: str) -> tuple[dict[int, ast.FunctionDef], list[CodeType]]:
    try:
        module = ast.parse(text)
    except SyntaxError:
        return {}, []
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    trees = {min([f.lineno, *(d.lineno for d in f.decorator_list)]): f for f in functions}
    return trees, list(_codes_in(compile(module, "", "exec", dont_inherit=True)))


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes_in(constant)
