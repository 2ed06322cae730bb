"""Options that several commands share, so that they are spelled and read alike."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from relfit.data.energy import read_energy, split_unit
from relfit.errors import RelfitError

ANY_TABLE = "a table, - for standard input, or a bundled data set's name"
OF_INTERVALS = ("confidence", "sided", "interval")
INTERVALS = ("auto", "calibrated", "profile", "wald", "exact")


def number(text: str) -> float:
    """A finite number: `float` alone would let 'nan' through."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; write it like 1500, 0.8 or 3e-7")
    return value


def fraction(text: str) -> float:
    """A number, or a percentage such as 99.9%."""
    value = number(text.removesuffix("%"))
    return float(Decimal(str(value)) / 100) if text.endswith("%") else value


def energy(text: str) -> float:
    """A number of eV, or one with its unit."""
    try:
        return read_energy(_number_or_text(text), "it")
    except RelfitError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except argparse.ArgumentTypeError:
        return text


def _slope(text: str) -> float | str:
    """A unit stays on, for the law to accept or refuse."""
    return text if split_unit(text)[1] else number(text)


def seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Group:
    """The options under one title of the help, with a method for each form that an option takes."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self._group = parser.add_argument_group(title)
        self.names: list[str] = []

    def value(self, option: str, metavar: str | None, about: str, **settings: Any) -> None:
        self.names.append(self._group.add_argument(option, metavar=metavar, help=about, **settings).dest)

    def switch(self, option: str, about: str) -> None:
        self.names.append(self._group.add_argument(option, action="store_true", help=about).dest)

    def word(self, option: str, metavar: str | None, about: str, **settings: Any) -> None:
        """In either case of letters."""
        self.value(option, metavar, about, type=str.lower, **settings)

    def number(self, option: str, metavar: str | None, about: str, **settings: Any) -> None:
        self.value(option, metavar, about, type=number, **settings)

    def repeated(self, option: str, metavar: str | None, about: str, **settings: Any) -> None:
        """One value each time that it is given."""
        self.value(option, metavar, about, action="append", **settings)

    def several(self, option: str, metavar: str | None, about: str, **settings: Any) -> None:
        """One value or more after the flag: numbers, unless a `type` is given."""
        self.value(option, metavar, about, action="extend", nargs="+", **{"type": number} | settings)


def add_numbers(parser: argparse.ArgumentParser, title: str, **helps: str) -> Group:
    """A group of options that each take one number."""
    group = Group(parser, title)
    for name, about in helps.items():
        group.value(flag(name), "X", about, type=energy if name == "ea" else number)
    return group


def add_groups(parser: argparse.ArgumentParser) -> None:
    group = Group(parser, "many parts at once")
    group.value("--by", "COLUMN", "fit each value of this column separately")
    group.value("--jobs", "N", "workers for --by; -1 is one on each core", type=int)


def add_output(parser: argparse.ArgumentParser) -> None:
    group = Group(parser, "output")
    group.switch("--details", "print every table and note, not one screen")
    group.switch("--json", "print one JSON object in place of the text")
    group.value("--report", "FILE.html", "write a self-contained report")
    group.value("--save", "FILE.json", "store the result, to open it later")
    group.value("--export", "FILE.csv", "write the main table as .csv or .xlsx")
    group.switch("--overwrite", "also replace a file that relfit did not write; never an input")


def add_uncertainty(parser: argparse.ArgumentParser, *, methods: bool = False, random: bool = True) -> None:
    group = Group(parser, "uncertainty")
    group.number("--confidence", "P", "how often an interval holds the truth; default: 0.9")
    about = "two: an interval; lower or upper: one bound, to hold against a requirement; default: two"
    group.value("--sided", None, about, choices=("two", "lower", "upper"))
    if methods:
        about = (
            "exact; calibrated (checked by replaying the test); profile (likelihood ratio); wald (quick "
            "and rough); default: auto, the best that the data allow"
        )
        group.value("--interval", "METHOD", about, choices=INTERVALS)
    if random:
        about = "the same seed gives the same random draws, and so the same result; default: 0"
        group.value("--seed", None, about, type=seed)


def add_stress(parser: argparse.ArgumentParser) -> Group:
    group = Group(parser, "stress")
    about = (
        "how a column changes life: arrhenius, eyring, power, exponential or coffin-manson; factor for "
        "labels such as suppliers; for two columns, T,X=peck or T,X=black"
    )
    group.repeated("--stress", "COLUMN=LAW", about)
    group.repeated("--use", "COLUMN=VALUE", "the stress in service, which the life is given for")
    group.repeated("--fix", "COLUMN=SLOPE", "a known slope: Ea in eV, or -n for life ~ x^-n")
    group.value("--ea", "EV", "a known activation energy, as 0.7 or 67.5kJ/mol; short for --fix", type=energy)
    add_temp_unit(group)
    return group


def add_temp_unit(group: Group) -> None:
    about = "the unit of a temperature whose column states none"
    group.value("--temp-unit", None, about, type=str.upper, choices=("C", "K", "F"))


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that were given, so that the library's own defaults apply to the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def uncertainty(args: argparse.Namespace, *saved: Any, opposite: bool = False) -> dict[str, Any]:
    """How to bound the answer: as the options say, or else as all the `saved` results were asked.

    With `opposite`, the answer falls as life grows, so a saved lower bound on life is an upper bound on it.
    """
    from relfit.inference.estimate import OPPOSITE

    names = [name for name in OF_INTERVALS if name in vars(args)]
    asked = [each.questions for each in saved if hasattr(each, "questions")]
    values = {name: {getattr(each, name) for each in asked} for name in names}
    kept = {name: found.pop() for name, found in values.items() if len(found) == 1}
    if opposite and "sided" in kept:
        kept["sided"] = OPPOSITE[kept["sided"]]
    return kept | given(args, *names)


def pairs(option: str, given: Sequence[str] | None) -> dict[str, str]:
    """Repeated NAME=VALUE options as a dictionary."""
    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise RelfitError(f"{option} takes NAME=VALUE, not '{text}'")
        if name in found:
            raise RelfitError(f"{option} names '{name}' twice; keep one")
        found[name] = value
    return found


def number_pairs(
    option: str, given: Sequence[str] | None, read: Callable[[str], Any] = number
) -> dict[str, float]:
    try:
        return {name: read(value) for name, value in pairs(option, given).items()}
    except argparse.ArgumentTypeError as error:
        raise RelfitError(f"{option}: {error}") from None


def condition_pairs(given: Sequence[str] | None) -> dict[str, float | str]:
    """--use takes numbers, and the levels of factors."""
    return {name: _number_or_text(text) for name, text in pairs("--use", given).items()}


def fixed_slopes(args: argparse.Namespace) -> dict[str, float]:
    return number_pairs("--fix", args.fix, _slope)


def stress_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The `stress`, `use`, `fixed` and `temp_unit` arguments of a fit; empty without --stress."""
    from relfit.stress.laws import laws_named
    from relfit.stress.term import FACTOR, THERMAL

    stress, use = pairs("--stress", args.stress), condition_pairs(args.use)
    fixed = fixed_slopes(args)
    if not stress:
        if use or fixed or args.ea is not None:
            raise RelfitError(
                "--use, --fix and --ea need a law; add --stress, such as --stress temp_c=arrhenius"
            )
        return {}
    laws = laws_named(stress)
    if args.ea is not None:
        thermal = [column for column, law in laws.items() if law in THERMAL]
        if len(thermal) != 1 or thermal[0] in fixed:
            raise RelfitError(
                "--ea needs exactly one temperature whose slope is not fixed; use --fix COLUMN=EA"
            )
        fixed[thermal[0]] = args.ea
    if not use and set(laws.values()) != {FACTOR}:
        example = " ".join(f"--use {column}=VALUE" for column in laws)
        raise RelfitError(f"--stress needs the condition in service; add {example}")
    temp_unit = args.temp_unit if set(laws.values()) & set(THERMAL) else None
    return {"stress": stress, "use": use, "fixed": fixed, "temp_unit": temp_unit}


def add_bayes(parser: argparse.ArgumentParser, priors: str, *, sampler: bool = False) -> None:
    group = Group(parser, "Bayesian inference")
    group.switch("--bayes", "posterior medians with credible intervals")
    group.repeated("--prior", "NAME=LOW:HIGH", f"a central 90%% range for {priors}")
    if sampler:
        about = "auto takes the quickest sound route; nuts always runs MCMC"
        group.value("--sampler", None, about, choices=("auto", "nuts"))


def bayes_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The `method`, `priors` and `progress` arguments of a fit."""
    priors = {}
    for name, text in pairs("--prior", args.prior).items():
        try:
            low, high = map(_slope, text.split(":"))
        except (ValueError, argparse.ArgumentTypeError):
            raise RelfitError(f"--prior takes a range, such as cv=0.5:1.2, not '{name}={text}'") from None
        priors[name] = (low, high)
    return {"method": "bayes" if args.bayes else "mle", "priors": priors, "progress": True}


def temperature(option: str, text: str, wanted: str = "C", bare: str | None = "C") -> float:
    """A temperature such as 55, 55C or 328K in the unit `wanted`. A number with no unit is in `bare`."""
    from relfit.data.temperature import from_kelvin, to_kelvin

    marked = text[-1:].upper() in ("C", "K", "F")
    unit = text[-1].upper() if marked else bare
    try:
        value = number(text[:-1].rstrip("° ") if marked else text)
    except argparse.ArgumentTypeError:
        raise RelfitError(f"{option} takes a temperature such as 55, 328K or 131F, not '{text}'") from None
    if unit is None:
        raise RelfitError(
            f"the data are in {wanted}, so {option} needs its unit; write {text}C or {text}{wanted}"
        )
    return value if unit == wanted else round(float(from_kelvin(to_kelvin(value, unit, option), wanted)), 9)


def celsius(args: argparse.Namespace, name: str) -> float | None:
    """A temperature option, if it was given. A bare number is in the unit of --temp-unit, or Celsius."""
    text = getattr(args, name)
    return None if text is None else temperature(flag(name), text, bare=args.temp_unit or "C")
