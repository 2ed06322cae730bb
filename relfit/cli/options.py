"""Options that several commands share, so that they are spelled and read alike."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

from relfit.data.energy import read_energy, split_unit
from relfit.errors import RelfitError
from relfit.family_names import FAMILY_NAMES

Group = argparse._ArgumentGroup
FAMILIES = FAMILY_NAMES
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


def add_groups(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many parts at once")
    group.add_argument("--by", metavar="COLUMN", help="fit each value of this column separately")
    group.add_argument("--jobs", type=int, metavar="N", help="workers for --by; -1 is one on each core")


def check_groups(args: argparse.Namespace) -> None:
    if args.jobs is not None and not args.by:
        raise RelfitError("--jobs spreads the groups of --by over workers; add --by COLUMN")


def add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--details", action="store_true", help="print every table and note, not one screen")
    group.add_argument("--json", action="store_true", help="print one JSON object in place of the text")
    group.add_argument("--report", metavar="FILE.html", help="write a self-contained report")
    group.add_argument("--save", metavar="FILE.json", help="store the result, to open it later")
    group.add_argument("--export", metavar="FILE.csv", help="write the main table as .csv or .xlsx")
    group.add_argument(
        "--overwrite",
        action="store_true",
        help="also replace a file that relfit did not write; never an input",
    )


def add_uncertainty(parser: argparse.ArgumentParser, *, methods: bool = False, random: bool = True) -> None:
    group = parser.add_argument_group("uncertainty")
    group.add_argument(
        "--confidence",
        type=number,
        metavar="P",
        help="how often an interval holds the truth; default: 0.9",
    )
    group.add_argument(
        "--sided",
        choices=("two", "lower", "upper"),
        help="two: an interval; lower or upper: one bound, to hold against a requirement; default: two",
    )
    if methods:
        group.add_argument(
            "--interval",
            choices=INTERVALS,
            metavar="METHOD",
            help="exact; calibrated (checked by replaying the test); profile (likelihood ratio); wald (quick "
            "and rough); default: auto, the best that the data allow",
        )
    if random:
        group.add_argument(
            "--seed",
            type=seed,
            help="the same seed gives the same random draws, and so the same result; default: 0",
        )


def add_stress(parser: argparse.ArgumentParser) -> Group:
    group = parser.add_argument_group("stress")
    group.add_argument(
        "--stress",
        action="append",
        metavar="COLUMN=LAW",
        help=(
            "how a column changes life: arrhenius, eyring, power, exponential or coffin-manson; factor for "
            "labels such as suppliers; for two columns, T,X=peck or T,X=black"
        ),
    )
    group.add_argument(
        "--use",
        action="append",
        metavar="COLUMN=VALUE",
        help="the stress in service, which the life is given for",
    )
    group.add_argument(
        "--fix",
        action="append",
        metavar="COLUMN=SLOPE",
        help="a known slope: Ea in eV, or -n for life ~ x^-n",
    )
    group.add_argument(
        "--ea",
        type=energy,
        metavar="EV",
        help="a known activation energy, as 0.7 or 67.5kJ/mol; short for --fix",
    )
    add_temp_unit(group)
    return group


def add_temp_unit(group: Group) -> None:
    group.add_argument(
        "--temp-unit",
        type=str.upper,
        choices=("C", "K", "F"),
        help="the unit of a temperature whose column states none",
    )


def add_numbers(parser: argparse.ArgumentParser, title: str, **helps: str) -> Group:
    """A group of options that each take one number."""
    group = parser.add_argument_group(title)
    for name, text in helps.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", type=energy if name == "ea" else number, metavar="X", help=text
        )
    return group


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that were given, so that the library's own defaults apply to the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def uncertainty(args: argparse.Namespace, *saved: Any, opposite: bool = False) -> dict[str, Any]:
    """How to bound the answer: as the options say, or else as all the `saved` results were asked.

    With `opposite`, the answer falls as life grows, so a saved lower bound on life is an upper bound on it.
    """
    from relfit.inference.estimate import OPPOSITE

    names = [name for name in ("confidence", "sided", "interval") if name in vars(args)]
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
    group = parser.add_argument_group("Bayesian inference")
    group.add_argument("--bayes", action="store_true", help="posterior medians with credible intervals")
    group.add_argument(
        "--prior", action="append", metavar="NAME=LOW:HIGH", help=f"a central 90%% range for {priors}"
    )
    if sampler:
        group.add_argument(
            "--sampler",
            choices=("auto", "nuts"),
            help="auto takes the quickest sound route; nuts always runs MCMC",
        )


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
