"""The maximum of any model, and its intervals, from the log-likelihood alone."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import special

from relfit.inference.estimate import Estimate, check_method, fallback, few_failures, tail_area
from relfit.inference.maximum import CLOSE_PEAKS, HAS_VALUE, Maximum
from relfit.inference.model import Model
from relfit.inference.numerical.extremes import highest, leap
from relfit.inference.numerical.optimiser import (
    Climb,
    Nudged,
    by_blocks,
    by_differences,
    maximise,
    positive_inverse,
)
from relfit.inference.quantity import Computed, Quantity
from relfit.numeric import Array, Floats, Ints, Mask, quiet

FLAT = 1e4  # a variance beyond this, on a parameter's own scale, marks a ridge
SAME_PEAK = 0.02  # in log-likelihood
MANY_CLUSTERS = 100  # a Wald interval is then as good as a profile one, and far quicker


def _covariance(climb: Climb, peak: int, model: Model) -> Floats:
    inside = ((climb.theta > model.bounds[0]) & (climb.theta < model.bounds[1]))[:, peak]
    return positive_inverse(climb.curvature[peak]) * np.outer(inside, inside)


@dataclass(frozen=True, eq=False)
class NumericalMaximum(Maximum):
    """`peaks` has a column for each distinct peak, the highest first, and `heights` their log-likelihoods."""

    model: Model
    failures: float
    reason: str
    peaks: Floats
    heights: Floats
    covariance: Floats
    _edges: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def none(cls, model: Model, reason: str) -> Self:
        size = len(model.parameters)
        return cls(model, 0, reason, np.full((size, 1), np.nan), np.array([np.nan]), np.eye(size))

    @classmethod
    @quiet
    def of(cls, model: Model, failures: float) -> Self:
        starts = np.hstack([model.theta(values) for values in model.starts()])
        climb = maximise(model.height, starts, *model.bounds, steps=80, near=model.derivatives)
        peaks: list[int] = []
        reasons = []
        for index in np.argsort(-climb.value):
            if peaks and climb.value[peaks[-1]] - climb.value[index] < SAME_PEAK:
                continue
            reason = model.boundary(model.values(climb.theta[:, [index]]))
            # A spike is an artefact of the density, so any true peak goes before it.
            if reason != "spike" and np.isfinite(climb.value[index]):
                peaks.append(index)
                reasons.append(reason)
        if not peaks:
            return cls.none(model, "spike" if np.isfinite(climb.value).any() else "ridge")
        best, (low, high) = peaks[0], model.bounds
        covariance = _covariance(climb, best, model)
        reason = reasons[0] or "regular"
        if reason in HAS_VALUE and not (climb.converged[best] and np.diag(covariance).max() < FLAT):
            reason = "ridge"
        thetas = model.theta(model.canonical(model.values(climb.theta[:, peaks])))
        if not np.allclose(thetas[:, 0], climb.theta[:, best]):  # the parameters have changed places
            covariance = _covariance(maximise(model.height, thetas[:, :1], low, high, steps=1), 0, model)
        return cls(model, failures, reason, np.clip(thetas, low, high), climb.value[peaks], covariance)

    @property
    def theta(self) -> Floats:
        return self.peaks[:, :1] * (1 if self.reason in HAS_VALUE else np.nan)

    @property
    def loglik(self) -> float:
        return float(self.heights[0])

    @property
    def rivals(self) -> tuple[float, ...]:
        return tuple(self.heights[1:].tolist())

    def _slack(self, score: float, theta: Floats) -> Floats:
        return self.model.height(theta) - self.loglik + score * score / 2

    def _leap(self, quantity: Nudged, start: Floats, score: float) -> tuple[Floats, Mask]:
        model, blocks = self.model, self.model.blocks
        if not blocks:
            return start, np.zeros(start.shape[1], dtype=bool)
        loglik = model.block_derivatives or by_differences(by_blocks(model.height), blocks)
        near, bounds = by_differences(quantity, blocks), np.array(model.bounds)
        return leap(near, loglik, self.loglik, score * score / 2, start, bounds, paced=blocks > 1)

    def _edge_points(self, score: float) -> Floats:
        """Points of the region: its peaks, and where each parameter is least and greatest.

        They show which way a quantity runs out, and where it is finite when it is not at the maximum.
        """
        if score not in self._edges:
            peaks = self.peaks[:, self.heights > self.loglik - score * score / 2]
            free = np.flatnonzero([each.free for each in self.model.parameters])
            line, sign, peak = (
                each.ravel() for each in np.meshgrid(free, [-1, 1], np.arange(peaks.shape[1]))
            )

            def coordinate(theta: Floats, problem: Ints) -> Floats:
                return sign[problem] * theta[line[problem], np.arange(len(problem))]

            errors = np.sqrt(np.diag(self.covariance))[line]
            width = np.where(errors > 0, np.minimum(score * errors, 1), 0.1)
            slack, centre = partial(self._slack, score), sign * peaks[line, peak]
            # Just inside the region, where `highest` can start from them.
            start, arrived = self._leap(by_blocks(coordinate), peaks[:, peak], 0.98 * score)
            edges = highest(coordinate, slack, start, centre, width, self.model.bounds, arrived).inside
            self._edges[score] = np.hstack([peaks, edges])
        return self._edges[score]

    def _proxy_points(self, proxies: tuple[Quantity, ...], score: float) -> Floats:
        if (proxies, score) not in self._edges:
            found = [self._search(proxy, score)[1] for proxy in proxies]
            self._edges[proxies, score] = np.hstack([self._edge_points(score), *found])
        return self._edges[proxies, score]

    def _over(self, quantity: Quantity, points: Floats) -> Floats:
        """(arguments, points)."""
        return np.array([quantity.take(index).link(points) for index in range(np.size(quantity.argument))])

    def _from_edges(self, known: Floats, link: Nudged, score: float) -> tuple[Floats, Floats, Mask]:
        """For the lower ends, then the upper: the signed link at each edge point; a leap from the best."""
        sign, argument = np.repeat([-1, 1], len(known)), np.tile(np.arange(len(known)), 2)
        signed = np.fmax(sign[:, None] * known[argument], -np.inf)
        start = self._edge_points(score)[:, signed.argmax(axis=1)]
        return signed, *self._leap(lambda points, at: sign[at] * link(points, argument[at]), start, score)

    def _begin(self, quantity: Quantity, score: float) -> tuple[Floats, Floats, Mask]:
        link = by_blocks(lambda theta, argument: quantity.take(argument).link(theta))
        return self._from_edges(self._over(quantity, self._edge_points(score)), link, score)

    def _search(self, quantity: Quantity, score: float) -> tuple[Floats, Floats]:
        """The least and the greatest value at each argument, and θ at each."""
        (signed, start, arrived), count = self._begin(quantity, score), np.size(quantity.argument)
        sign, centre, furthest = np.repeat([-1, 1], count), signed[:, 0], signed.max(axis=1)
        width = np.where(np.isfinite(furthest - centre), np.maximum(furthest - centre, 1e-6), 1.0)

        def link(theta: Floats, problem: Ints) -> Floats:
            return sign[problem] * quantity.take(problem % count).link(theta)

        slack = partial(self._slack, score)
        found, _, theta = highest(link, slack, start, centre, width, self.model.bounds, arrived)
        return (sign * np.fmax(found, furthest)).reshape(2, -1), theta

    def _standard_error(self, quantity: Quantity) -> Floats:
        steps = np.diag(1e-4 * np.sqrt(np.diag(self.covariance)))
        ahead, behind = self._over(quantity, self.theta + steps), self._over(quantity, self.theta - steps)
        gradient = np.where(np.diag(steps) > 0, (ahead - behind) / (2 * np.diag(steps)), 0)
        return np.sqrt(np.einsum("ai,ij,aj->a", gradient, self.covariance, gradient))

    @quiet
    def estimate(self, quantity: Quantity, confidence: float, method: str, sided: str) -> Estimate[Array]:
        check_method(method)
        tail, clusters = tail_area(confidence, sided), self.model.clusters
        if self.reason not in HAS_VALUE:
            return Estimate(np.full(np.size(quantity.argument), np.nan), confidence=confidence, sided=sided)
        value = self._over(quantity, self.theta)[:, 0]
        free = np.array([each.free for each in self.model.parameters])
        is_ample = clusters and clusters.size >= MANY_CLUSTERS and self.failures >= 2 * MANY_CLUSTERS
        wald = method == "wald" or (method == "auto" and bool(is_ample))
        wald = wald and bool(np.isfinite(value).all() and np.diag(self.covariance)[free].all())
        score = clusters.score(tail, wald=wald) if clusters else -float(special.ndtri(tail))
        used, obstacle = "wald" if wald else "profile", None
        if wald:
            bounds = value + abs(score) * self._standard_error(quantity) * [[-1], [1]]
        elif abs(score) < 1e-3:
            bounds = np.array([value, value])
        elif isinstance(quantity, Computed) and quantity.proxies:
            known = self._over(quantity, self._proxy_points(quantity.proxies, abs(score)))
            bounds = np.array([np.fmin.reduce(known, axis=1), np.fmax.reduce(known, axis=1)])
        else:
            bounds = self._search(quantity, abs(score))[0]
        # The chi-square cut-off holds only around one peak, so the interval also covers any close rival.
        if score > 0:
            close = self.peaks[:, self.heights > self.loglik - CLOSE_PEAKS]
            at_peaks = self._over(quantity, close) if close.shape[1] > 1 else value[:, None]
            bounds = np.array(
                [np.fmin(bounds[0], at_peaks.min(axis=1)), np.fmax(bounds[1], at_peaks.max(axis=1))]
            )
        if method not in ("auto", used):
            obstacle = "a Wald interval needs a finite estimate off any boundary"
            obstacle = obstacle if method == "wald" else f"this model has no {method} interval"
        lower, upper = quantity.ends(bounds if score > 0 else bounds[::-1], sided)
        caveats = fallback(used, obstacle) + few_failures(self.failures, used)
        return Estimate(quantity.natural(value), lower, upper, confidence, used, sided, tuple(caveats))
