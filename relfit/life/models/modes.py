"""Competing failure modes: each has a life of its own, and a unit fails by the first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from relfit.distributions import Life
from relfit.distributions.composite import Series
from relfit.errors import RelfitError
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.likelihood import unpack
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.estimate import Estimate
from relfit.inference.maximum import HAS_VALUE
from relfit.inference.model import Parameter, Values
from relfit.inference.numerical.optimiser import Local, Near, by_differences
from relfit.inference.quantity import Quantity
from relfit.inference.question import MeanLife, OfPart, Question, TimeAt
from relfit.life.models.base import FittedSlope, LifeModel, log_chance
from relfit.life.models.component import Form, Reported
from relfit.life.models.modes_maximum import ModesMaximum, OfUnit
from relfit.life.models.single import FastSingle
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.observations import UNKNOWN_MODE, Block, Place, jacobians
from relfit.numeric import Array, Floats, Mask, Numbers, counted, quiet
from relfit.results.comparison import CLOSE
from relfit.stress.laws import Condition

MOST_MODES = 8
# An inspected interval is integrated in pieces. They are shortest at its start, since near time 0 a hazard
# can be steep.
_CUTS = np.linspace(0, 1, 25)[:, None, None] ** 2


def _alone(evidence: Evidence, mode: int, form: Form) -> Maxima:
    """One mode by the fast path, with the other failures as survivors. That is exact for exact times."""

    def fit() -> Maxima:
        logs, other = evidence.coarse.log_times, evidence.coarse.mode != mode
        middle = np.where(logs.exact | ~logs.failed, logs.low, np.logaddexp(logs.low, logs.high) - np.log(2))
        own = replace(logs, low=np.where(other, middle, logs.low), high=np.where(other, np.inf, logs.high))
        return fit_log_times(form.family, own, form.sharpness)

    return evidence.once((mode, form), fit)


class Modes(LifeModel):
    structure = "modes"
    description = "competing failure modes"
    parts_key = "modes"
    uses_modes = True
    maximum_kind = ModesMaximum
    assumption = "The failure modes act independently of each other."

    @classmethod
    def of(cls, evidence: Evidence, forms: tuple[Form, ...], shape_by: tuple[str, ...] = ()) -> Self:
        names = evidence.modes[0]
        if evidence.mode_column is None:
            raise RelfitError(
                "failure modes need a column that names them; add --column mode=HEADER (mode= in Python)"
            )
        if not 1 < len(names) <= MOST_MODES:
            raise RelfitError(
                f"'{evidence.mode_column}' names {counted(len(names), 'failure mode')}, and the model "
                f"takes 2 to {MOST_MODES}; group the rare ones, or use --model single"
            )
        if len(forms) not in (1, len(names)):
            raise RelfitError(f"name one family, or one for each of the modes {', '.join(names)}")
        return cls(evidence, forms * (len(names) // len(forms)), shape_by)

    @classmethod
    @quiet
    def candidates(
        cls, evidence: Evidence, forms: Sequence[Form], shape_by: tuple[str, ...]
    ) -> Iterator[Self]:
        """Each family for all modes; then three mixes of families.

        Of the mixes that fit about best, those are the best, the shortest-lived and the longest-lived.
        """
        alike = [cls.of(evidence, (form,), shape_by) for form in forms]
        yield from alike
        choices = [alike[0]._families_for(mode, forms) for mode in range(len(evidence.modes[0]))]
        if len(forms) == 1 or not all(choices):
            return
        aics: dict[tuple[Form, ...], float] = {(): 0.0}  # of the best mixes for the modes so far
        for each in choices:
            aics = {(*mix, form): aic + each[form] for mix, aic in aics.items() for form in each}
            aics = {mix: aics[mix] for mix in sorted(aics, key=aics.__getitem__)[:64]}
        close = [cls(evidence, mix, shape_by) for mix in aics if aics[mix] < min(aics.values()) + CLOSE]
        centre = evidence.centre
        means = [float(each.life(each.starts()[0], centre).mean()) for each in close]
        chosen = dict.fromkeys(close[index] for index in (0, np.argmin(means), np.argmax(means)))
        yield from (each for each in chosen if len(set(each.forms)) > 1)

    def _families_for(self, mode: int, forms: Sequence[Form]) -> dict[Form, float]:
        """Those near the best AIC for one mode.

        The exponential serves only where no shape can be estimated.
        """
        fits = {form: _alone(self.evidence, mode, form) for form in forms}
        aic = {
            form: 2 * (len(fit.free) - fit.value[0])
            for form, fit in fits.items()
            if fit.reason[0] in HAS_VALUE
        }
        aic = {form: score for form, score in aic.items() if form.family.shape_name} or aic
        return {form: score for form, score in aic.items() if score < min(aic.values()) + CLOSE}

    def _joined(self, texts: Sequence[str]) -> str:
        return f"{texts[0] if len(set(texts)) == 1 else ','.join(texts)}+{self.structure}"

    @property
    def name(self) -> str:
        return self._joined([form.family.name for form in self.forms])

    @property
    def label(self) -> str:
        return self._joined([form.family.label for form in self.forms])

    @cached_property
    def slopes(self) -> Mapping[str, FittedSlope]:
        pairs = zip(self.evidence.modes[0], self.components, strict=True)
        return {
            f"{mode}: {name}": slope for mode, each in pairs for name, slope in self._slopes_of(each).items()
        }

    def reported(self, values: Values, place: Place | None) -> dict[str, Reported]:
        pairs = zip(self.evidence.modes[0], self.components, strict=True)
        return {
            f"{mode}: {key}": value
            for mode, each in pairs
            for key, value in each.reported(values, place).items()
        }

    def life(self, values: Values, place: Place) -> Series:
        pairs = zip(self.evidence.modes[0], self.components, strict=True)
        return Series({mode: each.life(values, place) for mode, each in pairs})

    def clock(self, values: Values, place: Place) -> Life:
        return self.life(values, place)

    @quiet
    def log_chance(self, life: Life, block: Block) -> Numbers:
        """The chance of failing then, times that of doing so by the mode seen. A blank mode may be any."""
        assert isinstance(life, Series)
        parts = list(life.parts.values())
        if block.kind == "exact":
            hazards = np.array([part.loghazard(block.lower) for part in parts])
            own = np.take_along_axis(hazards, block.mode[None], axis=0)[0]
            unknown = block.mode == UNKNOWN_MODE
            return life.logsf(block.lower) + (
                np.where(unknown, np.logaddexp.reduce(hazards), own) if unknown.any() else own
            )
        if block.kind != "inspected":
            return log_chance(life, block)
        # Within a short piece of the interval, the modes share its failures as they do its cumulative hazard.
        tails_at = np.array([part.logsf(block.lower + (block.upper - block.lower) * _CUTS) for part in parts])
        total, growth = tails_at.sum(axis=0), -np.diff(tails_at, axis=1)
        shares = np.take_along_axis(growth, block.mode[None, None], axis=0)[0] / growth.sum(axis=0)
        failing = np.exp(total[:-1] - total[0]) * -np.expm1(np.diff(total, axis=0))
        return total[0] + np.log(np.nansum(failing * np.where(block.mode == UNKNOWN_MODE, 1, shares), axis=0))

    @cached_property
    def _each_alone(self) -> list[Maxima]:
        return [_alone(self.evidence, mode, form) for mode, form in enumerate(self.forms)]

    @property
    def blocks(self) -> int:
        return 0 if self.shape_by or self.evidence.steps else len(self.forms)

    @cached_property
    def _is_timed(self) -> bool:
        logs = self.evidence.coarse.log_times
        return bool(self.blocks and logs.exact[logs.failed].all())

    @cached_property
    def _blank(self) -> Mask:
        rows = self.evidence.coarse
        return rows.log_times.failed & (rows.mode == UNKNOWN_MODE)

    def _of_known_modes(self, theta: Floats, *_: object) -> Local:
        """With exact times the likelihood is a product of the modes' own, apart from `_of_blanks`."""
        rows, fits = self.evidence.coarse, self._each_alone
        jacobian = jacobians(rows.lower, rows.upper) @ (rows.count * ~self._blank)
        pairs = zip(fits, np.split(theta, len(fits)), strict=True)
        found = zip(*(unpack(fit.likelihood(own), len(own)) for fit, own in pairs), strict=True)
        value, gradient, hessian = (np.moveaxis(np.array(each), -1, 0) for each in found)
        return Local.of(value.sum(axis=1) + jacobian, gradient, -hessian)

    @quiet
    def _of_blanks(self, points: Floats, _: object) -> Floats:
        """A failure of no named mode adds the log of all the modes' rates together. It is a `Nudged`."""
        rows = self.evidence.coarse
        (block,) = (each for each in rows.blocks if each.kind == "exact")
        life, blank = self.life(self.values(points.reshape(-1, points[0, 0].size)), block.place), self._blank
        rates = np.array([part.hazard(block.lower) for part in life.parts.values()])[:, blank[block.rows]]
        rates = rates.reshape(*rates.shape[:2], *points.shape[2:])
        others = np.tensordot(1 - np.eye(len(rates)), rates[:, :, :1].clip(0, 1e300), 1)
        return np.tensordot(np.log(rates + others), rows.count[blank], (1, 0))

    @property
    def derivatives(self) -> Near | None:
        return self._of_known_modes if self._is_timed and not self._blank.any() else None

    @property
    def block_derivatives(self) -> Near | None:
        if not self._is_timed or not self._blank.any():
            return self.derivatives

        def near(*where: Array) -> Local:
            own, blanks = self._of_known_modes(*where), by_differences(self._of_blanks, self.blocks)(*where)
            total = Local.of(
                own.value + blanks.value, own.gradient + blanks.gradient, own.curvature + blanks.curvature
            )
            return total._replace(smooth=own.smooth & blanks.smooth)

        return near

    def quantity(self, question: Question, condition: Condition | None) -> Quantity:
        found = super().quantity(question, condition)
        return OfUnit(**vars(found), question=question, condition=condition) if self.blocks else found

    def part_alone(
        self, asked: OfPart, use: Condition | None, how: tuple[float, str, str]
    ) -> Estimate | None:
        if asked.removed or not (self.derivatives and isinstance(asked.question, MeanLife | TimeAt)):
            return None
        mode = self.evidence.modes[0].index(asked.name)
        maximum = AnalyticMaximum(self._each_alone[mode], lambda: np.nan, lambda: None, 0)
        quantity = FastSingle(self.evidence, (self.forms[mode],)).quantity(asked.question, use)
        key = self.forms[mode], asked, *(use or {}).items(), how
        return self.evidence.once(key, lambda: maximum.estimate(quantity, *how))

    def obstacle(self) -> str | None:
        reasons = (fit.reason[0] for fit in self._each_alone)
        return next((reason for reason in reasons if reason not in HAS_VALUE), None)

    def starts(self) -> list[Values]:
        start: dict[Parameter, Numbers] = {}
        for component, fit in zip(self.components, self._each_alone, strict=True):
            start |= component.from_block(fit.theta[:, 0])
        return [start]

    def boundary(self, values: Values) -> str | None:
        """One mode at its limit law leaves the unit's MTTF finite, so long as another ends the life."""
        reason = super().boundary(values)
        is_ended = reason == "limit" and np.isfinite(self.life(values, self.evidence.centre).mean())
        return None if is_ended else reason
