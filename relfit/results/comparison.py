"""Several models of the same data, and the one answer that rests on them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, Unpack

import numpy as np

from relfit.errors import RelfitWarning, UnknownModel
from relfit.inference.estimate import Estimate
from relfit.results.answer import Answer
from relfit.results.figures import as_shown
from relfit.results.fit import Asking, Fit
from relfit.results.groups import USUAL
from relfit.results.questions import Questions
from relfit.results.requirement import MISFIT, Verdict
from relfit.results.result import Result, frame_of, read_only
from relfit.stored.fields import Derived

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import LifeAnswer, QuestionKeywords

# Models within this of the best AIC, or of twice the best elpd, are not told apart. The true one falls
# further behind in at most Φ(−√CLOSE) of tests, and its bound is then lost: 0.7% here, where the usual 4
# gives 2.3%.
CLOSE = 6.0
AnyFit = TypeVar("AnyFit", bound=Fit)


@dataclass(eq=False)
class _Answers(Mapping[str, Any]):
    """Whoever reads only one of the usual lives waits for no other."""

    usual: Callable[[str], Estimate]
    whole: Callable[[], dict[str, Any]]

    def __getitem__(self, key: str) -> Any:
        return self.usual(key) if key in USUAL else self.whole()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole())

    def __len__(self) -> int:
        return len(self.whole())

    def __or__(self, other: dict[str, Any]) -> dict[str, Any]:
        return self.whole() | other

    def copy(self) -> dict[str, Any]:
        return self | {}

    def __repr__(self) -> str:
        return repr(self.whole())


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result, Generic[AnyFit]):
    # How a reopened file was asked, and its answers. They stay when a question is added.
    recalled: Derived[tuple[Asking, Mapping[str, Any]] | None] = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # fields in some comparisons, computed in others

        @property
        def models(self) -> Mapping[str, AnyFit]: ...

        @property
        def questions(self) -> Questions: ...

        @property
        def best(self) -> str | None:
            """The model that ranks first; None where the data cannot rank them."""

        @property
        def record(self) -> Answer: ...

    @property
    def basis(self) -> tuple[str, ...]:
        """The models that the answer spans, the one with its central values first. Empty for no answer."""
        return self.record.basis

    @property
    def rejected(self) -> bool:
        """The verdict: whether the data speak against the answer's models."""
        return self.record.rejected

    def recall(self, file: Mapping[str, Any]) -> Self:
        answers = {key: item for key, item in file.items() if key != "state"}
        return replace(self, recalled=(self.questions.asking, answers))

    @property
    def shown(self) -> Mapping[str, Any]:
        """The answers in the file that this came from, while they are still to its questions."""
        return self.recalled[1] if self.recalled and self.recalled[0] == self.questions.asking else {}

    @abstractmethod
    def rows(self) -> Sequence[Mapping[str, Any]]:
        """For each model, what the table shows of it."""

    def answer_doubts(self) -> list[RelfitWarning]:
        """The doubts for whatever is built on the answer alone."""
        return self.doubts()

    @abstractmethod
    def doubts(self) -> list[RelfitWarning]:
        """What speaks against trusting any one of the models."""

    def __getitem__(self, name: str) -> AnyFit:
        if name not in self.models:
            raise UnknownModel(f"'{name}' is not among these models: {', '.join(self.models)}")
        return self.models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.models)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.models)}; best: {self.best}>"

    @cached_property
    def answer_fit(self) -> Fit | None:
        """The answer as a fit, which takes any further question."""
        return self.record.over(self.models) if self.basis else None

    def _more_answers(self, fit: Fit) -> dict[str, Any]:
        return {}

    @cached_property
    def answer(self) -> LifeAnswer:
        """`mttf`, `median`, `b10` and the further questions, spanning the models in `basis`."""
        fit, shown = self.answer_fit, self.shown.get("answer") or {}

        @cache
        def usual(key: str) -> Estimate:
            found = self.questions.usual(fit, [key])[key] if fit else Estimate(np.nan)
            return as_shown(found, shown.get(key))

        @cache
        def whole() -> dict[str, Any]:
            more = as_shown(self.questions.further(fit) | self._more_answers(fit), shown) if fit else {}
            verdicts = self._judged | {"basis": list(self.basis), "rejected": self.rejected}
            return {key: usual(key) for key in USUAL} | more | verdicts

        return read_only(_Answers(usual, whole))

    def _verdict(self) -> Verdict | None:
        return self.questions.verdict(
            self.answer_fit, MISFIT if self.rejected else None, getattr(self, "rate", None)
        )

    @cached_property
    def requirement(self) -> Verdict:
        """The `verdict` on what was required, with the `bound` that can be claimed. Empty if nothing was."""
        found, stored = self._verdict(), self.shown.get("requirement") or {}
        if found and all(stored.get(key) == found.get(key) for key in ("question", "at", "target")):
            return read_only(as_shown(found, stored) | {"verdict": stored["verdict"]})  # type: ignore[operator]
        return read_only(found or {})

    @property
    def _judged(self) -> dict[str, Any]:
        return {"requirement": dict(self.requirement)} if self.requirement else {}

    def asked(self, **questions: Unpack[QuestionKeywords]) -> Self:
        """The same models, with no refit, under other questions or a requirement."""
        return replace(self, questions=self.questions.adding(**questions))  # type: ignore[call-arg]

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.rows())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model."""
        return self.to_frame()
