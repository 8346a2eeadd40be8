"""Write a function's syntax tree as LLVM IR. The functions that it calls are written in place."""

import ast
import builtins
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from skpolyedge._simd.native import Index
from skpolyedge._simd.scalar import arithmetic
from skpolyedge._simd.scalar.arithmetic import combined, compared, truth, widened
from skpolyedge._simd.scalar.frame import Frame
from skpolyedge._simd.scalar.source import tree_of
from skpolyedge._simd.scalar.variables import Variable
from skpolyedge._simd.scalar.views import View

_FUNCTIONS: dict[Any, Callable[..., Any]] = arithmetic.FUNCTIONS | {
    len: lambda _, sized: len(sized) if isinstance(sized, tuple) else sized.shape[0],
    np.zeros: View.zeros,
    np.full: View.full,
}


def called(frame: Frame, function: Any, *arguments: Any) -> Any:
    if function in _FUNCTIONS:
        if function in arithmetic.FUNCTIONS and all(map(arithmetic.is_constant, arguments)):
            return function(*arguments)
        return _FUNCTIONS[function](frame, *arguments)
    if not isinstance(function := inspect.unwrap(function), FunctionType):
        raise TypeError(f"A kernel cannot call {function!r}.")
    return _Call(frame, function, arguments).result()


class _Call:
    def __init__(self, frame: Frame, function: FunctionType, arguments: tuple[Any, ...]) -> None:
        self._frame, self._function, self._tree = frame, function, tree_of(function)
        self._end = frame.block()
        names = [argument.arg for argument in self._tree.args.args]
        # An argument stays as it is, and perhaps a constant, unless it is assigned to.
        self._given = dict(zip(names, arguments, strict=True))
        self._variables: dict[str, Variable] = {}
        for node in ast.walk(self._tree):
            match node:
                case ast.Name(name, ast.Store()) if name in self._given:
                    self._set(name, self._given.pop(name))

    def result(self) -> Any:
        self._run(self._tree.body)
        self._frame.enter(self._end)
        return self._variables["return"].read() if "return" in self._variables else None

    def _run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except TypeError as error:
                error.add_note(f"In {self._function.__name__}, at line {statement.lineno}.")
                raise

    def _statement(self, node: ast.stmt) -> None:
        frame = self._frame
        match node:
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._assign(target, result)
            case ast.AugAssign(target, sign, value):
                place = self._place(target)
                place.fill(combined(frame, type(sign), place.read(), self._value(value)))
            case ast.If(test, body, otherwise):
                with frame.builder.if_else(self._truth(test)) as branches:
                    for branch, statements in zip(branches, (body, otherwise), strict=True):
                        with branch:
                            self._run(statements)
            case ast.While(test, body, []):
                with frame.loop(lambda: self._truth(test)):
                    self._run(body)
            case ast.For(target, ast.Call(ast.Name("range"), limits), body, []):
                numbers = [widened(frame, self._value(limit), Index) for limit in limits]
                start, stop, step, *_ = *[Index(0)] * (len(numbers) == 1), *numbers, Index(1)
                with frame.range(start, stop, step) as index:
                    self._assign(target, index)
                    self._run(body)
            case ast.For(target, items, body, []) if isinstance(view := self._value(items), View):
                with frame.range(Index(0), view.shape[0], Index(1)) as index:
                    self._assign(target, view.at(index).read())
                    self._run(body)
            case ast.Continue() | ast.Break():
                frame.jump(frame.loops[-1][isinstance(node, ast.Break)])
            case ast.Return(value):
                if value is not None:
                    self._set("return", self._value(value))
                frame.jump(self._end)
            case _:
                raise TypeError(f"A kernel cannot hold `{ast.unparse(node).splitlines()[0]}`.")

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._set(name, value)
            case ast.Tuple(parts):
                if isinstance(value, View):
                    fits = compared(self._frame, "==", value.shape[0], len(parts))
                    self._frame.go_on_if(fits, self._frame.exit(IndexError))
                    value = [value.at(index).read() for index in range(len(parts))]
                for part, item in zip(parts, value, strict=True):
                    self._assign(part, item)
            case _:
                self._place(target).fill(value)

    def _set(self, name: str, value: Any) -> None:
        if name != "_":
            if name not in self._variables:
                self._variables[name] = Variable(self._frame, value)
            self._variables[name].fill(value)

    def _place(self, node: ast.expr) -> Variable | View:
        match node:
            case ast.Name(name) if name in self._variables:
                return self._variables[name]
            case ast.Subscript(whole, index) if isinstance(view := self._value(whole), View):
                return view.at(*self._indices(index))
        raise TypeError(f"A kernel cannot assign to `{ast.unparse(node)}`.")

    def _indices(self, node: ast.expr) -> tuple[Any, ...]:
        return index if isinstance(index := self._value(node), tuple) else (index,)

    def _truth(self, node: ast.expr) -> Any:
        return truth(self._frame, self._value(node))

    def _value(self, node: ast.expr | None) -> Any:
        frame = self._frame
        match node:
            case None:
                return None
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._named(name)
            case ast.Attribute(owner, name):
                return getattr(self._value(owner), name)
            case ast.Tuple(parts):
                return tuple(map(self._value, parts))
            case ast.Slice(start, stop, None):
                return slice(self._value(start), self._value(stop))
            case ast.Subscript(whole, index):
                if isinstance(items := self._value(whole), View):
                    return items.at(*self._indices(index)).read()
                return items[self._value(index)]
            case ast.Call(function, arguments, []):
                return called(frame, self._value(function), *map(self._value, arguments))
            case ast.BinOp(left, sign, right):
                return combined(frame, type(sign), self._value(left), self._value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return combined(frame, ast.Mult, -1, self._value(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return frame.builder.not_(self._truth(operand))
            case ast.IfExp(test, this, otherwise):
                condition = self._truth(test)
                return self._either(
                    condition, lambda: self._value(this), lambda: self._value(otherwise)
                )
            case ast.BoolOp(sign, [first, *others]):
                rest = ast.BoolOp(sign, others) if others[1:] else others[0]
                value = self._value(first)
                ways = [lambda: self._value(rest), lambda: value]
                return self._either(
                    truth(frame, value), *ways[:: 1 if isinstance(sign, ast.And) else -1]
                )
            case ast.Compare(left, signs, others) if all(
                type(sign) in arithmetic.COMPARISONS for sign in signs
            ):
                return self._chain(self._value(left), signs, others)
        raise TypeError(f"A kernel cannot hold `{ast.unparse(node)}`.")

    def _named(self, name: str) -> Any:
        if name in self._variables:
            return self._variables[name].read()
        if name in self._given:
            return self._given[name]
        code = self._function.__code__
        if name in code.co_varnames + code.co_freevars:
            raise TypeError(f"In a kernel, `{name}` must be assigned above its first use.")
        return (vars(builtins) | self._function.__globals__)[name]

    def _chain(self, left: Any, signs: list[ast.cmpop], others: list[ast.expr]) -> Any:
        right = self._value(others[0])
        holds = compared(self._frame, arithmetic.COMPARISONS[type(signs[0])], left, right)
        if len(signs) == 1:
            return holds
        return self._either(holds, lambda: self._chain(right, signs[1:], others[1:]), lambda: False)

    def _either(self, condition: Any, *ways: Callable[[], Any]) -> Any:
        """The number that the first way gives if `condition` holds, and else the second's."""
        builder, ends = self._frame.builder, []
        with builder.if_else(condition) as branches:
            for branch, way in zip(branches, ways, strict=True):
                with branch:
                    ends.append((way(), builder.block))
        result = builder.phi(arithmetic.widest(*(number for number, _ in ends)))
        for number, block in ends:
            with builder.goto_block(block):
                result.add_incoming(widened(self._frame, number, result.type), block)
        return result
