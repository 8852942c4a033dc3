"""Values of generated code. Arithmetic on them writes LLVM instructions that act on all lanes at once.

A lane is one run. No operation mixes lanes, so a run's result does not depend on its neighbours.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from hivsim.compiler.llvm.builder import Builder

WIDTH = 8  # one AVX-512 register; narrower machines split it
FLOATS, INTEGERS, BITS = (f"<{WIDTH} x {kind}>" for kind in ("double", "i64", "i1"))
_BITS_OF_ONE = 0x3FF0_0000_0000_0000


def literal(number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}"


def text(value: Real) -> str:
    return value.name if isinstance(value, Lanes) else f"splat (double {literal(value)})"


@dataclass(eq=False)
class Value:
    code: Builder
    name: str

    def __str__(self) -> str:
        return self.name

    @classmethod
    def of(cls, code: Builder, instruction: str) -> Self:
        return cls(code, code.value(instruction))


class Index(Value):
    """One integer, the same for all lanes."""

    def __add__(self, other: Index | int) -> Index:
        return Index.of(self.code, f"add nsw i64 {self}, {other}")

    def __mul__(self, other: Index | int) -> Index:
        return Index.of(self.code, f"mul nsw i64 {self}, {other}")

    def __rsub__(self, other: int) -> Index:
        return Index.of(self.code, f"sub nsw i64 {other}, {self}")

    __radd__, __rmul__ = __add__, __mul__

    def broadcast(self) -> Lanes:
        return _broadcast(self.code, f"sitofp i64 {self} to double")


class Mask(Value):
    """A truth value in each lane."""

    def __and__(self, other: Mask) -> Mask:
        return Mask.of(self.code, f"and {BITS} {self}, {other}")

    def __or__(self, other: Mask) -> Mask:
        return Mask.of(self.code, f"or {BITS} {self}, {other}")

    def __invert__(self) -> Mask:
        return Mask.of(self.code, f"xor {BITS} {self}, splat (i1 true)")

    def bits(self) -> Index:
        packed = self.code.value(f"bitcast {BITS} {self} to i{WIDTH}")
        return Index.of(self.code, f"zext i{WIDTH} {packed} to i64")

    def count(self) -> Index:
        return Index.of(self.code, f"call i64 @llvm.ctpop.i64(i64 {self.bits()})")

    def choose(self, yes: Real, no: Real) -> Lanes:
        return Lanes.of(self.code, f"select {BITS} {self}, {FLOATS} {text(yes)}, {FLOATS} {text(no)}")


def _arithmetic(op: str, reflected: bool = False) -> Callable[[Lanes, Real], Lanes]:
    def method(self: Lanes, other: Real) -> Lanes:
        a, b = (text(other), self.name) if reflected else (self.name, text(other))
        return Lanes.of(self.code, f"{op} {'contract' if self.code.fusing else ''} {FLOATS} {a}, {b}")

    return method


def _comparison(op: str) -> Callable[[Lanes, Real], Mask]:
    return lambda self, other: Mask.of(self.code, f"fcmp {op} {FLOATS} {self}, {text(other)}")


class Lanes(Value):
    """A float in each lane. As in IEEE arithmetic, every comparison with NaN is false."""

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("olt", "ole", "ogt", "oge", "oeq"))

    def __neg__(self) -> Lanes:
        return Lanes.of(self.code, f"fneg {FLOATS} {self}")

    def __abs__(self) -> Lanes:
        return self.intrinsic("fabs")

    def is_nan(self) -> Mask:
        return _comparison("uno")(self, self)

    def is_finite(self) -> Mask:
        return abs(self) < float("inf")

    def finite_or_zero(self) -> Lanes:
        return self.is_finite().choose(self, 0.0)

    def at_least(self, other: Real) -> Lanes:
        """The larger value; `other` where this one is NaN."""
        return (self > other).choose(self, other)

    def at_most(self, other: Real) -> Lanes:
        """The smaller value; `other` where this one is NaN."""
        return (self < other).choose(self, other)

    def intrinsic(self, name: str) -> Lanes:
        return Lanes.of(self.code, f"call {FLOATS} @llvm.{name}.v{WIDTH}f64({FLOATS} {self})")

    def rough_power(self, exponent: float) -> Lanes:
        """A small power to within a few percent, since a float's bits are nearly its logarithm."""
        bits = self.code.value(f"bitcast {FLOATS} {self} to {INTEGERS}")
        scaled = Lanes.of(self.code, f"sitofp {INTEGERS} {bits} to {FLOATS}") * exponent
        result = (scaled + (1 - exponent) * _BITS_OF_ONE).integers()
        return Lanes.of(self.code, f"bitcast {INTEGERS} {result} to {FLOATS}")

    def first(self) -> Index:
        """The whole number in the first lane."""
        number = self.code.value(f"extractelement {FLOATS} {self}, i32 0")
        return Index.of(self.code, f"fptosi double {number} to i64")

    def integers(self) -> str:
        return self.code.value(f"fptosi {FLOATS} {self} to {INTEGERS}")


Real = Lanes | float


def _broadcast(code: Builder, instruction: str) -> Lanes:
    """The float that an instruction gives, in every lane."""
    first = code.value(f"insertelement {FLOATS} poison, double {code.value(instruction)}, i32 0")
    return Lanes.of(code, f"shufflevector {FLOATS} {first}, {FLOATS} poison, <{WIDTH} x i32> zeroinitializer")


@dataclass(eq=False)
class Array(Value):
    """A pointer to `Lanes` that are `stride` floats apart."""

    stride: Index | int = WIDTH
    lane: Index | None = None

    def of_lane(self, lane: Index | None) -> Array:
        """A view of one run: it reads that lane's value into all lanes, and writes the first lane there."""
        return Array(self.code, self.name, self.stride, lane)

    def after(self, position: Index | int) -> Array:
        """The part that begins at `position`."""
        return Array(self.code, self.code.offset(self.name, position * self.stride), self.stride, self.lane)

    def __getitem__(self, position: Index | int) -> Lanes:
        if self.lane:
            return Numbers(self.code, self.after(position).name)[self.lane]
        return Lanes.of(self.code, f"load {FLOATS}, ptr {self.after(position)}, align 8")

    def __setitem__(self, position: Index | int, value: Real) -> None:
        code, pointer = self.code, self.after(position).name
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


class Numbers(Value):
    """A pointer to plain floats, which all lanes share."""

    def __getitem__(self, position: Lanes | Index | int) -> Lanes:
        code = self.code
        if not isinstance(position, Lanes):
            return _broadcast(code, f"load double, ptr {code.offset(self.name, position)}")
        result, integers = "poison", position.integers()
        for lane in range(WIDTH):
            offset = code.value(f"extractelement {INTEGERS} {integers}, i32 {lane}")
            number = code.value(f"load double, ptr {code.offset(self.name, offset)}")
            result = code.value(f"insertelement {FLOATS} {result}, double {number}, i32 {lane}")
        return Lanes(code, result)

    def store(self, position: Index, value: Lanes, where: Mask) -> None:
        """Writes the lanes to consecutive places, leaving out those outside the mask."""
        code, function = self.code, f"void @llvm.masked.store.v{WIDTH}f64.p0"
        # LLVM declares intrinsics by itself, but this one's signature differs between its versions.
        code.declare(f"declare {function}({FLOATS}, ptr, i32, {BITS})")
        address = code.offset(self.name, position)
        code.line(f"call {function}({FLOATS} {value}, ptr {address}, i32 8, {BITS} {where})")
        # More columns are written by turns than the processor would follow by itself.
        code.line(f"call void @llvm.prefetch.p0(ptr {code.offset(address, 2 * WIDTH)}, i32 1, i32 3, i32 1)")


def combination(weights: Iterable[float], arrays: Iterable[Array], position: Index | int) -> Lanes:
    """The weighted sum of one entry of each array; zero weights cost nothing."""
    terms = [array[position] * weight for weight, array in zip(weights, arrays, strict=False) if weight]
    return sum(terms[1:], terms[0])
