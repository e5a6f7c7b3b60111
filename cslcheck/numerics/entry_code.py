"""Have numba compile a kernel, behind an entry that reads its arguments from consecutive words.

The entry is written with numba's own code generator. As a `cfunc`, it would have the whole kernel
optimised and compiled a second time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.cgutils import voidptr_t

_WORD = ir.IntType(64)


def kernel_and_entry(
    function: Callable[..., None], signature: tuple[Any, ...], name: str
) -> tuple[str, str]:
    """Two modules in LLVM's assembly language. An array takes two words: its address and its size.

    If the kernel raises, the entry calls a function that is defined nowhere.
    """
    kinds = tuple(map(_numba_type, signature))
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    kernel = numba.njit([kinds], **options)(function).overloads[kinds]
    context, module = kernel.target_context, ir.Module()
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [_WORD.as_pointer()]), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    words = (builder.load(builder.gep(entry.args[0], [_WORD(at)]), align=1) for at in count())
    arguments = [_argument(context, builder, kind, words) for kind in kinds]
    callee = context.declare_function(module, kernel.fndesc)
    returned = kernel.signature.return_type
    status, _ = context.call_conv.call_function(builder, callee, returned, kinds, arguments)
    with builder.if_then(status.is_error):
        builder.call(ir.Function(module, ir.FunctionType(ir.VoidType(), []), "raised"), [])
    builder.ret_void()
    for counting in ("NRT_incref", "NRT_decref"):  # A kernel owns no array, so these do nothing.
        empty = ir.Function(module, ir.FunctionType(ir.VoidType(), [voidptr_t]), counting)
        empty.attributes.add("alwaysinline")
        ir.IRBuilder(empty.append_basic_block()).ret_void()
    return kernel.library.get_llvm_str(), str(module)


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, tuple):
        return numba.types.Tuple([_numba_type(part) for part in kind])
    if isinstance(kind, str):
        return numba.from_dtype(np.dtype(kind))[::1]
    return numba.float64 if kind is float else numba.int64


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, numba.types.BaseTuple):
        parts = [_argument(context, builder, part, words) for part in kind]
        return context.make_tuple(builder, kind, parts)
    if not isinstance(kind, numba.types.Array):
        return builder.bitcast(next(words), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    item = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.inttoptr(next(words), array.data.type)
    context.populate_array(
        array, data=data, shape=[next(words)], strides=[item], itemsize=item, meminfo=None
    )
    return array._getvalue()
