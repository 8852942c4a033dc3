"""Writes a module of LLVM code and compiles it for this processor; no C compiler is involved."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from hivsim.compiler.llvm.lanes import FLOATS, WIDTH, Array, Index, Lanes, Mask, Numbers, Real, literal, text

LONGEST_UNROLLED = 10  # longer loops stay loops, or compiling would cost more than it saves


class Code:
    """The text of a module. Its one exported function, `main`, has a workspace as its last parameter.

    With `unrolled`, short loops are written out and small arrays can live in registers.
    """

    def __init__(self, unrolled: bool) -> None:
        self.unrolled = unrolled
        self.fusing = True  # whether a*b + c may be rounded once
        self.workspace = 0  # in `Lanes`
        self._names = itertools.count()
        self._definitions: dict[str, None] = {}
        self._functions: dict[Hashable, str] = {}
        self._locals: list[str] = []
        self._lines: list[str] = []

    def line(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = f"%v{next(self._names)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def lanes(self, instruction: str) -> Lanes:
        return Lanes(self, self.value(instruction))

    def constant(self, number: float) -> Lanes:
        return Lanes(self, text(number))

    def spread(self, number: str) -> Lanes:
        first = self.value(f"insertelement {FLOATS} poison, double {number}, i32 0")
        return self.lanes(f"shufflevector {FLOATS} {first}, {FLOATS} poison, <{WIDTH} x i32> zeroinitializer")

    def declare(self, definition: str) -> None:
        self._definitions[definition] = None

    def offset(self, pointer: str, floats: Index | int) -> str:
        return pointer if floats == 0 else self.value(f"getelementptr double, ptr {pointer}, i64 {floats}")

    def variable(self, value: Real) -> Array:
        variable = Array(self, self._local(FLOATS))
        variable.value = value
        return variable

    def array(self, size: int, in_memory: bool = False) -> Array:
        """Room for `size` values, within `main`."""
        if self.unrolled and not in_memory:
            return Array(self, self._local(f"[{size} x {FLOATS}]"))
        self.workspace += size
        return Array(self, "%workspace").after(self.workspace - size)

    def numbers(self, values: Sequence[float]) -> Numbers:
        name, entries = f"@n{next(self._names)}", ", ".join(f"double {literal(v)}" for v in values)
        self.declare(f"{name} = private constant [{len(values)} x double] [{entries}]")
        return Numbers(self, name)

    def each(self, stop: Index | int, start: Index | int = 0) -> Iterable[Index | int]:
        """Like `range`, for a `for` statement whose body is then written out or made a loop."""
        short = isinstance(start, int) and isinstance(stop, int) and stop <= LONGEST_UNROLLED
        return range(start, stop) if short and self.unrolled else self.counting(stop, start)  # type: ignore[arg-type]

    def counting(self, stop: Index | int, start: Index | int = 0) -> Iterator[Index]:
        """Makes the body of a `for` statement a loop in the generated code."""
        counter = self.counter(start)
        index: list[Index] = []

        def unfinished() -> str:
            index.append(self.read(counter))
            return self.value(f"icmp slt i64 {index[0]}, {stop}")

        with self._branch(unfinished, repeats=True):
            yield index[0]
            self.write(counter, index[0] + 1)

    def lanes_of(self, mask: Mask) -> Iterator[Index]:
        """Makes the body of a `for` statement a loop over the lanes in which the mask holds."""
        self.declare("declare i64 @llvm.cttz.i64(i64, i1)")
        left = self.counter(mask.bits())
        with self._branch(lambda: self.value(f"icmp ne i64 {self.read(left)}, 0"), repeats=True):
            bits = self.read(left)
            self.write(left, Index(self, self.value(f"and i64 {bits}, {bits + -1}")))
            yield Index(self, self.value(f"call i64 @llvm.cttz.i64(i64 {bits}, i1 true)"))

    def counter(self, start: Index | int) -> str:
        counter = self._local("i64")
        self.write(counter, start)
        return counter

    def read(self, counter: str) -> Index:
        return Index(self, self.value(f"load i64, ptr {counter}"))

    def write(self, counter: str, value: Index | int) -> None:
        self.line(f"store i64 {value}, ptr {counter}")

    def if_any(self, mask: Mask) -> contextlib.AbstractContextManager[None]:
        """Runs a block, for all lanes, if the mask holds in any."""
        return self._branch(lambda: self._any(mask), repeats=False)

    def while_any(self, mask: Callable[[], Mask]) -> contextlib.AbstractContextManager[None]:
        return self._branch(lambda: self._any(mask()), repeats=True)

    def return_if_above(self, count: Index, limit: int, result: Index) -> None:
        with self._branch(lambda: self.value(f"icmp sgt i64 {count}, {limit}"), repeats=False):
            self.line(f"ret i64 {result}")
            self.line(f"unreachable{next(self._names)}:")

    @contextlib.contextmanager
    def main(self, parameters: str) -> Iterator[None]:
        """The exported function. It returns -1 if it reaches its end."""
        with self._function(f"i64 @main({parameters}, ptr noalias %workspace)"):
            yield
            self.line("ret i64 -1")

    def call(self, key: Hashable, body: Callable[..., Lanes | None], *arguments: Lanes | Array) -> Lanes:
        """Calls `body` as a function of its own, which is written once for each key."""
        kinds = [FLOATS if isinstance(argument, Lanes) else "ptr noalias" for argument in arguments]
        if key not in self._functions:
            self._functions[key] = f"{FLOATS} @f{next(self._names)}"
            parameters = ", ".join(f"{kind} %p{k}" for k, kind in enumerate(kinds))
            with self._function(f"internal {self._functions[key]}({parameters})"):
                result = body(*(type(argument)(self, f"%p{k}") for k, argument in enumerate(arguments)))
                self.line(f"ret {FLOATS} {text(result) if result else 'poison'}")
        names = [argument.name if isinstance(argument, Lanes) else argument.pointer for argument in arguments]
        return self.lanes(
            f"call {self._functions[key]}({', '.join(map(' '.join, zip(kinds, names, strict=True)))})"
        )

    def call_c(self, function: str, *arguments: Lanes) -> Lanes:
        """A function of C's maths library, lane by lane."""
        self.declare(f"declare double @{function}({', '.join('double' for _ in arguments)})")

        def body(*values: Lanes) -> Lanes:
            operands, result = [self.variable(value) for value in values], self.variable(0.0)
            for lane in self.counting(WIDTH):
                numbers = [self.value(f"load double, ptr {self.offset(x.pointer, lane)}") for x in operands]
                number = self.value(f"call double @{function}({', '.join(f'double {x}' for x in numbers)})")
                self.line(f"store double {number}, ptr {self.offset(result.pointer, lane)}")
            return result.value

        return self.call(function, body, *arguments)

    def compile(self) -> tuple[int, Any]:
        """The address of `main`, and the engine, which must be kept for as long as that is used."""
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        module = llvm.parse_assembly("\n".join(self._definitions))
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        # The code is already in vector form, so only its variables need moving into registers.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return engine.get_function_address("main"), engine

    def _local(self, kind: str) -> str:
        name = f"%v{next(self._names)}"
        self._locals.append(f"{name} = alloca {kind}")
        return name

    def _any(self, mask: Mask) -> str:
        return self.value(f"icmp ne i64 {mask.bits()}, 0")

    @contextlib.contextmanager
    def _branch(self, condition: Callable[[], str], repeats: bool) -> Iterator[None]:
        test, body, end = (f"{label}{next(self._names)}" for label in ("test", "body", "end"))
        self.line(f"br label %{test}\n{test}:")
        self.line(f"br i1 {condition()}, label %{body}, label %{end}\n{body}:")
        yield
        self.line(f"br label %{test if repeats else end}\n{end}:")

    @contextlib.contextmanager
    def _function(self, signature: str) -> Iterator[None]:
        outer = self._locals, self._lines
        self._locals, self._lines = [], []
        yield
        self.declare("\n".join([f"define {signature} nounwind {{", *self._locals, *self._lines, "}"]))
        self._locals, self._lines = outer
