"""The shapes of drift. Time is x, a share of the test's length, so the priors suit any unit of time.

Where possible a shape is written so that a bend of 0 gives the straight line. Nearly straight readings then
give a bend near 0 with a finite interval, whereas a time constant would run off to infinity.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import mul
from typing import TypeAlias

import numpy as np
from scipy import special

from relfit.errors import RelfitError
from relfit.numeric import Floats

Terms: TypeAlias = Callable[..., tuple[Floats, ...]]  # of x and the bends
Curve: TypeAlias = Callable[[Floats], Floats]  # of x
_RESERVED_NAMES = (
    *("start", "start_mean", "change", "time_scale"),
    *("noise", "relative_noise", "walk", "skew", "start_skew"),
)
STRAIGHT = ("linear", "exponential")
_END = np.ones(())  # of the test
_LARGEST_EXPONENT = 60.0  # prevents overflow; a curve this high is far past any limit
_POLE_GAP = 0.02  # closer than this to its pole, a curve continues along its tangent, to stay finite
_CORNER = 0.015  # the width over which a change of slope is rounded, so that it has a derivative


@dataclass(frozen=True)
class Bend:
    """A nonlinear parameter of a shape. It is fitted on an unbounded scale, under a wide normal prior."""

    name: str
    value: Callable[[Floats], Floats]  # from the unbounded scale to the parameter
    centre: float
    sd: float
    guesses: tuple[float, ...]  # starting values, on the unbounded scale


@dataclass(frozen=True)
class Shape:
    """y = start + Σ amplitude · term(x) / term(1). Specimens may differ in the first bend, too."""

    name: str
    formula: str
    terms: Terms
    bends: tuple[Bend, ...] = ()
    amplitudes: tuple[str, ...] = ("change",)
    proportional: bool = False  # whether the sum is the change in ln y
    one_way: bool = False  # true if a negative bend, or amplitudes of opposite signs, give another shape
    own_bend: bool = False  # always give the first bend a random effect, without testing for one
    own_pace: bool = False  # that random effect multiplies time instead, so it acts on every term
    simpler: tuple[str, ...] = STRAIGHT  # shapes that this one must fit better than, to be allowed
    function: Callable[..., Floats] | None = None  # the one that a user gave

    def change(
        self, amplitudes: Sequence[Floats], bends: Sequence[Floats], own_factor: Floats | None = None
    ) -> Curve:
        """The sum of the terms. What does not depend on x is worked out once, for searches along x.

        `own_factor` multiplies the first bend, or time. Amplitudes are changes at x = 1 without it.
        """
        weights = [each / whole for each, whole in zip(amplitudes, self.terms(_END, *bends), strict=True)]
        if own_factor is not None and not self.own_pace:
            bends, own_factor = [bends[0] * own_factor, *bends[1:]], None

        def at(x: Floats) -> Floats:
            first, *rest = map(mul, weights, self.terms(x if own_factor is None else x * own_factor, *bends))
            return sum(rest, first)

        return at

    def curve(self, start: Floats, change: Curve) -> Curve:
        return (lambda x: start * _exp(change(x))) if self.proportional else (lambda x: start + change(x))


def _exp(power: Floats) -> Floats:
    return np.exp(np.minimum(power, _LARGEST_EXPONENT))


def _off_zero(bend: Floats) -> Floats:
    """Avoids 0/0 in the terms that divide by their bend."""
    return np.where(np.abs(bend) < 1e-9, 1e-9, bend)


def _line(x: Floats) -> tuple[Floats]:
    return (x,)


def _power(x: Floats, power: Floats) -> tuple[Floats]:
    return (x**power,)


def _growth(x: Floats, bend: Floats) -> tuple[Floats]:
    bend = _off_zero(bend)
    return (np.expm1(np.minimum(bend * x, _LARGEST_EXPONENT)) / bend,)


def _levelling(x: Floats, bend: Floats) -> tuple[Floats]:
    return _growth(x, -bend)


def _logarithmic(x: Floats, bend: Floats) -> tuple[Floats]:
    bend = _off_zero(bend)
    inner = np.maximum(bend * x, _POLE_GAP - 1)
    return ((np.log1p(inner) + (bend * x - inner) / _POLE_GAP) / bend,)


def _paris(x: Floats, bend: Floats, q: Floats) -> tuple[Floats]:
    """Crack growth under Paris' law.

    `bend` is the curvature at time 0, which the readings determine far better than the time of the pole.
    """
    inverse_pole = _off_zero(bend) / (1 + q)
    share_of_pole = np.minimum(inverse_pole * x, 1 - _POLE_GAP)
    grown = np.expm1(np.minimum(-q * np.log1p(-share_of_pole), _LARGEST_EXPONENT))
    return ((grown / q + (grown + 1) * (inverse_pole * x - share_of_pole) / _POLE_GAP) / inverse_pole,)


def _stretched(x: Floats, bend: Floats, power: Floats) -> tuple[Floats]:
    return _levelling(x**power, bend)


def _s_curve(x: Floats, steepness: Floats, middle: Floats) -> tuple[Floats]:
    """A logistic curve. `middle` is steepness × the time of inflection, so steepness only rescales time."""
    return ((1 / (1 + _exp(middle - steepness * x)) - 1 / (1 + _exp(middle))) / steepness,)


def _transient(x: Floats, settling: Floats) -> tuple[Floats, Floats]:
    return x, -np.expm1(-x / settling)


def _two_rates(x: Floats, bend: Floats, settling: Floats) -> tuple[Floats, Floats]:
    return *_levelling(x, bend), _transient(x, settling)[1]


def _gompertz(x: Floats, steepness: Floats, middle: Floats) -> tuple[Floats]:
    depth = np.exp(np.minimum(middle, 6))
    return ((np.exp(-depth * np.exp(-steepness * x)) - np.exp(-depth)) / steepness,)


def _line_and_root(x: Floats) -> tuple[Floats, Floats]:
    return x, np.sqrt(x)


def _root_and_knee(x: Floats, bend: Floats) -> tuple[Floats, Floats]:
    return np.expm1(np.minimum(bend * x, _LARGEST_EXPONENT)), np.sqrt(x)


def _line_and_knee(x: Floats, bend: Floats) -> tuple[Floats, Floats]:
    return np.expm1(np.minimum(bend * x, _LARGEST_EXPONENT)), x


def _rounded_ramp(z: Floats) -> Floats:
    """ln(1 + exp(z)), several times as fast as `np.logaddexp`."""
    return np.maximum(z, np.log1p(_exp(z)))


def _two_slopes(x: Floats, corner: Floats) -> tuple[Floats, Floats]:
    after = _CORNER * (_rounded_ramp((x - corner) / _CORNER) - _rounded_ramp(-corner / _CORNER))
    return after, x - after


def _logs(*values: float) -> tuple[float, ...]:
    return tuple(np.log(values))


_POWER = Bend("power", np.exp, 0.0, 1.5, _logs(0.15, 0.3, 0.5, 0.75, 1, 1.4, 2, 3))
_RATE = Bend("bend", np.sinh, 0.0, 2.5, (-1, -0.3, 0.05, 0.3, 0.7, 1.2, 2, 3))
_STRETCHED_RATE = Bend("bend", np.sinh, 0.0, 2.0, (0.05, 0.5, 1, 2))
_LOG_RATE = Bend("bend", np.expm1, 0.0, 5.0, (-0.7, 0.05, 0.5, 1, 2, 3, 5, 7))
# q is 2/(m − 2) for Paris' exponent m, which lies between 2.5 and 6 in most metals.
_Q = Bend("q", np.exp, 0.0, 0.8, (0.0,))
_SETTLING = Bend("settling", np.exp, np.log(0.15), 1.0, _logs(0.02, 0.05, 0.1, 0.2, 0.4))
_TURN = Bend("corner", special.expit, 0.0, 1.5, tuple(np.linspace(-2, 2, 11)))
_KNEE = Bend("bend", np.exp, np.log(4), 0.7, _logs(1.5, 2.5, 4, 6, 9))


def _knee(name: str, formula: str, terms: Terms, early: str, simpler: tuple[str, ...]) -> Shape:
    return Shape(
        name, formula, terms, (_KNEE,), ("knee", early), one_way=True, own_bend=True, simpler=simpler
    )


def _and_in_logs(shape: Shape) -> tuple[Shape, Shape]:
    return shape, replace(shape, name=f"{shape.name}-exponential", proportional=True)


SHAPES = {
    shape.name: shape
    for shape in (
        Shape("linear", "x", _line, simpler=()),
        Shape("exponential", "x", _line, proportional=True, simpler=()),
        Shape("power", "x^power", _power, (_POWER,), simpler=()),
        Shape("logarithmic", "ln(1 + bend x)", _logarithmic, (_LOG_RATE,), one_way=True, simpler=()),
        Shape("levelling", "1 - exp(-bend x)", _levelling, (_RATE,), one_way=True, simpler=()),
        Shape("growth", "exp(bend x) - 1", _growth, (_RATE,), one_way=True, simpler=()),
        Shape("paris", "(1 - bend x / (1 + q))^-q - 1", _paris, (_RATE, _Q), one_way=True),
        Shape("stretched", "1 - exp(-bend x^power)", _stretched, (_STRETCHED_RATE, _POWER), one_way=True),
        Shape(
            "s-curve",
            "1 / (1 + exp(middle - steepness x))",
            _s_curve,
            (
                Bend("steepness", np.exp, np.log(4), 0.8, _logs(2, 4, 8)),
                Bend("middle", np.exp, np.log(2.5), 0.8, _logs(0.7, 1.5, 3, 5)),
            ),
            simpler=(*STRAIGHT, "growth", "levelling"),
        ),
        Shape(
            "gompertz",
            "exp(-exp(middle - steepness x))",
            _gompertz,
            (
                Bend("steepness", np.exp, np.log(2), 0.8, _logs(1, 2, 4)),
                Bend("middle", np.exp, np.log(1.3), 0.8, _logs(0.5, 1, 2, 3)),
            ),
            simpler=(*STRAIGHT, "growth", "levelling"),
        ),
        Shape("root-and-line", "x; sqrt(x)", _line_and_root, (), ("line", "root"), one_way=True),
        *_and_in_logs(
            Shape("transient", "x; 1 - exp(-x / settling)", _transient, (_SETTLING,), ("change", "transient"))
        ),
        # A transient, then a drift that may bend either way. It lets the answer allow for a bend that the
        # transient hides.
        Shape(
            "two-rates",
            "1 - exp(-bend x); 1 - exp(-x / settling)",
            _two_rates,
            (Bend("bend", np.sinh, 0.0, 1.0, (-1, 0.1, 0.6, 1.2)), _SETTLING),
            ("change", "transient"),
            own_pace=True,
            simpler=(*STRAIGHT, "levelling", "growth"),
        ),
        _knee("knee", "exp(bend x) - 1; sqrt(x)", _root_and_knee, "root", (*STRAIGHT, "power")),
        _knee("linear-knee", "exp(bend x) - 1; x", _line_and_knee, "line", STRAIGHT),
        *_and_in_logs(
            Shape(
                "two-slopes", "max(x - corner, 0); min(x, corner)", _two_slopes, (_TURN,), ("late", "early")
            )
        ),
    )
}

_ALIASES = {"line": "linear", "log": "logarithmic", "saturating": "levelling", "leveling": "levelling"}


def shape_named(name: object) -> Shape | None:
    key = str(name).lower().replace("_", "-")
    return SHAPES.get(_ALIASES.get(key, key))


def _in_user_time(function: Callable[..., Floats], span: float, x: Floats, *bends: Floats) -> tuple[Floats]:
    return (function(x * span, *bends) - function(0 * x, *bends),)


def _around_guess(guess: float, free: Floats) -> Floats:
    return guess * np.exp(free) if guess else free


def users_shape(function: Callable[..., Floats], span: float) -> Shape:
    """A shape from `function(t, name=guess, …)`, with t in the user's unit. x = 1 is the time `span`."""
    example = "write it as lambda t, tau=1000: 1 - np.exp(-t / tau), with a first guess for each parameter"
    guesses = {each.name: each.default for each in list(inspect.signature(function).parameters.values())[1:]}
    if not all(isinstance(guess, int | float) for guess in guesses.values()):
        raise RelfitError(f"a parameter of the path has no first guess; {example}")
    if taken := [name for name in guesses if name in _RESERVED_NAMES or name.endswith("_sd")]:
        raise RelfitError(f"every path already has a parameter '{taken[0]}'; give yours another name")
    bends = tuple(
        Bend(name, partial(_around_guess, guess), 0.0, 2.0, (-1, 0, 1)) for name, guess in guesses.items()
    )
    name = getattr(function, "__name__", "own").replace("<lambda>", "own")
    formula = f"{name}({', '.join(['t', *guesses])})"
    shape = Shape(name, formula, partial(_in_user_time, function, span), bends, simpler=(), function=function)
    try:
        columns = [np.full((2, 1), guess) for guess in guesses.values()]
        trial = shape.terms(np.array([[0.5, 1.0]]), *columns)[0]
    except (TypeError, ValueError) as error:
        raise RelfitError(f"the path must take numpy arrays ({error}); {example}") from None
    if not (np.isfinite(trial).all() and np.ndim(trial) and trial[..., -1].all()):
        raise RelfitError(f"the path must be finite from time 0 on, and change with time; {example}")
    return shape
