"""Compiles a program's sums to straight-line machine code, and keeps that in the kernel cache.

The arithmetic is that of `program.execute`, in the same order. What is saved is reading the list,
its branches, multiplying by 1, and the loads and stores of whatever can stay in a register.
"""

import functools
import hashlib
import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba.core import event, types
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import lower_builtin, type_callable

from atmos.chemistry.solver.program import (
    MINUS_RECIPROCAL,
    POSITIVE_PART,
    WIDTH,
    Program,
    Row,
    Sum,
    encoded,
)
from atmos.numerics.arrays import Line
from atmos.numerics.cache import cache_folder, first_time_alone

_TERMS_IN_A_PIECE = 300  # the compiler's time grows faster than the length of a function
_VECTOR = f"<{WIDTH} x double>"
_MULTIPLY_ADD = f"{_VECTOR} @llvm.fmuladd.v{WIDTH}f64"
_SIGNS: dict[float | None, str] = {1.0: "fadd", -1.0: "fsub"}
_engines: dict[str, Any] = {}
"""Each owns its code, so it is kept for as long as the process lives."""


def compile_parts(program: Program, bounds: Sequence[int]) -> list[int]:
    """The addresses, for `call`, of the sums between each two bounds. Parts run in order."""
    facts = (tuple(bounds), program.constants, sorted(program.temporary))
    name = hashlib.sha256(repr(facts).encode() + encoded(program.sums).tobytes()).hexdigest()[:20]
    with global_compiler_lock:
        if name not in _engines:
            _engines[name] = _loaded(name, lambda: _source(program, bounds))
        return [_engines[name].get_function_address(f"part{p}") for p in range(len(bounds) - 1)]


def _source(program: Program, bounds: Sequence[int]) -> str:
    """In LLVM's language."""
    lines = [f"declare {_MULTIPLY_ADD}({_VECTOR}, {_VECTOR}, {_VECTOR})"]
    read_later: set[Row] = set()
    for p in reversed(range(len(bounds) - 1)):
        pieces = list(_pieces(program.sums[bounds[p] : bounds[p + 1]]))
        for n, piece in reversed(list(enumerate(pieces))):
            lines += [f"define internal void @piece{p}_{n}(ptr %w) noinline nounwind {{"]
            lines += [*_Piece(program, piece, read_later).lines, "ret void", "}"]
            for each in reversed(piece):
                read_later.discard(each.into)
                read_later.update(each.operands)
        calls = (f"call void @piece{p}_{n}(ptr %w)" for n in range(len(pieces)))
        lines += [f"define void @part{p}(ptr %w) nounwind {{", *calls, "ret void", "}"]
    return "\n".join(lines)


def _pieces(sums: Sequence[Sum]) -> Iterator[Sequence[Sum]]:
    start = terms = 0
    for stop, each in enumerate(sums, start=1):
        terms += len(each.terms)
        if terms >= _TERMS_IN_A_PIECE or stop == len(sums):
            yield sums[start:stop]
            start, terms = stop, 0


class _Piece:
    """The `lines` of one function. Loads limit its speed, so it decides what stays in registers.

    When they are full, the row that is next read latest gives way (Belady's rule).
    """

    def __init__(self, program: Program, sums: Sequence[Sum], read_later: set[Row]) -> None:
        self.lines: list[str] = []
        self._constants = program.constants
        self._room = 27 if "+avx512f" in get_host_cpu_features() else 6
        self._held: dict[Row, str] = {}
        self._unsaved: set[Row] = set()
        self._next_read: dict[Row, float] = {}
        self._reads_ahead = _reads_ahead(sums)
        last_write = {each.into: each for each in sums}
        for each in sums:
            result = self._result(each)
            is_wanted = each.into in read_later or each.into not in program.temporary
            if is_wanted and last_write[each.into] is each:
                self._save(each.into, result)
            else:
                self._unsaved.add(each.into)
            self._hold(each.into, result)

    def _result(self, each: Sum) -> str:
        result = ""
        for a, b in each.terms:
            x, y, weight = self._read(a), self._read(b), self._constants.get(a)
            if not result:
                result = y if weight == 1.0 else self._emit(f"fmul {_VECTOR} {x}, {y}")
            elif weight in _SIGNS:
                result = self._emit(f"{_SIGNS[weight]} {_VECTOR} {result}, {y}")
            else:
                operands = ", ".join(f"{_VECTOR} {value}" for value in (x, y, result))
                result = self._emit(f"call {_MULTIPLY_ADD}({operands})")
        if each.then >= 0:
            return self._emit(f"fmul {_VECTOR} {result}, {self._read(each.then)}")
        if each.then == MINUS_RECIPROCAL:
            return self._emit(f"fdiv {_VECTOR} {_filled(-1.0)}, {result}")
        if each.then == POSITIVE_PART:
            above = self._emit(f"fcmp ogt {_VECTOR} {result}, zeroinitializer")
            choices = f"{_VECTOR} {result}, {_VECTOR} zeroinitializer"
            return self._emit(f"select <{WIDTH} x i1> {above}, {choices}")
        return result

    def _read(self, row: Row) -> str:
        if row in self._constants:
            self._reads_ahead.pop()
            return _filled(self._constants[row])
        value = self._held.get(row) or self._emit(f"load {_VECTOR}, {self._address(row)}")
        self._hold(row, value)
        return value

    def _hold(self, row: Row, value: str) -> None:
        self._held[row], self._next_read[row] = value, self._reads_ahead.pop()
        if self._next_read[row] == math.inf:
            del self._held[row]
            self._unsaved.discard(row)
        elif len(self._held) > self._room:
            latest = max(self._held, key=self._next_read.__getitem__)
            value = self._held.pop(latest)
            if latest in self._unsaved:
                self._save(latest, value)

    def _save(self, row: Row, value: str) -> None:
        self._unsaved.discard(row)
        self.lines.append(f"store {_VECTOR} {value}, {self._address(row)}")

    def _address(self, row: Row) -> str:
        return f"ptr {self._emit(f'getelementptr double, ptr %w, i64 {row}')}, align 64"

    def _emit(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"


def _reads_ahead(sums: Sequence[Sum]) -> list[float]:
    """For each read or write of a row, last first: when that value is next read, if ever."""
    next_read: dict[Row, float] = {}
    times: list[float] = []
    for each in reversed(sums):
        times.append(next_read.pop(each.into, math.inf))
        for row in reversed(each.operands):
            times.append(next_read.get(row, math.inf))
            next_read[row] = -len(times)
    return times


@functools.cache
def _filled(value: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', value).hex()}"] * WIDTH) + ">"


def _loaded(name: str, source: Callable[[], str]) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(
        binding.get_host_cpu_name(), get_host_cpu_features(), 2, "pic", "small", jit=True
    )
    marker = cache_folder(Path(__file__)) / name
    marker.parent.mkdir(exist_ok=True)
    with first_time_alone(marker):
        code = _stored(marker.with_suffix(".o"))
        if code is None:
            with event.trigger_event("numba:compile"):  # so that a run says why it waits
                code = machine.emit_object(binding.parse_assembly(source()))
            _store(marker.with_suffix(".o"), code)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _stored(path: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    with suppress(OSError):
        content = path.read_bytes()
        code, checksum = content[:-32], content[-32:]
        if hashlib.sha256(code).digest() == checksum:
            return code
    return None


def _store(path: Path, code: bytes) -> None:
    with suppress(OSError):
        path.write_bytes(code + hashlib.sha256(code).digest())


def call(address: int, w: Line) -> None:
    """From a kernel, run a compiled part on the workspace `w`."""
    raise NotImplementedError("uncompiled kernels run programs by `execute`")


type_callable(call)(lambda _: lambda address, w: types.none)


@lower_builtin(call, types.int64, types.CPointer(types.float64))
def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, w = arguments
    kind = ir.FunctionType(ir.VoidType(), [w.type])
    builder.call(builder.inttoptr(address, kind.as_pointer()), [w])
    return context.get_dummy_value()
