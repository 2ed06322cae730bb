"""Reading a state that anyone may have edited. Only `load` imports this."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec

from relfit.errors import RelfitError
from relfit.stored.damage import Damage, under
from relfit.stored.fields import Range, require
from relfit.stored.layout import UNIONS, fields_of, is_open, parts_of
from relfit.stored.record import Reader, Record

_PLAIN_WORDS = {
    r"^Invalid (enum )?value": "unknown value",
    r"`float` [<>]= -?1e\+308": "a finite number",
    r"^Expected": "expected",
    r"`": "'",
}


@cache
def _for_msgspec(hint: Any) -> Any:
    origin, args = get_origin(hint), get_args(hint)
    if origin is Annotated:
        ranges = [msgspec.Meta(**mark.bounds) for mark in args[1:] if isinstance(mark, Range)]
        return Annotated[args[0], *ranges] if ranges else _for_msgspec(args[0])
    if origin is list or origin in UNIONS:
        return (list if origin is list else Union)[tuple(map(_for_msgspec, args))]  # type: ignore[index]
    return hint


class Checker(Reader):
    """Raises `Damage`, with the place."""

    def expect(self, value: Any, hint: Any) -> None:
        try:
            msgspec.convert(value, _for_msgspec(hint))
        except msgspec.ValidationError as error:
            problem, _, place = str(error).partition(" - at `$")
            for pattern, words in _PLAIN_WORDS.items():
                problem = re.sub(pattern, words, problem)
            raise Damage(place.rstrip("`"), problem) from None

    def at(self, step: str | int, value: Any, hint: Any, shared: Mapping[str, Any]) -> Any:
        with under(step):
            return self.read(value, hint, shared)

    def read(self, value: Any, hint: Any, shared: Mapping[str, Any]) -> Any:
        origin, args = parts_of(hint)
        if origin is tuple:
            self.expect(value, list if args[-1] is ... else tuple[(Any,) * len(args)])  # type: ignore[misc]
        elif origin in (Mapping, dict):
            self.expect(value, dict)
        elif is_open(origin):
            self.expect(value, dict)
            name = value.get(origin.tag)
            if not (isinstance(name, str) and origin.subclass(name)):
                raise Damage(f".{origin.tag}", f"unknown value {name!r}")
        found = super().read(value, hint, shared)
        for rule in args[2] if origin is Annotated else ():
            rule(found)
        return found

    def record(self, state: Any, cls: Any, shared: Mapping[str, Any]) -> Any:
        if not getattr(cls, "layout", None):
            self.expect(state, dict)
            for name, key, _, marks in fields_of(cls):
                elsewhere = "added" in marks or ("shared" in marks and name in shared)
                require(key in state or elsewhere, f"'{key}' is missing")
        found = super().record(state, cls, shared)
        if isinstance(found, Record):
            found.verify()
        return found


def require_within(place: str, values: list[Any], hint: Any) -> None:
    """For a rule, where the range of some values depends on other fields."""
    try:
        Checker().expect(values, list[hint])
    except Damage as damage:
        raise RelfitError(f"'{place}' is out of range: {damage.problem}") from None
