"""The method of Borovikov and Shneiderov: regress the mean and deviation of each time section."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.degradation.lot.initial_values import Groups, Start, Starts, regression_lots, start_groups
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import BySpecimen, Sample, mean_by
from relfit.degradation.models.base import (
    LawTerms,
    NotApplicable,
    Options,
    RefittedModel,
    require_specimens,
)
from relfit.degradation.models.bootstrap_fits import exponent, maximise_reweighted
from relfit.degradation.models.moment_laws import (
    SECTIONS,
    TERMS,
    check_terms,
    evaluate,
    section_below,
    weibull_moments,
)
from relfit.errors import RelfitWarning, warning_if
from relfit.numeric import Array, counted, number
from relfit.stored.fields import As, Finite, NotNegative, Positive, Whole, one_of

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

# The terms of the paper's equations (11) and (12).
PAPER = {"mean": ("m0", "s0", "sqrt_t"), "sd": ("m0", "sqrt_m0_over_s0", "sqrt_t")}
PAPER_LOT = 60  # the fewest training specimens that the paper asks for
_MOST_SECTIONS, _JOINED = 200, 60  # at one stress
_OF_TIME = {"sqrt_t": 0.5, "t": 1.0, "t_power": None, "ln_t": 0.0}
_OF_LOT = ("m0", "s0", "sqrt_m0_over_s0")
_SHAPES = np.geomspace(50, 0.6, 400)  # of a Weibull section, in order of rising skewness
_Law = Annotated[LawTerms, As(Any)]


def law_of(p: Params, law: str) -> Params:
    """The coefficients of `mean` or `sd`, under the names of their terms."""
    return {name.removeprefix(f"{law}_"): value for name, value in p.items() if name.startswith(f"{law}_")}


class _Table:
    """The rows of the regression: a lot in a time section."""

    def __init__(self, sample: Sample, seed: int, divided: bool) -> None:
        self.sample = sample
        lots = regression_lots(sample, seed) if divided else np.zeros((1, 1, sample.units), dtype=int)
        self.specimen = sample.specimen[sample.complete]
        kept, self.section = np.unique(sample.section[sample.complete], return_inverse=True)
        self.times, owners = sample.section_times[kept], sample.section_owner[kept]
        levels = sample.level.max() + 1
        if len(kept) > _MOST_SECTIONS * levels:  # a logger's: join neighbours, as for unequal times
            block = np.arange(len(kept)) * _JOINED * levels // len(kept) + len(kept) * sample.level[owners]
            kept, block = np.unique(block, return_index=True, return_inverse=True)[1:]
            self.section, owners = block[self.section], owners[kept]
            self.times = mean_by(self.section, sample.time[sample.complete])
        self.value = sample.value[sample.complete]
        # Where times differ within a section, the trend across it is not scatter: take it out.
        means, trend = mean_by(self.section, self.value), np.zeros(len(kept))
        for level in np.flatnonzero(np.bincount(sample.level[owners]) > 1):
            here = sample.level[owners] == level
            trend[here] = np.gradient(means[here], self.times[here])
        self.value -= trend[self.section] * (sample.time[sample.complete] - self.times[self.section])
        self.lot, section = np.divmod(np.arange((lots.max() + 1) * len(kept)), len(kept))
        self.time, self.owner = self.times[section], owners[section]
        pairs, place = np.unique(self.specimen * len(kept) + self.section, return_inverse=True)
        specimen, section = np.divmod(pairs, len(kept))
        cell = lots[..., specimen] * len(kept) + section
        self.cells = Groups(sample.units, specimen, cell, self.value, len(self.lot), place)
        self.starts = start_groups(sample, lots) if sample.has_starts else None

    def regression(self, law: str, terms: LawTerms, weights: Array, power: Array, log_pace: Array) -> tuple:
        """The design, the response and the weight of each row, for each row of specimen weights."""
        count, mean, sd = self.cells.moments(weights)
        m0 = s0 = np.nan * count
        if self.starts:
            m0, s0 = (each[:, self.lot] for each in self.starts.moments(weights)[1:])
        age = self.time * np.exp(log_pace[:, self.owner])
        response, weight = (mean, count) if law == "mean" else (sd, np.maximum(count - 1, 0))
        columns = [TERMS[name][1](age, m0, s0, power) for name in terms]
        response, weight, *columns = np.broadcast_arrays(response, weight, *columns)
        return np.stack(columns, axis=-1), response, weight

    def identified(self, law: str, terms: LawTerms) -> list[str]:
        """The terms that have a value in every row and differ from those kept before them."""
        order = sorted(terms, key=lambda name: (name not in _OF_TIME, list(TERMS).index(name)))
        trial = self.sample.log_pace(np.full((1, self.sample.slopes), 0.1))
        design, _, weight = self.regression(law, order, np.ones((1, self.sample.units)), 0.7, trial)
        design = design[weight > 0] / np.linalg.norm(design[weight > 0], axis=0)
        kept: list[int] = []
        for index in np.flatnonzero(np.isfinite(design).all(axis=0)):
            if np.linalg.matrix_rank(design[:, [*kept, index]], tol=1e-9) > len(kept):
                kept.append(int(index))
        return [name for name in terms if order.index(name) in kept]

    def fitted(self, law: str, terms: LawTerms, power: float, log_pace: Array) -> RegressionResults:
        """The regression of the whole sample, at this power and these paces, for statsmodels' users."""
        import pandas as pd
        from statsmodels.regression.linear_model import WLS

        whole = self.regression(law, terms, np.ones((1, self.sample.units)), power, log_pace)
        design, response, weight = (each[0] for each in whole)
        usable = np.isfinite(design.sum(axis=-1) + response) & (weight > 0)
        columns = pd.DataFrame(design[usable], columns=list(terms))
        # QR, unlike the default, does not mind terms of very different sizes.
        return WLS(pd.Series(response[usable], name=law), columns, weight[usable]).fit(method="qr")

    def fit(self, law: str, terms: LawTerms, weights: Array, slopes: Array = None) -> Params:
        """One law. That of the mean also gives the stress slopes, which that of the deviation takes."""
        free, units = int("t_power" in terms), self.sample.units

        def solve(theta: Array, weights: Array) -> Params:
            """Hundreds of regressions at once, for the resamples and the search for a power or a slope."""
            log_pace = self.sample.log_pace(theta[:, free:] if slopes is None else weights[:, units:])
            power = exponent(theta[:, :free])
            design, response, weight = self.regression(law, terms, weights[:, :units], power, log_pace)
            usable = np.isfinite(design.sum(axis=-1) + response) & (weight > 0)
            design, response = np.where(usable[..., None], design, 0), np.where(usable, response, 0)
            size, weight = np.linalg.norm(design, axis=1, keepdims=True), weight * usable
            size[size == 0] = 1
            root = np.sqrt(weight)[..., None]
            solution = np.linalg.pinv(design / size * root, 1e-11) @ (response[..., None] * root) / size.mT
            misfit = (weight * (response - (design @ solution)[..., 0]) ** 2).sum(axis=1)
            floor = 1e-12 * (weight * response**2).sum(axis=1) + 1e-300
            centre = (weight * response).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
            found = {f"{law}_{name}": each for name, each in zip(terms, solution[..., 0].T, strict=True)}
            found |= {f"{law}_power": exponent(theta[:, 0])} if free else {}
            found[f"r_squared_{law}"] = 1 - misfit / (weight * (response - centre) ** 2).sum(axis=1)
            return found | {"objective": -0.5 * units * np.log(misfit + floor)}

        # Each replicate has its own known slopes. `solve` gets one row of weights for each replicate, so the
        # slopes go in as further columns of that row.
        weights = weights if slopes is None or not slopes.size else np.column_stack([weights, slopes])
        unknown = self.sample.rough_slopes if slopes is None else np.zeros(0)
        return maximise_reweighted(solve, [-0.3] * free, unknown, weights, max(len(self.lot), units))

    def standardised(self) -> tuple[Array, Array]:
        """The mean and deviation of each reading's section, over all lots."""
        mean = mean_by(self.section, self.value)[self.section]
        return mean, np.sqrt(mean_by(self.section, (self.value - mean) ** 2))[self.section]

    def weibull_shape(self, weights: Array) -> Array:
        """The shape that matches the skewness of the sections."""
        (mean, sd), rows = self.standardised(), BySpecimen(self.specimen)
        score = np.where(sd > 0, (self.value - mean) / sd, 0)
        sums = np.zeros((self.sample.units, 4))
        sums[rows.owners] = np.column_stack([rows.sums((sd > 0) * score**order) for order in range(4)])
        count, *powers = np.array([row @ sums for row in weights]).T
        first, second, third = np.array(powers) / count
        skewness = (third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5
        return np.interp(skewness, weibull_moments(_SHAPES)[2], _SHAPES)

    def best_section(self) -> str:
        """By the Cramér–von Mises distance. Weibull has a parameter more, so it must halve the distance."""
        (mean, sd), shape = self.standardised(), self.weibull_shape(np.ones((1, self.sample.units)))

        def distance(section: str) -> float:
            shares = np.sort(section_below(section, self.value, mean, sd, shape)[sd > 0])
            gaps = shares - (np.arange(len(shares)) + 0.5) / len(shares)
            return (gaps**2).sum() * (2 if section == "weibull" else 1)

        return min(["normal", "weibull", "lognormal"][: 2 + bool((self.value > 0).all())], key=distance)


@dataclass(frozen=True)
class Moments(RefittedModel):
    mean: _Law = PAPER["mean"]
    sd: _Law = PAPER["sd"]
    section: Annotated[str, one_of(SECTIONS)] = "normal"
    lots: Annotated[str, one_of(("lots", "sub-lots", "one"))] = "one"  # what the regression ran over
    seed: Whole = 0

    name = "moments"
    follows_paths = False

    def verify(self) -> None:
        check_terms(self.mean, "mean")
        check_terms(self.sd, "sd")

    def parameters(self) -> Mapping[str, Any]:
        terms = {f"{law}_{term}": Finite for law in ("mean", "sd") for term in getattr(self, law)}
        powers = {name.replace("t_power", "power"): Finite for name in terms if name.endswith("_t_power")}
        shape = {"weibull_shape": Positive} if self.section == "weibull" else {}
        return {**terms, **powers, **shape, "first_time": NotNegative}

    @classmethod
    def choose(cls, sample: Sample, options: Options) -> tuple[Self, list[RelfitWarning]]:
        require_specimens(sample.units, "in all")
        laws = {"mean": options.mean_terms or PAPER["mean"], "sd": options.sd_terms or PAPER["sd"]}
        published = [law for law in laws if isinstance(laws[law], Mapping)]
        if published and (sample.laws or not sample.has_starts):
            raise NotApplicable("published coefficients need readings at time 0, and take no stress law")
        if options.section == "lognormal" and (sample.value <= 0).any():
            raise NotApplicable("a lognormal section needs readings above 0")
        if len(published) == 2 and not len(sample.time) and options.section != "weibull":
            return cls(laws["mean"], laws["sd"], options.section.replace("auto", "normal")), []
        sizes = np.bincount(sample.section[sample.complete])
        if (sizes > 1).sum() < 2 + sample.slopes:
            raise NotApplicable(
                f"it needs several readings at each of {2 + sample.slopes} or more times after 0"
            )
        divided = bool({*laws["mean"], *laws["sd"]} & set(_OF_LOT))
        table, notes = _Table(sample, options.seed, divided), []
        if not table.standardised()[1].any():
            raise NotApplicable("the readings have no scatter")
        for law in [law for law in laws if law not in published]:
            wanted = list(dict.fromkeys(laws[law]))
            # A constant term is needed where no initial mean m0 was measured to set the law's height, and
            # where a stress scales time, since that adds a constant to ln t.
            needs_level = ("m0" in wanted and not sample.has_starts) or ("ln_t" in wanted and sample.laws)
            added = ["constant"] if needs_level and "constant" not in wanted else []
            laws[law] = table.identified(law, added + wanted)
            if not laws[law] or (sample.slopes and law == "mean" and not set(laws[law]) & set(_OF_TIME)):
                raise NotApplicable(f"the {law} has no term that these data can fit; choose other terms")
            if dropped := [name for name in wanted if name not in laws[law]]:
                notes.append(
                    f"{' and '.join(dropped)} from the {law}{' (a constant is added)' if added else ''}"
                )
        section = table.best_section() if options.section == "auto" else options.section
        lots = "one" if not table.lot.any() else "lots" if sample.enough_lots else "sub-lots"
        model = cls(laws["mean"], laws["sd"], section, lots, options.seed)
        why = "these data cannot tell them from the other terms"
        if not sample.has_starts:
            why = "nothing was read at time 0"
        elif sample.common_start is not None:
            why = f"every path starts at {number(sample.common_start)}"
        message = f"The moment laws drop {', and '.join(notes)}: {why}."
        small = (
            f"With {counted(sample.units, 'specimen')}, the laws m(t) and s(t) are rough: their method is "
            f"meant for {PAPER_LOT} or more."
        )
        is_small = sample.units < PAPER_LOT and len(published) < 2
        found = warning_if(notes, "terms_dropped", message)
        return model, found + warning_if(is_small, "small_training_lot", small)

    def estimate(self, sample: Sample, weights: Array) -> Params:
        table = _Table(sample, self.seed, self.lots != "one") if len(sample.time) else None
        p: Params = {}
        slopes: Array = None
        for law, terms in (("mean", self.mean), ("sd", self.sd)):
            if isinstance(terms, Mapping):
                p |= {f"{law}_{name}": np.full(len(weights), float(value)) for name, value in terms.items()}
            elif table:
                p |= table.fit(law, terms, weights, slopes)
            slopes = np.array([p[f"slope_{index}"] for index in range(sample.slopes)])
            slopes = slopes.reshape(sample.slopes, len(weights)).T
        p["first_time"] = np.zeros(len(weights))
        if table:
            sections = slice(len(table.times))
            paces = np.concatenate([sample.log_pace(row[None])[:, table.owner[sections]] for row in slopes])
            p["first_time"] = (table.times * np.exp(paces)).min(axis=1)
            p |= {"weibull_shape": table.weibull_shape(weights)} if self.section == "weibull" else {}
        return p

    def regressions(
        self, sample: Sample, p: Mapping[str, float], paces: Array
    ) -> dict[str, RegressionResults]:
        """Of the laws that were fitted rather than published, with times as ages at these paces."""
        table = _Table(sample, self.seed, self.lots != "one") if len(sample.time) else None
        return {
            law: table.fitted(law, terms, p.get(f"{law}_power", 1.0), np.log(paces)[None])
            for law, terms in (("mean", self.mean), ("sd", self.sd))
            if table and not isinstance(terms, Mapping)
        }

    def faster(self, p: Params, factor: Array) -> Params:
        changed = {"first_time": p["first_time"] / factor}
        for law in PAPER:
            terms = law_of(p, law)
            for name in set(terms) & set(_OF_TIME):
                power = terms["power"] if name == "t_power" else _OF_TIME[name]
                changed[f"{law}_{name}"] = terms[name] * factor**power
            if "ln_t" in terms:
                changed[f"{law}_constant"] = terms["constant"] + terms["ln_t"] * np.log(factor)
        return changed

    def population(self, p: Params, starts: Starts | None, points: int) -> tuple[Start, Array]:
        if starts is None:
            return Start(np.nan, np.nan, np.nan), np.ones(1)
        by_lot = self.lots != "one" and len(starts.lots) > 0
        m0, s0 = (each[:, None, slice(1, None) if by_lot else slice(1)] for each in (starts.m0, starts.s0))
        return Start(m0, m0, s0), starts.lots if by_lot else np.ones(1)

    def moments(self, p: Params, t: Array, start: Start) -> list[Array]:
        """The mean m(t) and the deviation σ(t).

        The fitted laws need not pass through the initial m0 and s0. So up to the first read-out, each runs
        as √t from its initial value to the law's value there.
        """
        first, found = p["first_time"], []
        reached = np.where(t < first, np.sqrt(t / first), t > 0)
        for law, initial in (("mean", start.m0), ("sd", start.s0)):
            value = evaluate(law_of(p, law), np.maximum(t, first), start.m0, start.s0)
            joined = np.where(reached == 0, initial, initial + reached * (value - initial))
            found.append(np.where(np.isnan(initial), value, joined))
        return found

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        mean, sd = self.moments(p, t, start)
        sd = np.where(np.isfinite(sd), np.maximum(sd, 0), np.nan)
        return section_below(self.section, y, mean, sd, p.get("weibull_shape"), side)

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        return self.inside(p, limits, t, start)

    def cautions(self, p: Params, t: Array, start: Start) -> list[RelfitWarning]:
        sd = self.moments(p, t, start)[1]
        bad = ~((sd > 0) & (sd < np.inf)) & (t > 0)
        if not bad.any():
            return []
        first = np.broadcast_to(t, bad.shape)[bad].min()
        message = (
            f"The moment laws give no positive deviation at time {number(first)}, so they do not hold there "
            "for this lot. A negative deviation is taken as 0."
        )
        return [RelfitWarning("invalid_deviation", message)]

    def assumption(self) -> str:
        over = {
            "lots": "over the lots in the data",
            "sub-lots": "over random sub-lots of whole specimens",
            "one": "to the sample as one lot",
        }
        how = "as published" if isinstance(self.mean, Mapping) else f"fitted {over[self.lots]}"
        return f"Each time section is {self.section}, with a mean and deviation that follow laws {how}."
