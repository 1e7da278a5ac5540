"""The next word of a NumPy generator, with no call if it is the default one, PCG64.

numba reaches every bit generator through a function pointer, and the call costs as much as the rest
of a draw. So PCG64's step (O'Neill, 2014) is done here, on the generator's own state.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_SYMBOL = "pinv_pcg64_next_uint64"  # a symbol, unlike an address, lets users cache their functions
_I64, _I128 = ir.IntType(64), ir.IntType(128)


def _function_to_replace() -> int:
    """The address of PCG64's own step, or one that matches nothing if its state is not as known."""
    probe = np.random.PCG64(1)
    memory = ctypes.c_void_p.from_address(probe.ctypes.state_address).value or 0
    state, increment = (probe.state["state"][name] for name in ("state", "inc"))
    laid_out = ctypes.string_at(memory, 32) == (increment << 128 | state).to_bytes(32, "little")
    probe.random_raw()
    steps = probe.state["state"]["state"] == (state * _MULTIPLIER + increment) % 2**128
    address = ctypes.cast(probe.ctypes.next_uint64, ctypes.c_void_p).value
    return address if address and laid_out and steps else 1


binding.add_symbol(_SYMBOL, _function_to_replace())


def _step(builder: Any, handle: Any) -> Any:
    memory = builder.load(builder.inttoptr(handle, _I128.as_pointer().as_pointer()))
    state, increment = (builder.load(builder.gep(memory, [_I64(k)]), align=8) for k in (0, 1))
    state = builder.add(builder.mul(state, _I128(_MULTIPLIER)), increment)
    builder.store(state, memory, align=8)
    high = builder.trunc(builder.lshr(state, _I128(64)), _I64)
    folded = builder.xor(high, builder.trunc(state, _I64))
    kind = ir.FunctionType(_I64, [_I64] * 3)
    rotate_right = cgutils.get_or_insert_function(builder.module, kind, "llvm.fshr.i64")
    return builder.call(rotate_right, [folded, folded, builder.lshr(high, _I64(58))])


@intrinsic
def first_word(_: Any, bits: Any) -> Any:
    """The same word as `robust_uniform.stream.next_word` would give."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.create_struct_proxy(bits)(context, builder, value=values[0])
        kind = ir.FunctionType(_I64, [fields.state.type])
        known = cgutils.get_or_insert_function(builder.module, kind, _SYMBOL)
        function = builder.inttoptr(fields.fnptr_next_uint64, known.type)
        word = cgutils.alloca_once(builder, _I64)
        is_known = builder.icmp_unsigned("==", function, known)
        with builder.if_else(is_known, likely=True) as (own, other):
            with own:
                builder.store(_step(builder, fields.state), word)
            with other:
                builder.store(builder.call(function, [fields.state]), word)
        return builder.load(word)

    return types.uint64(bits), emit
