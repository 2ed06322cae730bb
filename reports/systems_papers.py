"""The standby figures of Dolgopolov, Zayko and Mikhaylov, and the buck converter, beside relfit's."""

from __future__ import annotations

from common import publish, table

import relfit
from relfit.data.source import HOURS_PER_YEAR

TABLE_1 = {
    100_000: ("0.9996", "0.9991"),
    110_000: ("0.9995", "0.99895"),
    120_000: ("0.9994", "0.9988"),
    130_000: ("0.9993", "0.9985"),
    140_000: ("0.9991", "0.9983"),
    150_000: ("0.9990", "0.9981"),
    160_000: ("0.9989", "0.9978"),
}
PART = {"rate": 0.3e-6, "standby_ratio": 0.012}
MODULE = {"rate": 30.34e-9, "module_rate": 0.4522e-6, "module_standby_rate": 0.016e-6}


def main() -> None:
    rows = []
    for hours, (warm, hot) in TABLE_1.items():
        found = relfit.standby(**PART, at=hours)
        rows.append(
            [
                f"{hours:,}",
                warm,
                f"{found['warm']['reliability'].value:.6f}",
                hot,
                f"{found['hot']['reliability'].value:.6f}",
            ]
        )
    part, module, buck = (
        relfit.standby(**PART),
        relfit.standby(**MODULE, at=1e5),
        relfit.parts("buck_converter"),
    )
    modules = [
        [
            name,
            printed,
            f"{module[name]['reliability'].value:.6f}",
            module[name]["gamma_life"],
            module[name]["verdict"],
        ]
        for name, printed in (("warm", "0.999897"), ("hot", "0.998956"))
    ]
    publish(
        __file__,
        "Standby and parts prediction: the published figures",
        "## Table 1 of Dolgopolov, Zayko and Mikhaylov (2019): reliability at λ = 0.3e-6 per h, α = 0.012",
        table(["Hours", "Warm, paper", "Warm, relfit", "Hot, paper", "Hot, relfit"], rows),
        "The paper steps through this table, and so gives 99.9% lives of 150,000 h and "
        "100,000 h. Solved exactly they are "
        f"{part['warm']['gamma_life']} h and {part['hot']['gamma_life']} h. It prints α upside down: α "
        "is the standby rate over the operating rate.",
        "## Its part in a module, at 100,000 h",
        table(
            ["Standby", "Paper", "relfit", "99.9% life (h)", "Verdict"],
            [[str(cell) for cell in row] for row in modules],
        ),
        "## The buck converter",
        table(
            ["", "Slide", "relfit"],
            [
                ["Failures per 10⁶ h", "0.90636", f"{buck.fit.value / 1000:.5f}"],
                ["MTBF (h)", "1,103,314", f"{buck.mtbf.value:,.0f}"],
                ["MTBF (years)", "127", f"{buck.mtbf.value / HOURS_PER_YEAR:.1f}"],
            ],
        ),
        "The slide's years do not follow from its hours at 8,760 h a year.",
    )


if __name__ == "__main__":
    main()
