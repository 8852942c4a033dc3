"""Values of generated code. Arithmetic on them writes LLVM instructions that act on all lanes at once.

A lane is one run. No operation mixes lanes, so a run's result does not depend on its neighbours.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hivsim.compiler.llvm.code import Code

WIDTH = 8  # one AVX-512 register; narrower machines split it
FLOATS, INTEGERS, BITS = (f"<{WIDTH} x {kind}>" for kind in ("double", "i64", "i1"))
_BITS_OF_ONE = 0x3FF0_0000_0000_0000


def literal(number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}"


def text(value: Real) -> str:
    return value.name if isinstance(value, Lanes) else f"splat (double {literal(value)})"


@dataclass(frozen=True, eq=False)
class Index:
    """One integer, the same for all lanes."""

    code: Code
    name: str

    def __str__(self) -> str:
        return self.name

    def _with(self, op: str, other: Index | int) -> Index:
        return Index(self.code, self.code.value(f"{op} nsw i64 {self}, {other}"))

    def __add__(self, other: Index | int) -> Index:
        return self._with("add", other)

    def __mul__(self, other: Index | int) -> Index:
        return self._with("mul", other)

    def __rsub__(self, other: int) -> Index:
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def count_ones(self) -> Index:
        self.code.declare("declare i64 @llvm.ctpop.i64(i64)")
        return Index(self.code, self.code.value(f"call i64 @llvm.ctpop.i64(i64 {self})"))

    def spread(self) -> Lanes:
        """The number in every lane."""
        return self.code.spread(self.code.value(f"sitofp i64 {self} to double"))


@dataclass(frozen=True, eq=False)
class Mask:
    """A truth value in each lane."""

    code: Code
    name: str

    def _with(self, op: str, other: str) -> Mask:
        return Mask(self.code, self.code.value(f"{op} {BITS} {self.name}, {other}"))

    def __and__(self, other: Mask) -> Mask:
        return self._with("and", other.name)

    def __or__(self, other: Mask) -> Mask:
        return self._with("or", other.name)

    def __invert__(self) -> Mask:
        return self._with("xor", "splat (i1 true)")

    def bits(self) -> Index:
        packed = self.code.value(f"bitcast {BITS} {self.name} to i{WIDTH}")
        return Index(self.code, self.code.value(f"zext i{WIDTH} {packed} to i64"))

    def choose(self, yes: Real, no: Real) -> Lanes:
        return self.code.lanes(f"select {BITS} {self.name}, {FLOATS} {text(yes)}, {FLOATS} {text(no)}")


@dataclass(frozen=True, eq=False)
class Lanes:
    """A float in each lane. As in IEEE arithmetic, every comparison with NaN is false."""

    code: Code
    name: str

    def _arithmetic(self, op: str, a: Real, b: Real) -> Lanes:
        return self.code.lanes(f"{op} {'contract' if self.code.fusing else ''} {FLOATS} {text(a)}, {text(b)}")

    def _compare(self, op: str, other: Real) -> Mask:
        return Mask(self.code, self.code.value(f"fcmp {op} {FLOATS} {self.name}, {text(other)}"))

    def __add__(self, other: Real) -> Lanes:
        return self._arithmetic("fadd", self, other)

    def __sub__(self, other: Real) -> Lanes:
        return self._arithmetic("fsub", self, other)

    def __rsub__(self, other: Real) -> Lanes:
        return self._arithmetic("fsub", other, self)

    def __mul__(self, other: Real) -> Lanes:
        return self._arithmetic("fmul", self, other)

    def __truediv__(self, other: Real) -> Lanes:
        return self._arithmetic("fdiv", self, other)

    def __rtruediv__(self, other: Real) -> Lanes:
        return self._arithmetic("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Lanes:
        return self.code.lanes(f"fneg {FLOATS} {self.name}")

    def __abs__(self) -> Lanes:
        return self.intrinsic("fabs")

    def __lt__(self, other: Real) -> Mask:
        return self._compare("olt", other)

    def __le__(self, other: Real) -> Mask:
        return self._compare("ole", other)

    def __gt__(self, other: Real) -> Mask:
        return self._compare("ogt", other)

    def __ge__(self, other: Real) -> Mask:
        return self._compare("oge", other)

    def equals(self, other: Real) -> Mask:
        return self._compare("oeq", other)

    def is_nan(self) -> Mask:
        return self._compare("uno", self)

    def is_finite(self) -> Mask:
        return abs(self) < float("inf")

    def at_least(self, other: Real) -> Lanes:
        """The larger value; `other` where this one is NaN."""
        return (self > other).choose(self, other)

    def at_most(self, other: Real) -> Lanes:
        """The smaller value; `other` where this one is NaN."""
        return (self < other).choose(self, other)

    def intrinsic(self, name: str) -> Lanes:
        function = f"{FLOATS} @llvm.{name}.v{WIDTH}f64"
        self.code.declare(f"declare {function}({FLOATS})")
        return self.code.lanes(f"call {function}({FLOATS} {self.name})")

    def rough_power(self, exponent: float) -> Lanes:
        """A small power to within a few percent, since a float's bits are nearly its logarithm."""
        value = self.code.value
        bits = value(f"bitcast {FLOATS} {self.name} to {INTEGERS}")
        scaled = self.code.lanes(f"sitofp {INTEGERS} {bits} to {FLOATS}") * exponent
        result = (scaled + (1 - exponent) * _BITS_OF_ONE).integers()
        return self.code.lanes(f"bitcast {INTEGERS} {result} to {FLOATS}")

    def first(self) -> Index:
        """The whole number in the first lane."""
        number = self.code.value(f"extractelement {FLOATS} {self.name}, i32 0")
        return Index(self.code, self.code.value(f"fptosi double {number} to i64"))

    def integers(self) -> str:
        return self.code.value(f"fptosi {FLOATS} {self.name} to {INTEGERS}")


Real = Lanes | float


@dataclass(eq=False)
class Array:
    """`Lanes` in memory, `stride` floats apart."""

    code: Code
    pointer: str
    stride: Index | int = WIDTH
    lane: Index | None = None

    def of_lane(self, lane: Index | None) -> Array:
        """A view of one run: it reads that lane's value into all lanes, and writes the first lane there."""
        return Array(self.code, self.pointer, self.stride, lane)

    def after(self, position: Index | int) -> Array:
        """The part that begins at `position`."""
        return Array(
            self.code, self.code.offset(self.pointer, position * self.stride), self.stride, self.lane
        )

    def __getitem__(self, position: Index | int) -> Lanes:
        if self.lane:
            return Numbers(self.code, self.after(position).pointer)[self.lane]
        return self.code.lanes(f"load {FLOATS}, ptr {self.after(position).pointer}, align 8")

    def __setitem__(self, position: Index | int, value: Real) -> None:
        code, pointer = self.code, self.after(position).pointer
        if self.lane:
            first = code.value(f"extractelement {FLOATS} {text(value)}, i32 0")
            code.line(f"store double {first}, ptr {code.offset(pointer, self.lane)}")
        else:
            code.line(f"store {FLOATS} {text(value)}, ptr {pointer}, align 8")

    @property
    def value(self) -> Lanes:
        """The first entry, which makes an array of one a variable."""
        return self[0]

    @value.setter
    def value(self, value: Real) -> None:
        self[0] = value

    def update(self, where: Mask, value: Real, position: Index | int = 0) -> None:
        self[position] = where.choose(value, self[position])


@dataclass(frozen=True, eq=False)
class Numbers:
    """Plain floats in memory, which all lanes share."""

    code: Code
    pointer: str

    def __getitem__(self, position: Lanes | Index | int) -> Lanes:
        code = self.code
        if not isinstance(position, Lanes):
            return code.spread(code.value(f"load double, ptr {code.offset(self.pointer, position)}"))
        result, integers = "poison", position.integers()
        for lane in range(WIDTH):
            offset = Index(code, code.value(f"extractelement {INTEGERS} {integers}, i32 {lane}"))
            number = code.value(f"load double, ptr {code.offset(self.pointer, offset)}")
            result = code.value(f"insertelement {FLOATS} {result}, double {number}, i32 {lane}")
        return Lanes(code, result)

    def following(self, position: Index) -> Lanes:
        """Consecutive numbers, one in each lane."""
        return Array(self.code, self.code.offset(self.pointer, position)).value

    def store(self, position: Index, value: Lanes, where: Mask) -> None:
        """Writes the lanes to consecutive places, leaving out those outside the mask."""
        code, function = self.code, f"void @llvm.masked.store.v{WIDTH}f64.p0"
        code.declare(f"declare {function}({FLOATS}, ptr, i32, {BITS})")
        address = code.offset(self.pointer, position)
        code.line(f"call {function}({FLOATS} {value.name}, ptr {address}, i32 8, {BITS} {where.name})")
        # More columns are written by turns than the processor would follow by itself.
        code.declare("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        code.line(f"call void @llvm.prefetch.p0(ptr {code.offset(address, 2 * WIDTH)}, i32 1, i32 3, i32 1)")


def combination(weights: Iterable[float], arrays: Iterable[Array], position: Index | int) -> Lanes:
    """The weighted sum of one entry of each array; zero weights cost nothing."""
    terms = [
        array[position] * float(weight) for weight, array in zip(weights, arrays, strict=False) if weight
    ]
    return sum(terms[1:], terms[0])
