"""relfit degradation: life from drifting readings, checked on a control lot."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import relfit
from relfit.cli import fitting, options
from relfit.cli.reading import add_reading, reading_arguments
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.degradation import DegradationComparison
    from relfit.results.result import Result

# The library's names, written out so that --help loads no numerical code. A test holds the two alike.
SHAPES = (
    "linear", "exponential", "power", "logarithmic", "levelling", "growth", "paris", "stretched", "s-curve",
    "gompertz", "root-and-line", "transient", "transient-exponential", "two-rates", "knee", "linear-knee",
    "two-slopes", "two-slopes-exponential",
)  # fmt: skip
# The options that shape a model, and so cannot change once it is saved.
_TERMS = ("mean_terms", "sd_terms")
_TRAINING = ("initial", "baseline", "since", "section", *_TERMS, "path", "time_power", "replicates")
GOES_WITH = {"relative": ("upper", "lower")}


def _limit(text: str) -> tuple[float, bool]:
    """The limit, and whether it was written as a percentage."""
    return options.fraction(text), text.endswith("%")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "training readings, a bundled name, or a saved model (.json)"
    parser.add_argument("file", metavar="FILE", help=about)
    group = options.Group(parser, "the question")
    group.several("--upper", None, "failure is a reading above this; or 110%%", type=_limit)
    group.several("--lower", None, "or below this; 70%% is of the initial value", type=_limit)
    group.switch("--relative", "limits are multiples of the initial value")
    group.value("--control", "FILE", "a lot to predict from its readings at time 0")
    about = "the life left to each specimen, from all its readings so far; of the --control lot, if given"
    group.switch("--remaining", about)
    fitting.add_questions(parser)
    group = options.Group(parser, "models")
    about = (
        "a shape, as in --path; or moments, conditional, paths, wiener, gamma or inverse-gaussian; a "
        "process with -power, such as wiener-power, fits a power of time; default: the shapes that the "
        "readings allow; lots takes the lots to differ, whatever their test says"
    )
    group.repeated("--model", None, about)
    group.value("--path", "SHAPE", f"the shape of the drift: {', '.join(SHAPES)}")
    about = "each specimen starts at its first reading, as where cycles count from 1"
    group.word("--baseline", None, about, choices=("first",))
    group.number("--since", "TIME", "fit only the readings from this time on")
    group.number("--initial", "VALUE", "the start, where none was read")
    group.value("--section", None, "for moments: normal, lognormal or weibull; default: from the data")
    terms = "constant, m0, s0, sqrt_m0_over_s0, sqrt_t, t, ln_t, t_power"
    group.several("--mean-terms", "TERM", f"for moments: {terms}; or each as TERM=COEFFICIENT", type=str)
    group.several("--sd-terms", "TERM", "likewise, for the deviation", type=str)
    group.number("--time-power", "Q", "for processes: time scale t^Q")
    group.value("--replicates", "N", "the draws behind an interval; default: 500", type=int)
    options.add_bayes(parser, "cv (of the rate between specimens), ea or a stress column")
    options.add_stress(parser)
    options.add_uncertainty(parser)
    options.add_groups(parser)
    add_reading(parser, degradation=True)
    options.add_output(parser)


def _limits(args: argparse.Namespace) -> tuple[dict[str, Any], bool]:
    """The `upper` and `lower` arguments, and whether they are relative."""
    sides = {"upper": args.upper or [], "lower": args.lower or []}
    percent = {flag for given in sides.values() for _, flag in given}
    if len(percent) > 1 and not args.relative:
        raise RelfitError("some limits are percentages and some are not; write them all one way")
    limits = {side: [value for value, _ in given] or None for side, given in sides.items()}
    return limits, args.relative or True in percent


def _training(args: argparse.Namespace) -> dict[str, Any]:
    given = options.given(args, *_TRAINING)
    for name in given.keys() & _TERMS:
        terms = [term.strip() for text in given[name] for term in text.split(",")]
        published = any("=" in term for term in terms)
        given[name] = options.number_pairs(options.flag(name), terms) if published else terms
    return given


def _from_saved(args: argparse.Namespace, question: dict[str, Any]) -> DegradationComparison:
    from relfit.degradation import DegradationComparison, DegradationFit, MomentLaws

    saved, (limits, relative) = relfit.load(args.file), _limits(args)
    lot = args.control and relfit.read_degradation(args.control, **reading_arguments(args))
    if isinstance(saved, MomentLaws):
        if not args.control:
            raise RelfitError(
                f"{args.file} holds laws and no readings; add --control FILE, the lot to predict"
            )
        laws = {"section": "normal", "mean_terms": saved.mean, "sd_terms": saved.sd}
        question |= laws | _training(args) | limits | {"relative": relative} | options.given(args, "seed")
        return relfit.compare_degradation(lot, "moments", control=lot, **question)
    if isinstance(saved, DegradationFit):
        saved = DegradationComparison.of(saved)
    if not isinstance(saved, DegradationComparison):
        raise RelfitError(f"{args.file} holds no degradation model; open it with relfit show")
    for name in (*_TRAINING, "stress", "fix", "ea", "temp_unit", "prior", "bayes", "by"):
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise RelfitError(f"{options.flag(name)} cannot change a saved model; fit the readings again")
    if (args.upper or args.lower or relative) and relative != saved.training.relative:
        kind = "relative limits, such as 70%" if saved.training.relative else "absolute limits"
        raise RelfitError(f"the model in {args.file} was trained for {kind}; give those, or fit it again")
    use = options.number_pairs("--use", args.use)
    if saved.training.laws and not use and saved.fits[0].condition is None:
        raise RelfitError(f"the model depends on stress; add --use {saved.training.laws.columns[0]}=VALUE")
    return saved.ask(control=lot, use=use, models=args.model, **limits, **question)


def run(args: argparse.Namespace) -> Result:
    from relfit.stress.laws import columns_named

    if args.by and (args.control or args.remaining):
        raise RelfitError(
            "--by gives each group's life only; drop --control and --remaining, or fit one group"
        )
    question = options.given(args, "confidence", "sided") | fitting.questions(args)
    question |= {"remaining": True} if args.remaining else {}
    if args.file.lower().endswith(".json"):
        return _from_saved(args, question)
    stress, (limits, relative) = options.stress_arguments(args), _limits(args)
    named = columns_named(stress.get("stress"), args.by)
    data = relfit.read_degradation(args.file, **named, **reading_arguments(args))
    asked = {"relative": relative, **options.given(args, "seed"), **limits, **question, **stress}
    asked |= options.bayes_arguments(args) | _training(args)
    if args.by:
        return relfit.fit_degradation_groups(data, args.by, args.model, jobs=args.jobs, **asked)
    # The two files are alike in form, but not in length.
    reading = {name: value for name, value in reading_arguments(args).items() if name != "rows"}
    control = args.control and relfit.read_degradation(args.control, **reading)
    return relfit.compare_degradation(data, args.model, control=control, **asked)
