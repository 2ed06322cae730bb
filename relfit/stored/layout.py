"""What the annotations of a class declare."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cache
from itertools import repeat
from types import FunctionType, NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from relfit.numeric import Floats
from relfit.stored.fields import AnyNumber, As, Key, array_of

UNIONS = (Union, UnionType)
_SCALARS = (Any, NoneType, None, bool, int, float, str)


class Field(NamedTuple):
    name: str
    key: str
    hint: Any
    marks: tuple[Any, ...]


@cache
def fields_of(cls: Any) -> tuple[Field, ...]:
    """Of a dataclass, a named tuple or a TypedDict; or else the arguments that make the class."""
    hints = get_type_hints(cls, include_extras=True) or get_type_hints(cls.__init__, include_extras=True)
    names = [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else hints
    found = []
    for name in names:
        marks = getattr(hints[name], "__metadata__", ())
        if "derived" not in marks and name != "return":
            key = next((mark.key for mark in marks if isinstance(mark, Key)), name)
            found.append(Field(name, key, hints[name], marks))
    return tuple(sorted(found, key=lambda field: "shared" not in field.marks))  # the others need those


def _is_plain(hint: Any) -> bool:
    origin, args = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _is_plain(args[0]) and not any(isinstance(mark, As | FunctionType) for mark in args[1:])
    if origin is list or origin in UNIONS:
        return all(map(_is_plain, args))
    return origin is Literal or hint in _SCALARS


@cache
def parts_of(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """A type's origin and arguments. The origin is None where JSON holds the value as it is.

    For `Annotated` they are the stored type, the conversion and the rules.
    """
    origin, args = get_origin(hint) or hint, get_args(hint)
    if _is_plain(hint):
        return None, ()
    if origin is Sequence:
        return tuple, (args[0], ...)
    if origin is get_origin(Floats):
        return parts_of(Annotated[Any, array_of(AnyNumber)])
    if origin is Annotated:
        conversion = next((mark for mark in args[1:] if isinstance(mark, As)), As(args[0]))
        return origin, (conversion.stored, conversion, [m for m in args[1:] if isinstance(m, FunctionType)])
    if origin in UNIONS:
        return Union, tuple(sorted(args, key=lambda option: option is NoneType))
    return origin, args


def item_types(args: tuple[Any, ...]) -> Any:
    """Of a tuple."""
    return repeat(args[0]) if args[-1] is ... else args


def is_open(cls: Any) -> bool:
    """Whether a field of this class holds one of its subclasses, which the file must then name."""
    return bool(getattr(cls, "tag", None)) and not hasattr(cls, cls.tag)
