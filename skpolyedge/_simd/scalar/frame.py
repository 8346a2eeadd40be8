"""The function that is being written: its branches, its memory, and its one way out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from skpolyedge._simd.native import Index
from skpolyedge._simd.versions import Address, stack_slot

Bool, Float = ir.IntType(1), ir.DoubleType()

#: A function returns the place in this list of the type of its result, or of its error.
OUTCOMES = type(None), bool, int, float, IndexError, ZeroDivisionError, MemoryError


class Frame:
    def __init__(self, builder: Any) -> None:
        self.builder = builder
        #: For each loop round the current statement, where `continue` and `break` lead.
        self.loops: list[tuple[Any, Any]] = []
        self._exits: dict[type, Any] = {}
        self._allocations: list[Any] = []
        self.enter(self.block())  # The entry block is kept for the slots.

    def block(self) -> Any:
        return self.builder.append_basic_block()

    def enter(self, block: Any) -> None:
        self.builder.branch(block)
        self.builder.position_at_end(block)

    def jump(self, block: Any) -> None:
        """Whatever is written next cannot be reached."""
        self.builder.branch(block)
        self.builder.position_at_end(self.block())

    def go_on_if(self, condition: Any, otherwise: Any) -> None:
        onward = self.block()
        self.builder.cbranch(condition, onward, otherwise)
        self.builder.position_at_end(onward)

    def exit(self, outcome: type) -> Any:
        if outcome not in self._exits:
            self._exits[outcome] = self.block()
        return self._exits[outcome]

    def slot(self, kind: Any) -> Any:
        """Room for a variable, which starts as zero."""
        with self.builder.goto_entry_block():
            slot = stack_slot(self.builder, kind)
            self.builder.store(kind(None), slot)
        return slot

    def load(self, slot: Any) -> Any:
        return self.builder.load(slot, typ=slot.allocated_type)

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        """A function of LLVM's, or of the C library."""
        module, kind = self.builder.module, ir.FunctionType(result, [a.type for a in arguments])
        function = module.globals.get(name) or ir.Function(module, kind, name)
        return self.builder.call(function, arguments)

    @contextmanager
    def loop(self, goes_on: Callable[[], Any]) -> Iterator[None]:
        head, after = self.block(), self.block()
        self.enter(head)
        self.loops.append((head, after))
        self.go_on_if(goes_on(), after)
        yield
        self.loops.pop()
        self.builder.branch(head)
        self.builder.position_at_end(after)

    @contextmanager
    def range(self, start: Any, stop: Any, step: Any) -> Iterator[Any]:
        builder, counter = self.builder, self.slot(Index)
        self.go_on_if(builder.icmp_signed("!=", step, Index(0)), self.exit(ZeroDivisionError))
        builder.store(start, counter)

        def goes_on() -> Any:
            below, above = (builder.icmp_signed(way, self.load(counter), stop) for way in "<>")
            return builder.select(builder.icmp_signed(">", step, Index(0)), below, above)

        with self.loop(goes_on):
            index = self.load(counter)
            builder.store(builder.add(index, step, flags=["nsw"]), counter)
            yield index

    def allocate(self, count: Any, size: int) -> Any:
        """Zeros that last until the function returns."""
        if self.loops:
            raise TypeError("A kernel cannot make an array inside a loop.")
        builder, slot = self.builder, self.slot(Address)
        self.go_on_if(builder.icmp_signed(">=", count, Index(0)), self.exit(MemoryError))
        # One more, since a request for nothing may give a null pointer.
        data = self.call("calloc", Address, builder.add(count, Index(1)), Index(size))
        self.go_on_if(builder.icmp_unsigned("!=", data, Address(None)), self.exit(MemoryError))
        builder.store(data, slot)
        self._allocations.append(slot)
        return data

    def finish(self, outcome: type) -> None:
        self.builder.branch(self.exit(outcome))
        for kind, block in self._exits.items():
            self.builder.position_at_end(block)
            for slot in self._allocations:
                self.call("free", ir.VoidType(), self.load(slot))
            self.builder.ret(Index(OUTCOMES.index(kind)))
