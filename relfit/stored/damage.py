"""The place in a file at which something is wrong."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from relfit.errors import RelfitError


class Damage(RelfitError):
    def __init__(self, place: str, problem: str) -> None:
        super().__init__(place, problem)
        self.place, self.problem = place, problem


@contextmanager
def under(step: str | int) -> Iterator[None]:
    """For work on the value under a key or an index, and on nothing else: any error is the fault of that."""
    place = f"[{step}]" if isinstance(step, int) else f".{step}"
    try:
        yield
    except Damage as damage:
        raise Damage(place + damage.place, damage.problem) from damage.__cause__
    except RelfitError as error:
        raise Damage(place, str(error).partition(";")[0]) from None  # its advice is for other input
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        problem = f"its values do not belong together ({type(error).__name__}: {error})"
        raise Damage(place, problem) from error
