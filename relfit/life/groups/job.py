"""What is asked of every group."""

from __future__ import annotations

from dataclasses import dataclass

from relfit.distributions import Distribution
from relfit.life.options import Names, Recipe
from relfit.results.questions import Questions
from relfit.stress.laws import StressLaws


@dataclass(frozen=True)
class Job:
    dist: Names | None
    recipe: Recipe
    questions: Questions
    doubtful: bool  # whether some column calls for the checks that only a lone fit makes

    @property
    def families(self) -> list[type[Distribution]]:
        return self.recipe.families(self.dist)

    @property
    def batched(self) -> bool:
        """Whether many groups can be fitted as one array of problems: where one model is named, no group's
        answer has anything to choose."""
        asked, recipe = self.questions, self.recipe
        plain = not (
            recipe.stress or recipe.rounded or asked.b_life or asked.gamma or asked.at or self.doubtful
        )
        single = recipe.method == "mle" and asked.target is None and recipe.model in (None, "single")
        family, *others = self.families
        named = single and not others and (recipe.cv or 0) < family.max_cv
        return plain and named and asked.interval in ("wald", "profile")

    @property
    def groups_per_share(self) -> int:
        return 1000 if self.batched else 4

    def assumptions(self, laws: StressLaws) -> tuple[str, ...]:
        recipe = self.recipe
        stated: dict[str, object] = {"cv": recipe.cv, "shape": recipe.shape, "stress": str(laws)}
        stated |= {"use": recipe.use, "priors": recipe.priors}
        stated |= {f"slope of {term.column}": term.fixed for term in laws.terms}
        untested = "With one family and Wald or profile intervals, only a gross misfit is warned of."
        return ((untested,) if self.batched else ()) + tuple(
            f"In every group, {name}: {value}."
            for name, value in stated.items()
            if value not in (None, "", {})
        )
