"""`Record`: a class that is written, read and pickled by its annotated fields."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType, NoneType
from typing import Annotated, Any, ClassVar, Self, Union, is_typeddict

from relfit.stored.layout import fields_of, is_open, item_types, parts_of


class Record:
    """A state may hold arrays, estimates, NaN and infinity: `results.storage` makes JSON of them."""

    layout: ClassVar[Any] = None  # the type of what `pack` gives, where that is not the class's own fields
    tag: ClassVar[str | None] = None  # the attribute that tells subclasses apart in a file

    @classmethod
    def subclass(cls, name: str) -> type | None:
        """The one whose `tag` attribute is `name`."""
        return None

    @classmethod
    def class_for(cls, state: Any) -> type[Record]:
        """The class of a state, where its keys tell and no tag does."""
        return cls

    def pack(self) -> Any:
        """What is stored, by the names of the fields."""
        return _own_fields(self)

    @classmethod
    def unpack(cls, packed: Any) -> Self:
        return cls(**packed)

    def verify(self) -> None:
        """`require` what must agree between fields. Only `load` calls this."""

    def state(self) -> Any:
        return _write_record(self, type(self), {})

    @classmethod
    def from_state(cls, state: Any) -> Self:
        """From a state that this program made, so with no checks."""
        return Reader().read(state, cls, {})

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (picklable(self.state()),)


def picklable(state: Any) -> Any:
    """A state as it would come from a file, except that arrays stay arrays."""
    if isinstance(state, Mapping):
        return {key: picklable(item) for key, item in state.items()}
    if isinstance(state, list | tuple):
        return [picklable(item) for item in state]
    return picklable(state.to_dict()) if hasattr(state, "to_dict") else state


def _own_fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields_of(value.__class__)}


def _write(value: Any, hint: Any, shared: Mapping[str, Any]) -> Any:
    origin, args = parts_of(hint)
    if origin is None or value is None:
        return value
    if origin is Annotated:
        return _write(args[1].write(value), args[0], shared)
    if origin is Union:
        return _write(value, args[0], shared)
    if origin in (Mapping, dict):
        return {key: _write(item, args[1], shared) for key, item in value.items()}
    if origin is tuple:
        return [_write(item, each, shared) for item, each in zip(value, item_types(args), strict=False)]
    state = _write_record(value, origin if is_typeddict(origin) else type(value), shared)
    return {origin.tag: getattr(value, origin.tag), **state} if is_open(origin) else state


def _write_record(value: Any, cls: Any, shared: Mapping[str, Any]) -> Any:
    packed = value.pack() if isinstance(value, Record) else value if is_typeddict(cls) else _own_fields(value)
    if layout := getattr(cls, "layout", None):
        return _write(packed, layout, shared)
    state = {}
    for name, key, hint, marks in fields_of(cls):
        if name not in packed:
            continue
        item = packed[name]
        is_empty = item is None or (isinstance(item, tuple | Mapping) and not item)
        if not ("sparse" in marks and is_empty) and not ("shared" in marks and name in shared):
            state[key] = _write(item, hint, shared)
        if "shared" in marks:
            shared = {**shared, name: item}
    return state


class Reader:
    """Rebuilds values from their stored form. It trusts that form; `checking.Checker` does not."""

    def expect(self, value: Any, hint: Any) -> None:
        """That the value is of a type that JSON holds as it is."""

    def at(self, step: str | int, value: Any, hint: Any, shared: Mapping[str, Any]) -> Any:
        """`read` a value that lies under a key or an index."""
        return self.read(value, hint, shared)

    def read(self, value: Any, hint: Any, shared: Mapping[str, Any]) -> Any:
        origin, args = parts_of(hint)
        if origin is None:
            self.expect(value, hint)
            return value
        if origin is Annotated:
            return args[1].read(self.read(value, args[0], shared))
        if origin is Union:
            return None if value is None and NoneType in args else self.read(value, args[0], shared)
        if origin in (Mapping, dict):
            items = {key: self.at(key, item, args[1], shared) for key, item in value.items()}
            return items if origin is dict else MappingProxyType(items)
        if origin is tuple:
            pairs = enumerate(zip(value, item_types(args), strict=False))
            return tuple(self.at(index, item, each, shared) for index, (item, each) in pairs)
        cls = origin.subclass(value[origin.tag]) if is_open(origin) else origin
        return self.record(value, cls.class_for(value) if hasattr(cls, "class_for") else cls, shared)

    def record(self, state: Any, cls: Any, shared: Mapping[str, Any]) -> Any:
        if layout := getattr(cls, "layout", None):
            return cls.unpack(self.read(state, layout, shared))
        packed = {}
        for name, key, hint, marks in fields_of(cls):
            if "shared" in marks and name in shared:
                packed[name] = shared[name]
            elif key in state:
                packed[name] = self.at(key, state[key], hint, shared)
            if "shared" in marks:
                shared = {**shared, name: packed[name]}
        return cls.unpack(packed) if hasattr(cls, "unpack") else cls(**packed)
