"""Compile a kernel with numba once, keep its machine code on disk, and call it without numba.

Importing numba and waking its compiler takes half a second, even when its own cache is warm. A
kernel needs none of that at run time, so its object code is stored, and loaded by llvmlite alone.
"""

from __future__ import annotations

import ctypes
import hashlib
import inspect
import os
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

Signature = tuple[Any, ...]
"""For each argument: an array's dtype character, `int`, `float`, or a signature for a `Bundle`."""

Call = Callable[[], None]
Binder = Callable[[Sequence[Sequence[Any]]], "Batch | Sequence[Call]"]
"""Takes the arguments of some calls of a kernel, and gives the calls, ready for any thread."""

_ENTRY = "entry"
_SHARED_SOURCES = [
    Path(__file__).with_name(f"{name}.py") for name in ("pairs", "lanes", "lane_code", "entry_code")
]
_REAL, _WHOLE, _ARRAY = (struct.Struct(form).pack for form in ("=d", "=Q", "=Qq"))
_lock = threading.Lock()


class Bundle(tuple[Any, ...]):
    """Arrays that are passed together again and again, so that their addresses are kept."""

    signature: Signature
    words: bytes

    def __init__(self, items: Iterable[Any]) -> None:
        self.signature, self.words = signature_of(self), b"".join(map(_words, self))

    def __reduce__(self) -> tuple[type[Bundle], tuple[tuple[Any, ...]]]:
        """A copy has addresses of its own."""
        return Bundle, (tuple(self),)


def signature_of(args: Sequence[Any]) -> Signature:
    return tuple(map(_kind, args))


def _kind(arg: Any) -> Any:
    if isinstance(arg, Bundle):
        return arg.signature
    return (
        arg.dtype.char if isinstance(arg, np.ndarray) else float if isinstance(arg, float) else int
    )


def _words(arg: Any) -> bytes:
    """An argument as the entry reads it."""
    if isinstance(arg, Bundle):
        return arg.words
    if not isinstance(arg, np.ndarray):
        return _REAL(arg) if isinstance(arg, float) else _WHOLE(int(arg) % 2**64)
    if arg.ndim != 1 or not arg.flags.c_contiguous:
        raise ValueError("a kernel takes only contiguous vectors")
    return _ARRAY(arg.ctypes.data, arg.size)


@dataclass(slots=True)
class Batch:
    """Calls of the machine code at `address`. Each takes the address of its part of `arguments`.

    `kept` keeps the arrays alive for as long as the calls are.
    """

    function: Callable[[bytes], None]
    address: int
    arguments: bytes
    count: int
    kept: object

    def calls(self) -> list[Call]:
        """They release the interpreter's lock."""
        return [partial(self._make, number) for number in range(self.count)]

    def _make(self, number: int) -> None:
        size = len(self.arguments) // self.count
        self.function(self.arguments[number * size : (number + 1) * size])


class Routine:
    """Loaded machine code."""

    def __init__(self, code: bytes) -> None:
        self._engine = assembled("", code)
        self._address = self._engine.get_function_address(_ENTRY)
        self._function = ctypes.CFUNCTYPE(None, ctypes.c_char_p)(self._address)

    def __call__(self, calls: Sequence[Sequence[Any]]) -> Batch:
        arguments = b"".join([_words(arg) for args in calls for arg in args])
        return Batch(self._function, self._address, arguments, len(calls), (self, *calls))


def assembled(text: str, code: bytes | None = None) -> Any:
    """An engine that holds some of LLVM's assembly language, and some object code, ready to run."""
    llvm = _llvm()
    with _lock:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), _machine(0))
        if code is not None:
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
    return engine


def stored(function: Callable[..., None], signature: Signature) -> Routine | None:
    """The routine from the cache, if it is there and whole."""
    for folder in _folders():
        with suppress(OSError):
            content = (folder / _file_name(function, signature)).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return Routine(content[32:])
    return None


def compiled(function: Callable[..., None], signature: Signature) -> Binder:
    """Compile, and store the result in the first folder that takes it."""
    import numba

    code = None if numba.config.DISABLE_JIT else _object_code(function, signature)
    if code is None:
        kernel = numba.njit(nogil=True, error_model="numpy")(function)
        return lambda calls: [
            partial(kernel, *(tuple(a) if isinstance(a, Bundle) else a for a in args))
            for args in calls
        ]
    for folder in _folders():
        path = folder / _file_name(function, signature)
        draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)  # Two first runs at once each put a whole file in place.
            break
        except OSError:
            with suppress(OSError):
                draft.unlink()
    return Routine(code)


def _object_code(function: Callable[..., None], signature: Signature) -> bytes | None:
    """Object code that stands alone, or `None` if it would need numba's runtime."""
    from cslcheck.numerics.entry_code import kernel_and_entry

    llvm = _llvm()
    module, entry = map(llvm.parse_assembly, kernel_and_entry(function, signature, _ENTRY))
    module.link_in(entry)
    machine = _machine(3)
    for item in (*module.functions, *module.global_variables):
        if not (item.is_declaration or item.name == _ENTRY or item.name.startswith("llvm.")):
            item.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)
    outside = [item.name for item in module.functions if item.is_declaration]
    if any(not name.startswith("llvm.") for name in outside):
        return None
    return bytes(machine.emit_object(module))


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor() -> tuple[str, str]:
    llvm = _llvm()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def _machine(effort: int) -> Any:
    llvm = _llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*_processor(), effort, reloc, "jitdefault", jit=True)


def _folders() -> list[Path]:
    if chosen := os.environ.get("CSLCHECK_CACHE"):
        return [Path(chosen)]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(__file__).parent / "__pycache__", Path(home, "cslcheck")]
    return [folder for folder in folders if folder.is_absolute()]


def _file_name(function: Callable[..., None], signature: Signature) -> str:
    """It changes with the processor, and with any source that the kernel may draw on."""
    import llvmlite

    digest = hashlib.sha256(repr((signature, _processor(), llvmlite.__version__)).encode())
    named = (it for it in function.__globals__.values() if inspect.isfunction(it))
    homes = {inspect.getfile(it) for it in named if it.__module__.startswith("cslcheck.")}
    for path in (*sorted(homes), inspect.getfile(function), __file__, *_SHARED_SOURCES):
        digest.update(_source(path))
    return (
        f"{function.__module__.rpartition('.')[2]}.{function.__name__}.{digest.hexdigest()[:24]}.o"
    )


@cache
def _source(path: str | Path) -> bytes:
    return Path(path).read_bytes()
