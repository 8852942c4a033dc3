"""The text of an LLVM module, one instruction at a time."""

import contextlib
import itertools
from collections.abc import Callable, Iterator


class Builder:
    def __init__(self) -> None:
        self.fusing = True  # whether a*b + c may be rounded once
        self.definitions: dict[str, None] = {}
        self._numbers = itertools.count()
        self._locals: list[str] = []
        self._lines: list[str] = []

    def new_name(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def line(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = self.new_name("%v")
        self._lines.append(f"{name} = {instruction}")
        return name

    def local(self, kind: str) -> str:
        """A pointer to room on the stack."""
        name = self.new_name("%v")
        self._locals.append(f"{name} = alloca {kind}")
        return name

    def declare(self, declaration: str) -> None:
        self.definitions[declaration] = None

    def offset(self, pointer: str, floats: object) -> str:
        return pointer if floats == 0 else self.value(f"getelementptr double, ptr {pointer}, i64 {floats}")

    @contextlib.contextmanager
    def branch(self, comparison: Callable[[], str], repeats: bool = False) -> Iterator[None]:
        """Runs a block if, or while, a comparison of integers holds."""
        test, body, end = map(self.new_name, ("test", "body", "end"))
        self.line(f"br label %{test}\n{test}:")
        self.line(f"br i1 {self.value(f'icmp {comparison()}')}, label %{body}, label %{end}\n{body}:")
        yield
        self.line(f"br label %{test if repeats else end}\n{end}:")

    @contextlib.contextmanager
    def function(self, signature: str) -> Iterator[None]:
        outer = self._locals, self._lines
        self._locals, self._lines = [], []
        yield
        self.declare("\n".join([f"define {signature} nounwind {{", *self._locals, *self._lines, "}"]))
        self._locals, self._lines = outer
