"""The examples that end each command's help. They run as they stand, in this order."""

from __future__ import annotations

import re
import textwrap

_MOTOR = "relfit life imotor --stress temp_c=arrhenius --use temp_c=130"
_SAVED_MOTOR = {"fit an accelerated test, and keep it": f"{_MOTOR} --save motor.json"}

EXAMPLES = {
    "app": {"open the page": "relfit app", "with a file already on it": "relfit app genfan"},
    "check": {
        "the columns, the first rows, any doubts, and the command to run next": "relfit check genfan",
        "some of the rows, as a tidy table": "relfit check imotor --where temp_c=170 --export tidy.csv",
    },
    "life": {
        "field failures, with a report; your own file goes in place of genfan": (
            "relfit life genfan --report fans.html"
        ),
        "the time by which 5% fail, at worst": "relfit life genfan --b-life 5 --sided lower",
        "an accelerated test": _MOTOR,
    },
    "counts": {
        "the counts of one lot": "relfit counts --units 26980 --edh 2763317240 --failures 12",
        "a qualification table": "relfit counts synthetic_qualification --use-temp 55 --ea 0.7",
        "the MTBF from total hours": "relfit counts --edh 8000 --failures 3 --sided lower",
    },
    "degradation": {
        "lamps that fail below 70": "relfit degradation synthetic_leds --lower 70",
        "the life left to each specimen": "relfit degradation fatigue --upper 1.7778 --remaining",
    },
    "repairs": {
        "a fleet's log, and the repairs in its next 2,000 h": "relfit repairs synthetic_repairs --ahead 2000",
        "each site by itself": "relfit repairs synthetic_repairs --by site",
    },
    "forecast": {
        "spares for the next 2,000 h": "relfit forecast genfan --ahead 2000 --sided upper",
        "failures under warranty, with new units in each period": (
            "relfit forecast genfan --ahead 6000 --period 1000 --until-age 12000 --shipments 20"
        ),
    },
    "standby": {
        "a spare for a part of 1,000 FIT, over ten years": "relfit standby --rate 1e-6 --at 87600",
        "two spares, and a switch that works 95% of the time": (
            "relfit standby --mttf 50000 --dist weibull --cv 0.5 --spares 2 --switch 0.95"
        ),
    },
    "parts": {"a parts list, over five years": "relfit parts buck_converter --at 43800"},
    "plan": {
        "the units that show an MTTF of 100,000 h in 1,000 h": "relfit plan --mttf 100000 --hours 1000",
        "the hours for one repaired system": "relfit plan --mttf 800 --units 1 --failures 1 --repaired",
    },
    "design": {
        "from planning values": (
            "relfit design --dist weibull --shape 1.667 --life 2992 --gamma 90 --ea 0.726 "
            "--use-temp 50 --max-temp 120 --units 300 --hours 183"
        ),
        **_SAVED_MOTOR,
        "design the next one": "relfit design motor.json --max-temp 220 --units 60 --hours 5000",
    },
    "rating": {
        **_SAVED_MOTOR,
        "the highest temperature at which 90% last 20,000 h": (
            "relfit rating motor.json --life 20000 --gamma 90 --sided lower"
        ),
    },
    "factor": {
        "from 125 C to 55 C": (
            "relfit factor --stress temp_c=arrhenius --ea 0.7 --test temp_c=125 --use temp_c=55"
        )
    },
    "show": {**_SAVED_MOTOR, "ask it something new": "relfit show motor.json --use temp_c=120 --at 50000"},
    "datasets": {
        "list them": "relfit datasets",
        "print one, as a pattern for your file": "relfit datasets genfan",
    },
}


def epilog(examples: dict[str, str]) -> str:
    def command(text: str) -> str:
        glued = re.sub(r"(--\S+) (?!--)", "\\1~", text)  # an option stays on one line with its value
        return " \\\n      ".join(textwrap.wrap(glued, 72, break_on_hyphens=False)).replace("~", " ")

    return "examples:\n" + "\n".join(f"  # {about}\n  {command(text)}" for about, text in examples.items())


def overview() -> dict[str, str]:
    """The first example of the three main commands."""
    return dict(next(iter(EXAMPLES[name].items())) for name in ("life", "counts", "degradation"))
