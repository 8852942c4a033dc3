"""Variables, loops and calls in generated code, and its compilation for this processor with no C compiler."""

import contextlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import llvmlite.binding as llvm

from hivsim.compiler.llvm.builder import Builder
from hivsim.compiler.llvm.lanes import FLOATS, WIDTH, Array, Index, Lanes, Mask, Numbers, Real, literal, text

LONGEST_UNROLLED = 10  # longer loops stay loops, or compiling would cost more than it saves


class Code(Builder):
    """A module with one exported function, `main`, which has a pointer named `workspace`.

    With `unrolled`, short loops are written out and small arrays can live in registers.
    """

    def __init__(self, unrolled: bool) -> None:
        super().__init__()
        self.unrolled = unrolled
        self.workspace = 0  # its size, in `Lanes`
        self._functions: dict[Hashable, str] = {}

    def constant(self, number: float) -> Lanes:
        return Lanes(self, text(number))

    def variable(self, value: Real, in_memory: bool = False) -> Array:
        variable = self.array(1, in_memory) if in_memory else Array(self, self.local(FLOATS))
        variable.value = value
        return variable

    def array(self, size: int, in_memory: bool = False) -> Array:
        """Room for `size` values, within `main`."""
        if self.unrolled and not in_memory:
            return Array(self, self.local(f"[{size} x {FLOATS}]"))
        self.workspace += size
        return Array(self, "%workspace").after(self.workspace - size)

    def numbers(self, values: Sequence[float]) -> Numbers:
        name, entries = self.new_name("@n"), ", ".join(f"double {literal(v)}" for v in values)
        self.declare(f"{name} = private constant [{len(values)} x double] [{entries}]")
        return Numbers(self, name)

    def each(self, stop: Index | int, start: Index | int = 0) -> Iterable[Index | int]:
        """Like `range`, for a `for` statement whose body is then written out or made a loop."""
        if self.unrolled and isinstance(start, int) and isinstance(stop, int) and stop <= LONGEST_UNROLLED:
            return range(start, stop)
        return self.loop(stop, start)

    def loop(self, stop: Index | int, start: Index | int = 0) -> Iterator[Index]:
        """Makes the body of a `for` statement a loop in the generated code."""
        counter = self.counter(start)
        with self.branch(lambda: f"slt i64 {self.read(counter)}, {stop}", repeats=True):
            yield self.read(counter)
            self.write(counter, self.read(counter) + 1)

    def lanes_of(self, mask: Mask) -> Iterator[Index]:
        """Makes the body of a `for` statement a loop over the lanes in which the mask holds."""
        left = self.counter(mask.bits())
        with self.branch(lambda: f"ne i64 {self.read(left)}, 0", repeats=True):
            bits = self.read(left)
            self.write(left, Index.of(self, f"and i64 {bits}, {bits + -1}"))
            yield Index.of(self, f"call i64 @llvm.cttz.i64(i64 {bits}, i1 true)")

    def counter(self, start: Index | int) -> str:
        counter = self.local("i64")
        self.write(counter, start)
        return counter

    def read(self, counter: str) -> Index:
        return Index.of(self, f"load i64, ptr {counter}")

    def write(self, counter: str, value: Index | int) -> None:
        self.line(f"store i64 {value}, ptr {counter}")

    def if_any(self, mask: Mask) -> contextlib.AbstractContextManager[None]:
        """Runs a block, for all lanes, if the mask holds in any."""
        return self.branch(lambda: f"ne i64 {mask.bits()}, 0")

    def while_any(self, mask: Callable[[], Mask]) -> contextlib.AbstractContextManager[None]:
        return self.branch(lambda: f"ne i64 {mask().bits()}, 0", repeats=True)

    def call(self, key: Hashable, body: Callable[..., Lanes | None], *arguments: Lanes | Array) -> Lanes:
        """Calls `body` as a function of its own, which is written once for each key."""

        def listed(values: Iterable[Lanes | Array]) -> str:
            return ", ".join(f"{FLOATS if isinstance(v, Lanes) else 'ptr noalias'} {v}" for v in values)

        if key not in self._functions:
            self._functions[key] = self.new_name(f"{FLOATS} @f")
            parameters = [type(argument)(self, f"%p{k}") for k, argument in enumerate(arguments)]
            with self.function(f"internal {self._functions[key]}({listed(parameters)})"):
                self.line(f"ret {FLOATS} {body(*parameters) or 'poison'}")
        return Lanes.of(self, f"call {self._functions[key]}({listed(arguments)})")

    def call_c(self, function: str, *arguments: Lanes) -> Lanes:
        """A function of C's maths library, lane by lane."""
        self.declare(f"declare double @{function}({', '.join('double' for _ in arguments)})")

        def body(*values: Lanes) -> Lanes:
            operands, result = [self.variable(value) for value in values], self.variable(0.0)
            for lane in self.loop(WIDTH):
                numbers = [self.value(f"load double, ptr {self.offset(x.name, lane)}") for x in operands]
                number = self.value(f"call double @{function}({', '.join(f'double {x}' for x in numbers)})")
                self.line(f"store double {number}, ptr {self.offset(result.name, lane)}")
            return result.value

        return self.call(function, body, *arguments)

    def compile(self) -> tuple[int, Any]:
        """The address of `main`, and the engine, which must be kept for as long as that is used."""
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        module = llvm.parse_assembly("\n".join(self.definitions))
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        # The code is already in vector form, so only its variables need moving into registers.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return engine.get_function_address("main"), engine
