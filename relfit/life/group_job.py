"""What is asked of every group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from relfit.distributions import Distribution
from relfit.life.options import Names, Recipe, families_named
from relfit.results.questions import Questions
from relfit.stress.laws import StressLaws

Entry = dict[str, Any]
Group = tuple[list[Entry], Entry]  # a group's entries, and its answer
USUAL = ("mttf", "median", "b10")


@dataclass(frozen=True)
class Job:
    dist: Names | None
    recipe: Recipe
    questions: Questions
    doubtful: bool  # whether some column calls for the checks that only a lone fit makes

    @property
    def families(self) -> list[type[Distribution]]:
        return families_named(self.dist, self.recipe.shape)

    @property
    def batched(self) -> bool:
        """Whether the groups of a share can be fitted as one array of problems."""
        asked, recipe = self.questions, self.recipe
        plain = not (
            recipe.stress or recipe.rounded or asked.b_life or asked.gamma or asked.at or self.doubtful
        )
        single = recipe.method == "mle" and recipe.model in (None, "single")
        reachable = all((recipe.cv or 0) < family.max_cv for family in self.families)
        return plain and single and reachable and asked.interval in ("wald", "profile")

    @property
    def groups_per_share(self) -> int:
        """Fixed, so that the results cannot depend on the number of workers."""
        return 1000 if self.batched else 4

    def assumptions(self, laws: StressLaws) -> tuple[str, ...]:
        recipe = self.recipe
        stated = {
            "cv": recipe.cv,
            "shape": recipe.shape,
            "stress": str(laws),
            "use": recipe.use,
            "priors": recipe.priors,
        }
        stated |= {f"slope of {term.column}": term.fixed for term in laws.terms}
        untested = (
            "Goodness of fit is not tested with Wald or profile intervals, and no richer model is tried."
        )
        return ((untested,) if self.batched else ()) + tuple(
            f"In every group, {name}: {value}."
            for name, value in stated.items()
            if value not in (None, "", {})
        )


def joined_codes(codes: Sequence[str]) -> str:
    return " ".join(sorted(set(codes)))
