"""Calls to a kernel by its address.

numba compiles a callee again into each of its callers. For the evaluator under some twenty small operators,
that would be most of the time that compiling takes.
"""

from typing import Any

from numba import typeof
from numba.core import cgutils, types
from numba.extending import intrinsic


def address_of(function: Any, *example: Any) -> int:
    """Where this process holds a kernel that returns nothing, compiled for arguments like `example`."""
    signature = tuple(map(typeof, example))
    function.compile(signature)
    compiled = function.overloads[signature]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """`arguments` is a tuple with exactly the types that `address_of` was shown."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, argument_types = context.call_conv, tuple(arguments)
        pointer_type = convention.get_function_type(types.none, argument_types).as_pointer()
        function, given = builder.inttoptr(values[0], pointer_type), cgutils.unpack_tuple(builder, values[1])
        status, _ = convention.call_function(builder, function, types.none, argument_types, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(address, arguments), emit


call_at: Any = intrinsic(_call_at)
