"""The examples that end each command's help. They run as they stand, in this order."""

from __future__ import annotations

import textwrap

_MOTOR = "relfit life imotor --stress temp_c=arrhenius --use temp_c=130"
_SAVED_MOTOR = {"fit an accelerated test, and keep it": f"{_MOTOR} --save motor.json"}

EXAMPLES = {
    "life": {
        "field failures, with a report; your own file goes in place of genfan": (
            "relfit life genfan --report fans.html"
        ),
        "the time by which 5% fail, at worst": "relfit life genfan --b-life 5 --sided lower",
        "an accelerated test": _MOTOR,
    },
    "counts": {
        "one lot": "relfit counts --units 26980 --edh 2763317240 --failures 12",
        "a qualification table": "relfit counts synthetic_qualification --use-temp 55 --ea 0.7",
        "the MTBF from total hours": "relfit counts --edh 8000 --failures 3 --sided lower",
    },
    "degradation": {
        "lamps that fail below 70": "relfit degradation synthetic_leds --lower 70",
        "the life left to each specimen": "relfit degradation fatigue --upper 1.7778 --remaining",
    },
    "forecast": {"spares for the next 2,000 h": "relfit forecast genfan --ahead 2000 --sided upper"},
    "standby": {
        "one spare for a part of 1,000 FIT, on a mission of ten years": "relfit standby --rate 1e-6 --at 87600"
    },
    "parts": {"a parts list, over five years": "relfit parts buck_converter --at 43800"},
    "plan": {"the units that show an MTTF of 100,000 h in 1,000 h": "relfit plan --mttf 100000 --hours 1000"},
    "design": {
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
        return " \\\n      ".join(textwrap.wrap(text, 72, break_on_hyphens=False))

    return "examples:\n" + "\n".join(f"  # {about}\n  {command(text)}" for about, text in examples.items())


def overview() -> dict[str, str]:
    """The first example of the three main commands."""
    return dict(next(iter(EXAMPLES[name].items())) for name in ("life", "counts", "degradation"))
