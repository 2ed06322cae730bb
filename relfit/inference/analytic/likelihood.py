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
    """Rows of one kind. `time` has two lines for intervals, one otherwise.

    Under stress `x` is the design, led by a line of ones. One problem has a column of it for each row. Many
    share its columns, and a row's `cell`, sorted, counts on through the columns of one problem after another.
    """

    kind: Kind
    time: Array
    weight: Array
    x: Array
    cell: Array

    @classmethod
    def of(cls, logs: LogTimes, kind: Kind, rows: Array, times: tuple[Array, ...], sign: int) -> Block:
        x, cell = None, None if logs.owner is None else logs.owner[rows]
        if len(logs.x):
            x = logs.x[:, rows] if cell is None else logs.x
            x = np.vstack([np.ones(x.shape[1]), x])
            cell = None if cell is None else cell * x.shape[1] + logs.level[rows]
        return cls(kind, np.array([each[rows] for each in times]), sign * logs.weight[rows], x, cell)

    @property
    def levels(self) -> int:
        return 1 if self.x is None else self.x.shape[1]

    def select(self, rows: Array) -> Block:
        x = self.x[:, rows] if self.x is not None and self.cell is None else self.x
        cell = None if self.cell is None else self.cell[rows]
        return Block(self.kind, self.time[:, rows], self.weight[rows], x, cell)

    def _arguments(self, theta: Array) -> tuple[Array, ...]:
        """z at each time, then s. Each z is (rows,), or (columns, rows) where one sample meets several θ."""
        if self.cell is not None:
            location = theta[0] if self.x is None else theta[:-1].T @ self.x
            location, s = location.take(self.cell), theta[-1].repeat(self.levels).take(self.cell)
        else:
            own = theta[:, 0] if theta.shape[1] == 1 else theta[:, :, None]
            location, s = own[0], own[-1]
            if self.x is not None:
                location = own[:-1].reshape(-1, *own.shape[1:2]).T @ self.x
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


def _moments(terms: Array, x: Array, weight: Array) -> Array:
    """From (terms, columns of θ, columns of `x`): the sums of each term times x, then of zz times x·xᵀ."""
    weighted, columns = x * weight, terms.shape[1]
    first = (terms.reshape(-1, x.shape[1]) @ weighted.T).reshape(len(terms), columns, -1)
    second = (terms[3, :, None] * weighted) @ x.T
    return np.concatenate([first.mT.reshape(-1, columns), second.reshape(columns, -1).T])


@cache
def _layout(size: int) -> tuple[Array, Array]:
    """Where the sums of `Likelihood._sums` go in the value, the gradient and the Hessian, and their signs."""
    locations = size - 1
    value, z, s, zz, zs, ss = np.arange(6 * locations).reshape(6, -1)
    hessian = np.empty((size, size), dtype=int)
    hessian[-1] = hessian[:, -1] = [*zs, ss[0]]
    hessian[:-1, :-1] = zz if size == 2 else ss[-1] + 1 + np.arange(locations**2).reshape(locations, -1)
    sign = np.array([-1.0] * locations + [1.0])  # z falls as the location rises
    signs = np.concatenate([[1.0], sign, np.outer(sign, sign).ravel()])
    return np.concatenate([value[:1], z, s[:1], hessian.ravel()]), signs[:, None]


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
        kinds = ((kind, mask.nonzero()[0], times, sign) for kind, mask, times, sign in _kinds(logs))
        blocks = (Block.of(logs, *each) for each in kinds if len(each[1]))
        return cls(family, tuple(blocks), None if logs.owner is None else logs.problems)

    def take(self, keep: Array) -> Likelihood:
        """Only the problems where `keep` holds."""
        if self.problems is None:
            return self
        dropped, blocks = np.cumsum(~keep), []
        for block in self.blocks:
            owner = block.cell // block.levels
            if len(rows := keep[owner].nonzero()[0]):
                kept = block.select(rows)
                blocks.append(kept._replace(cell=kept.cell - block.levels * dropped[owner[rows]]))
        return Likelihood(self.family, tuple(blocks), len(keep) - int(dropped[-1]))

    def repeated(self, times: int) -> Likelihood:
        """All the problems, several times over."""
        assert self.problems
        shift, blocks = self.problems * np.arange(times)[:, None], []
        for block in self.blocks:
            tiled = block.select(np.tile(np.arange(len(block.cell)), times))
            blocks.append(tiled._replace(cell=(block.cell + block.levels * shift).ravel()))
        return Likelihood(self.family, tuple(blocks), times * self.problems)

    def _chunks(self, columns: int) -> Iterator[Block]:
        step = max(CHUNK // columns, 1) if self.problems is None else CHUNK
        for block in self.blocks:
            if len(block.weight) <= step:
                yield block
            else:
                yield from (block.select(slice(at, at + step)) for at in range(0, len(block.weight), step))

    def _sums(self, theta: Array, count: int) -> Array:
        """Of the first `count` terms; under stress, of all six as their `_moments`."""
        (size, columns), family = theta.shape, self.family
        by_level = size > 2 and self.problems is not None
        by_row = size > 2 and count > 1 and not by_level
        lines = 6 * (size - 1) + (size - 1) ** 2 if by_row else count
        sums = np.zeros((lines, columns * (self.blocks[0].levels if by_level else 1)))
        for block in self._chunks(columns):
            terms = np.array(block.terms(family, theta) if count > 1 else [block.values(family, theta)])
            if block.cell is not None:
                first = np.concatenate([[True], block.cell[1:] != block.cell[:-1]]).nonzero()[0]
                terms *= block.weight
                sums[:, block.cell[first]] += np.add.reduceat(terms, first, axis=1)
            elif by_row:
                sums += _moments(terms.reshape(count, columns, -1), block.x, block.weight)
            else:
                sums += (terms @ block.weight).reshape(count, -1)
        if not by_level:
            return sums
        sums = sums.reshape(count, columns, -1)
        return _moments(sums, self.blocks[0].x, 1.0) if count > 1 else sums.sum(axis=2)

    def __call__(self, theta: Array) -> Array:
        """The value, the gradient and the flattened Hessian, one under the other. See `unpack`."""
        order, signs = _layout(len(theta))
        return self._sums(theta, 6).take(order, axis=0) * signs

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
            found[:, rows] += sign * Block.of(logs, kind, rows, times, sign).values(family, theta)
    return found
