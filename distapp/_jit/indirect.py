"""Calls to a kernel by its address.

They make tables of kernels possible. They also save compiling: numba compiles a callee again into each of
its callers, which for the evaluator under dozens of small operators would be most of the time.
"""

from typing import Any

from numba import typeof
from numba.core import cgutils, types
from numba.extending import intrinsic

_RESULTS: dict[type | None, types.Type] = {None: types.none, bool: types.boolean, int: types.int64}


def address_of(function: Any, returns: type | None, *example: Any) -> int:
    """Where this process holds a kernel that was compiled for arguments like `example`."""
    signature = tuple(map(typeof, example))
    function.compile(signature)
    compiled = function.overloads[signature]
    if types.unliteral(compiled.signature.return_type) != _RESULTS[returns]:
        raise TypeError(f"{function.__name__} returns {compiled.signature.return_type}, not {returns}")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _caller(returns: type | None) -> Any:
    result = _RESULTS[returns]

    def call(typing: Any, address: Any, arguments: Any) -> Any:
        """`arguments` is a tuple with exactly the types that `address_of` was shown."""

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention, argument_types = context.call_conv, tuple(arguments)
            pointer_type = convention.get_function_type(result, argument_types).as_pointer()
            function = builder.inttoptr(values[0], pointer_type)
            given = cgutils.unpack_tuple(builder, values[1])
            status, value = convention.call_function(builder, function, result, argument_types, given)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        return result(address, arguments), emit

    return intrinsic(call)


call_at, call_for_bool, call_for_int = map(_caller, _RESULTS)
