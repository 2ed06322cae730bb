"""What can be asked of a life. A fit puts a question to each life that the data allow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relfit.distributions import Life
from relfit.distributions.composite import Composite
from relfit.inference.scales import LOG, LOGIT, Scale
from relfit.numeric import Floats, Numbers, quiet


@dataclass(frozen=True)
class Question(ABC):
    """One question, at each of `arguments`."""

    arguments: tuple[float, ...] = (0.0,)

    @property
    def scale(self) -> Scale:
        return LOG

    @property
    def is_costly(self) -> bool:
        """Whether it is too slow or too rough to search along, so that a fit should try it on a few lives."""
        return False

    @property
    def direction(self) -> int:
        """1 where a longer life gives a higher answer, −1 where a lower one, and 0 where that is unknown."""
        return 1

    @property
    def is_mean(self) -> bool:
        """Whether it is a mean life, which rests on the far tail."""
        return False

    @abstractmethod
    def of(self, life: Life, argument: Numbers) -> Numbers: ...

    def at_each(self, life: Life) -> Floats:
        """(arguments, lives)."""
        return np.array([np.atleast_1d(self.of(life, argument)) for argument in self.arguments])

    @quiet
    def link(self, life: Life, argument: Numbers) -> Numbers:
        return self.scale.link(self.of(life, argument))


class MeanLife(Question):
    @property
    def is_mean(self) -> bool:
        return True

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return life.mean()


class TimeAt(Question):
    """A percentile life. The argument is the log of the share that survives."""

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return life.time_at(argument)


class Survival(Question):
    """The reliability at a time."""

    @property
    def scale(self) -> Scale:
        return LOGIT

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return life.sf(argument)

    def link(self, life: Life, argument: Numbers) -> Numbers:
        return life.log_odds(argument)


@dataclass(frozen=True, kw_only=True)
class Function(Question):
    """Any positive function of the life and the argument."""

    function: Callable[[Life, Numbers], Numbers]
    costly: bool = False
    rises: bool | None = None  # with life, where that is known
    mean: bool = False

    @property
    def direction(self) -> int:
        return {True: 1, False: -1, None: 0}[self.rises]

    @property
    def is_mean(self) -> bool:
        return self.mean

    @property
    def is_costly(self) -> bool:
        return self.costly

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return self.function(life, argument)


@dataclass(frozen=True, kw_only=True)
class Share(Question):
    """The share of the units that one part of a composite life accounts for."""

    name: str

    @property
    def scale(self) -> Scale:
        return LOGIT

    @property
    def direction(self) -> int:
        return 0

    def of(self, life: Life, argument: Numbers) -> Numbers:
        assert isinstance(life, Composite)
        return life.share(self.name)


@dataclass(frozen=True, kw_only=True)
class OfPart(Question):
    """A question put to one part of a composite life, or to what is left when that part is `removed`."""

    question: Question
    name: str
    removed: bool

    @property
    def scale(self) -> Scale:
        return self.question.scale

    @property
    def is_costly(self) -> bool:
        return self.question.is_costly

    def pick(self, life: Life) -> Life:
        assert isinstance(life, Composite)
        return life.without(self.name) if self.removed else life.part(self.name)

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return self.question.of(self.pick(life), argument)

    def link(self, life: Life, argument: Numbers) -> Numbers:
        return self.question.link(self.pick(life), argument)


B10 = TimeAt((float(np.log1p(-0.1)),))
MEDIAN = TimeAt((float(np.log1p(-0.5)),))
