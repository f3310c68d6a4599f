"""Records that Python and kernels share, passed as one pointer.

numba's own containers count references at every field access, or copy every field at every call. Either
costs more than scoring a change does.
"""

import os
import typing
import zlib
from dataclasses import is_dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox
from numba.np.arrayobj import make_array, populate_array

_WORD = ir.IntType(64)
# A field takes two words: a value, or an address and a length.
_WORDS_A_FIELD = 2
# Kernels see an array field as a bare pointer, unless numba is asked to check every index.
_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK") == "1"


class _StructType(types.Type):
    def __init__(self, name: str, members: dict[str, types.Type]) -> None:
        self.members = members
        super().__init__(name)

    def word(self, member: str) -> int:
        return _WORDS_A_FIELD * list(self.members).index(member)


class Struct:
    """Subclass it and annotate fields as `int`, `float`, `NDArray[...]`, another Struct, or a frozen
    dataclass of numbers, which is copied in.

    Numbers start at 0. In a kernel an array is flat and has no length, whatever its shape in Python.
    """

    _numba_type_: ClassVar[_StructType]

    def __init_subclass__(cls) -> None:
        hints = {name: hint for name, hint in typing.get_type_hints(cls).items() if not name.startswith("_")}
        members = {name: _member_type(hint) for name, hint in hints.items()}
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__name__}", members)
        for name, hint in hints.items():
            setattr(cls, name, _field(name, hint, cls._numba_type_.word(name)))

    def __init__(self, **values: Any) -> None:
        self._words = np.zeros(_WORDS_A_FIELD * len(self._numba_type_.members), np.int64)
        self._address = self._words.ctypes.data
        self._held: dict[str, Any] = {}
        for name, value in values.items():
            if name not in self._numba_type_.members:
                raise AttributeError(name)
            setattr(self, name, value)

    @classmethod
    def layout(cls) -> str:
        """The names and types of the fields, to tell whether saved values still fit them."""
        return ", ".join(f"{name}: {kind}" for name, kind in cls._numba_type_.members.items())

    def saved(self, prefix: str, *arrays: str) -> dict[str, np.ndarray]:
        """Copies of the numbers, and of the named flat arrays up to their last item that is not 0."""
        key, words = self._numbers()
        held = {f"{prefix}.{name}": self._held[name] for name in arrays}
        ends = {
            name: len(array) - np.argmax(array[::-1] != 0) if array.any() else 0
            for name, array in held.items()
        }
        return {f"{prefix}.{key}": self._words[words]} | {
            name: held[name][: ends[name]].copy() for name in held
        }

    def restore(self, prefix: str, saved: dict[str, np.ndarray], *arrays: str) -> None:
        """The reverse of `saved`. Raises KeyError if the fields are not those that were saved."""
        key, words = self._numbers()
        self._words[words] = saved[f"{prefix}.{key}"]
        for name in arrays:
            values = saved[f"{prefix}.{name}"]
            self._held[name][: len(values)], self._held[name][len(values) :] = values, 0

    @classmethod
    @cache
    def _numbers(cls) -> tuple[str, np.ndarray]:
        """A name that follows the layout, and the words that hold numbers."""
        kind = cls._numba_type_
        words = [kind.word(name) for name, member in kind.members.items() if isinstance(member, types.Number)]
        return f"numbers-{zlib.crc32(cls.layout().encode()):08x}", np.array(words, np.intp)


@cache
def _struct_like(kind: Any) -> Any:
    """A Struct with the fields of a dataclass."""
    return type(
        kind.__name__,
        (Struct,),
        {"__annotations__": typing.get_type_hints(kind), "__module__": kind.__module__},
    )


def aligned_zeros(shape: tuple[int, ...], dtype: type[np.generic]) -> np.ndarray:
    """Zeros that start on a cache line. The system backs them with memory only once they are written."""
    size_bytes = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size_bytes + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size_bytes].view(dtype).reshape(shape)


def _array_dtype(hint: Any) -> np.dtype:
    last = typing.get_args(hint)[-1]
    return np.dtype((typing.get_args(last) or (last,))[0])


def _member_type(hint: Any) -> types.Type:
    if hint in (int, float):
        return types.int64 if hint is int else types.float64
    if not typing.get_args(hint):
        return (hint if issubclass(hint, Struct) else _struct_like(hint))._numba_type_
    item = from_dtype(_array_dtype(hint))
    return types.Array(item, 1, "C") if _CHECKED else types.CPointer(item)


def _field(name: str, hint: Any, word: int) -> property:
    dtype = np.dtype(np.int64 if hint is int else np.float64)

    def get_number(self: Struct) -> Any:
        return hint(self._words.view(dtype)[word])

    def set_number(self: Struct, value: float) -> None:
        self._words.view(dtype)[word] = value

    def set_reference(self: Struct, value: Any) -> None:
        if isinstance(value, Struct):
            self._words[word] = value._address
        elif is_dataclass(value):
            copy = self._held[f"copy of {name}"] = _struct_like(hint)(**vars(value))
            self._words[word] = copy._address
        else:
            value = np.ascontiguousarray(value, _array_dtype(hint))
            self._words[word : word + 2] = value.ctypes.data, value.size
        self._held[name] = value

    if hint in (int, float):
        return property(get_number, set_number)
    return property(lambda self: self._held[name], set_reference)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct_type: _StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


@infer_getattr
class _StructMembers(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct_type: _StructType, member: str) -> types.Type | None:  # type: ignore[override]
        return struct_type.members.get(member)


def _member_pointer(builder: Any, struct: Any, word: int, value_type: ir.Type) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), value_type.as_pointer())


@lower_getattr_generic(_StructType)
def _get_member(context: Any, builder: Any, struct_type: _StructType, struct: Any, member: str) -> Any:
    member_type, word = struct_type.members[member], struct_type.word(member)
    if not isinstance(member_type, types.Array):
        return builder.load(_member_pointer(builder, struct, word, context.get_value_type(member_type)))
    item_type = context.get_data_type(member_type.dtype)
    item_bytes = _WORD(context.get_abi_sizeof(item_type))
    array = make_array(member_type)(context, builder)
    data = builder.load(_member_pointer(builder, struct, word, item_type.as_pointer()))
    length = builder.load(_member_pointer(builder, struct, word + 1, _WORD))
    populate_array(array, data, [length], [item_bytes], item_bytes, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _set_member(context: Any, builder: Any, signature: Any, arguments: Any, member: str) -> None:
    (struct_type, given_type), (struct, given) = signature.args, arguments
    value = context.cast(builder, given, given_type, struct_type.members[member])
    builder.store(value, _member_pointer(builder, struct, struct_type.word(member), value.type))


@unbox(_StructType)
def _unbox_struct(struct_type: _StructType, struct: Any, call: Any) -> NativeValue:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer, is_error=cgutils.is_not_null(call.builder, call.pyapi.err_occurred()))
