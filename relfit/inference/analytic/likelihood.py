"""The one likelihood: exact, right-, left- and interval-censored rows, with left truncation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from relfit.distributions import Distribution
from relfit.distributions.derivatives import Derivatives, log1mexp
from relfit.inference.analytic.log_times import LogTimes
from relfit.numeric import Array, quiet

# Rows are taken this many at a time, so that the temporaries stay in the processor's cache.
CHUNK = 8192
_RESOLVED = -1e-100  # a log survival nearer to 0 is about to lose the lower tail

Kind = Literal["exact", "right", "left", "interval"]


def _difference(larger: Derivatives, smaller: Derivatives) -> Derivatives:
    """ln(eᵃ − eᵇ)."""
    gap = smaller.value - larger.value
    q = 1 / np.expm1(-gap)
    smaller = smaller.where(q > 0, larger)  # a negligible end may have overflowed
    p = 1 + q
    by_z, by_s = larger.z - smaller.z, larger.s - smaller.s
    q_z, q_s = q * by_z, q * by_s
    return Derivatives(
        larger.value + log1mexp(gap),
        larger.z + q_z,
        larger.s + q_s,
        p * larger.zz - q * smaller.zz - q_z * (p * by_z),
        p * larger.zs - q * smaller.zs - q_z * (p * by_s),
        p * larger.ss - q * smaller.ss - q_s * (p * by_s),
    )


def _interval_terms(family: type[Distribution], low: Array, high: Array, s: Array) -> Derivatives:
    later = family.z_logsf(high, s)
    terms = _difference(family.z_logsf(low, s), later)
    resolved = later.value < _RESOLVED
    if resolved.all():
        return terms
    return terms.where(resolved, _difference(family.z_logcdf(high, s), family.z_logcdf(low, s)))


def _interval_values(family: type[Distribution], low: Array, high: Array, s: Array) -> Array:
    larger, smaller = family.log_surviving(low, s), family.log_surviving(high, s)
    if not (resolved := smaller < _RESOLVED).all():
        larger = np.where(resolved, larger, family.log_failed(high, s))
        smaller = np.where(resolved, smaller, family.log_failed(low, s))
    return larger + log1mexp(smaller - larger)


class Block(NamedTuple):
    """Rows of one kind. `time` has two lines for intervals, one otherwise."""

    kind: Kind
    time: Array
    weight: Array
    x: Array
    owner: Array

    def select(self, rows: Array) -> Block:
        owner = None if self.owner is None else self.owner[rows]
        return Block(self.kind, self.time[:, rows], self.weight[rows], self.x[:, rows], owner)

    def _arguments(self, theta: Array) -> tuple[Array, ...]:
        """z at each time, then s. Each z is (rows,), or (columns, rows) where one sample meets several θ."""
        if self.owner is not None:
            own = theta.take(self.owner, axis=1)
        else:
            own = theta[:, 0] if theta.shape[1] == 1 else theta[:, :, None]
        location, s = own[0], own[-1]
        for slope, x in enumerate(self.x, start=1):
            location = location + own[slope] * x
        z = self.time[0] - location
        return (z, self.time[1] - location, s) if self.kind == "interval" else (z, s)

    def terms(self, family: type[Distribution], theta: Array) -> Derivatives:
        """Each row's log-likelihood, with its derivatives."""
        if self.kind == "interval":
            return _interval_terms(family, *self._arguments(theta))
        z, s = self._arguments(theta)
        if self.kind == "exact":
            return family.z_logpdf(z, s)
        return family.z_logsf(z, s) if self.kind == "right" else family.z_logcdf(z, s)

    def values(self, family: type[Distribution], theta: Array) -> Array:
        """The same without derivatives, which can cost ten times as much."""
        if self.kind == "interval":
            return _interval_values(family, *self._arguments(theta))
        kernels = {"exact": family.log_density, "right": family.log_surviving, "left": family.log_failed}
        return kernels[self.kind](*self._arguments(theta))


def _kinds(logs: LogTimes) -> Iterator[tuple[Kind, Array, tuple[Array, ...], int]]:
    """Each kind of term: its rows, its times, and its sign."""
    low, high = logs.low, logs.high
    started = low > -np.inf
    yield "exact", logs.exact, (low,), 1
    yield "right", started > logs.failed, (low,), 1
    inspected = logs.failed ^ logs.exact
    if inspected.any():
        yield "left", inspected > started, (high,), 1
        yield "interval", inspected & started, (low, high), 1
    if logs.entry is not None:  # truncation divides by the survival at entry
        yield "right", logs.entry > -np.inf, (logs.entry,), -1


def _lines(block: Block, family: type[Distribution], theta: Array) -> Array:
    """What is summed over the rows: the terms, then their products with the stresses."""
    terms = block.terms(family, theta)
    lines = list(terms)
    if len(block.x):
        lines += [term * x for term in (terms.z, terms.zs, terms.zz) for x in block.x]
        lines += [terms.zz * x * other for i, x in enumerate(block.x) for other in block.x[: i + 1]]
    return np.array(lines)


@cache
def _layout(slopes: int) -> tuple[Array, Array]:
    """Where the sums of `Likelihood._sums` go in the value, the gradient and the Hessian, and their signs."""
    size = slopes + 2
    gradient = np.array([1, *range(6, 6 + slopes), 2])
    hessian = np.empty((size, size), dtype=int)
    hessian[-1] = hessian[:, -1] = [4, *range(6 + slopes, 6 + 2 * slopes), 5]
    hessian[0, :-1] = hessian[:-1, 0] = [3, *range(6 + 2 * slopes, 6 + 3 * slopes)]
    rows, columns = np.tril_indices(slopes)
    hessian[rows + 1, columns + 1] = hessian[columns + 1, rows + 1] = 6 + 3 * slopes + np.arange(len(rows))
    sign = np.array([-1.0] * (size - 1) + [1.0])  # z falls as the location rises
    signs = np.concatenate([[1.0], sign, np.outer(sign, sign).ravel()])
    return np.concatenate([[0], gradient, hessian.ravel()]), signs[:, None]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of the log times, with its gradient and Hessian.

    A sample of one problem can be evaluated at any number of columns of θ.
    """

    family: type[Distribution]
    blocks: tuple[Block, ...]
    problems: int | None  # None for one problem

    @classmethod
    def of(cls, family: type[Distribution], logs: LogTimes) -> Likelihood:
        blocks = []
        for kind, mask, times, sign in _kinds(logs):
            rows = mask.nonzero()[0]
            if len(rows):
                owner = None if logs.owner is None else logs.owner[rows]
                time = np.array([each[rows] for each in times])
                blocks.append(Block(kind, time, sign * logs.weight[rows], logs.x[:, rows], owner))
        return cls(family, tuple(blocks), None if logs.owner is None else logs.problems)

    def take(self, keep: Array) -> Likelihood:
        """Only the problems where `keep` holds."""
        if self.problems is None:
            return self
        renumber = np.cumsum(keep) - 1
        kept = (block.select(keep[block.owner].nonzero()[0]) for block in self.blocks)
        blocks = tuple(block._replace(owner=renumber[block.owner]) for block in kept if len(block.owner))
        return Likelihood(self.family, blocks, int(renumber[-1]) + 1)

    def _chunks(self, columns: int) -> Iterator[Block]:
        step = max(CHUNK // columns, 1) if self.problems is None else CHUNK
        for block in self.blocks:
            if len(block.weight) <= step:
                yield block
            else:
                yield from (block.select(slice(at, at + step)) for at in range(0, len(block.weight), step))

    def _sums(self, theta: Array, count: int) -> Array:
        sums = np.zeros((count, theta.shape[1]))
        for block in self._chunks(theta.shape[1]):
            stacked = (
                block.values(self.family, theta)[None] if count == 1 else _lines(block, self.family, theta)
            )
            if block.owner is None:
                sums += (stacked @ block.weight).reshape(count, -1)
            else:
                first = np.concatenate([[True], block.owner[1:] != block.owner[:-1]]).nonzero()[0]
                stacked *= block.weight
                sums[:, block.owner[first]] += np.add.reduceat(stacked, first, axis=1)
        return sums

    def __call__(self, theta: Array) -> Array:
        """The value, the gradient and the flattened Hessian, one under the other. See `unpack`."""
        order, signs = _layout(len(theta) - 2)
        slopes = len(theta) - 2
        return self._sums(theta, 6 + slopes * (slopes + 7) // 2).take(order, axis=0) * signs

    @quiet
    def value(self, theta: Array) -> Array:
        return self._sums(theta, 1)[0]


def unpack(packed: Array, size: int) -> tuple[Array, Array, Array]:
    """Views of the value, the gradient and the Hessian."""
    return packed[0], packed[1 : size + 1], packed[size + 1 :].reshape(size, size, -1)


@quiet
def unit_logliks(family: type[Distribution], logs: LogTimes, theta: Array) -> Array:
    """The log-likelihood of one unit of each row, for each column of θ: (columns, rows)."""
    found = np.zeros((theta.shape[1], len(logs.low)))
    for kind, rows, times, sign in _kinds(logs):
        if rows.any():
            block = Block(kind, np.array([each[rows] for each in times]), None, logs.x[:, rows], None)
            found[:, rows] += sign * block.values(family, theta)
    return found
