"""How often the intervals of `relfit repairs` hold, and how often its tests raise a false alarm.

python reports/repairs_coverage.py [LOGS_PER_CASE]
"""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np
from common import publish, table

import relfit

AHEAD = 0.25  # of the planned length of a record
SHAPES = (0.5, 1.0, 1.0, 2.0)  # taken in turn


@dataclass(frozen=True)
class Case:
    systems: int
    repairs: int  # expected in all
    spread: float = 0  # the standard deviation of the systems' factors
    bursts: float = 0  # the mean number of further repairs that come with each
    stopped: bool = False  # at the last repair
    late: bool = False  # each system is watched only for the second half of its record
    lognormal: bool = False  # the factors; relfit assumes a gamma law

    def __str__(self) -> str:
        kinds = {"stopped at a repair": self.stopped, "in bursts": self.bursts, "late entry": self.late}
        kinds[f"{'lognormal ' if self.lognormal else ''}spread {self.spread:g}"] = self.spread
        return ", ".join(name for name, holds in kinds.items() if holds) or (
            "alike" if self.systems > 1 else "-"
        )


CASES = [
    *(Case(1, repairs) for repairs in (10, 30, 100)),
    *(Case(1, repairs, stopped=True) for repairs in (10, 100)),
    *(Case(systems, repairs) for systems, repairs in ((3, 30), (10, 10), (10, 100), (40, 30))),
    *(Case(systems, repairs, 0.5) for systems, repairs in ((2, 30), (3, 100), (5, 10), (10, 30), (10, 100))),
    *(Case(systems, repairs, 1) for systems, repairs in ((3, 30), (5, 100), (10, 10), (10, 100), (40, 100))),
    Case(10, 100, 1, lognormal=True),
    Case(20, 50, 0.5, late=True),
    Case(1, 50, bursts=1),
    Case(20, 50, bursts=1),
]


def simulate(case: Case, shape: float, random: np.random.Generator) -> tuple[relfit.RepairLog, float, int]:
    """A log, its true present MTBF, and the repairs that follow."""
    ends = random.uniform(0.4, 1, case.systems) if case.systems > 1 else np.ones(1)
    starts, factors = ends / 2 * case.late, np.ones(case.systems)
    level = case.repairs / (ends**shape - starts**shape).sum()
    if case.lognormal:
        variance = np.log1p(case.spread**2)
        factors = random.lognormal(-variance / 2, np.sqrt(variance), case.systems)
    elif case.spread:
        factors = random.gamma(case.spread**-2, case.spread**2, case.systems)
    rates = level * factors / (1 + case.bursts)
    if case.stopped:
        ages = (np.cumsum(random.exponential(size=case.repairs)) / level) ** (1 / shape)
        log, ends = relfit.RepairLog(ages), ages[-1:]
    else:
        owner = np.repeat(np.arange(case.systems), random.poisson(rates * (ends**shape - starts**shape)))
        ages = random.uniform(starts[owner] ** shape, ends[owner] ** shape) ** (1 / shape)
        repeats = 1 + random.poisson(case.bursts, len(ages))
        ages, owner = np.repeat(ages, repeats), np.append(np.repeat(owner, repeats), np.arange(case.systems))
        log = relfit.RepairLog([*ages, *ends], owner, np.arange(len(owner)) < len(ages), entry=starts[owner])
    later = random.poisson(rates @ ((ends + AHEAD) ** shape - ends**shape))
    return log, ends.max() ** (1 - shape) / (level * shape), later + random.poisson(later * case.bursts)


def outcomes(case: Case, logs: int) -> dict[str, np.ndarray]:
    random, found = np.random.default_rng([case.systems, case.repairs, round(10 * case.spread)]), []
    for shape in np.resize(SHAPES, logs):
        log, mtbf, later = simulate(case, shape, random)
        result = relfit.repairs(log, ahead=AHEAD)
        answer = result.answer
        present, coming = answer["mtbf"], answer["repairs"]
        found.append(
            {
                "held": present.lower <= mtbf <= present.upper,
                "too long": present.lower > mtbf,
                "factor": present.upper / present.lower,
                "predicted": coming.lower <= later <= coming.upper,
                "false trend": answer["trend"] != "unclear" if shape == 1 else np.nan,
                "found trend": answer["trend"] == ("faster" if shape > 1 else "slower")
                if shape != 1
                else np.nan,
                "rejected": answer["rejected"],
            }
        )
    return {key: np.array([each[key] for each in found], float) for key in found[0]}


def rejections(logs: int) -> list[list[str]]:
    """The check of the fit, where the rate of one system jumps for the last fifth of its record."""
    random, rows = np.random.default_rng(0), []
    for repairs, jump in ((30, 4), (100, 4), (100, 1 / 4)):
        rate, found = repairs / (0.8 + 0.2 * jump), []
        for _ in range(logs):
            early, late = random.poisson([0.8 * rate, 0.2 * jump * rate])
            log = relfit.RepairLog([*random.uniform(0, 0.8, early), *random.uniform(0.8, 1, late)])
            answer = relfit.repairs(log, ended_at=1).answer
            found.append(
                (answer["mtbf"].lower <= 1 / (rate * jump) <= answer["mtbf"].upper, answer["rejected"])
            )
        held, rejected = np.transpose(found)
        rows.append(
            [repairs, f"{jump:g}", *(f"{each.mean():.0%}" for each in (held, rejected, ~held & ~rejected))]
        )
    return rows


def main(logs: int) -> None:
    found = {case: outcomes(case, logs) for case in CASES}
    keys = "held", "too long", "factor", "predicted", "false trend", "found trend", "rejected"

    def cells(own: dict[str, np.ndarray]) -> list[str]:
        return [f"{np.median(own[k]):.1f}" if k == "factor" else f"{np.nanmean(own[k]):.1%}" for k in keys]

    rows = [[case.systems, case.repairs, str(case), *cells(own)] for case, own in found.items()]
    rows.append(
        ["all", "", "", *cells({k: np.concatenate([own[k] for own in found.values()]) for k in keys})]
    )
    header = [
        "Systems",
        "Repairs",
        "Kind",
        "MTBF held",
        "Too long",
        "Width",
        "Count held",
        "False trend",
        "Trend found",
        "Rejected",
    ]
    publish(
        __file__,
        "Coverage for repaired systems",
        f"Each row is {logs:,} simulated logs, so a coverage has a standard error of about "
        f"{100 * np.sqrt(0.09 / logs):.1f} points. A quarter have a power law of shape 0.5, half a constant "
        "rate, and a quarter the shape 2. A fleet's records end between 0.4 and 1. Where there is a "
        "spread, each system has its own factor on the rate, with that standard deviation, and the true "
        "MTBF is that of the population that they were drawn from. A burst is one repair and on average "
        "one more, at the same age.",
        table(header, rows),
        "*MTBF held* is how often the 90% interval of the present MTBF holds the truth, and *too long* how "
        "often it lies wholly above. *Width* is the median ratio of its ends. *Count held* is the same for "
        f"the 90% prediction interval of the repairs in {AHEAD:g} more; it includes both of its ends, so it "
        "errs on the safe side. *False trend* is how often the first sentence says faster or slower at a "
        "constant rate, by a test at 5%. *Trend found* is how often it names a true trend. *Rejected* is "
        "how often `poor_fit` is raised, here always falsely.",
        "## Where the law is wrong",
        f"One system runs at a constant rate, which jumps for the last fifth of its record; {logs // 2:,} "
        "logs a row.",
        table(["Repairs", "Jump", "MTBF held", "Rejected", "Missed with no warning"], rejections(logs // 2)),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
