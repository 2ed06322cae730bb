"""Tables 1 and 2 of Kofanov and Strelnikov, beside relfit's figures."""

from __future__ import annotations

from common import publish, table

import relfit
from relfit.data.source import HOURS_PER_YEAR
from relfit.distributions import FAMILIES

FACTORS = {150: 258, 140: 162, 135: 128, 125: 77, 100: 20}
YEARS = {
    1.0: {"exponential": 22830, "weibull": 22830, "lognormal": 264, "dm": 228, "dn": 167},
    0.8: {"exponential": 22830, "weibull": 5275, "lognormal": 155, "dm": 128, "dn": 115},
}
COUNTS = relfit.Counts(units=26980, edh=2763317240, failures=12)
ROUNDED = relfit.Handbook(probability=0.00044, hours=102420)


def years(data: object, name: str, **spread: float) -> float:
    return relfit.fit(data, name, **spread).mttf().value / HOURS_PER_YEAR


def main() -> None:
    factors = relfit.acceleration_factor(
        {"temp_c": "arrhenius"}, fixed={"temp_c": 0.7}, test={"temp_c": list(FACTORS)}, use={"temp_c": 55}
    )
    rows = []
    for cv, printed in YEARS.items():
        for name, figure in printed.items():
            mttf = relfit.fit(COUNTS, name, cv=cv).mttf()
            value, lower, upper = (
                f"{hours / HOURS_PER_YEAR:,.1f}" for hours in (mttf.value, mttf.lower, mttf.upper)
            )
            rows.append(
                [
                    cv,
                    FAMILIES[name].label,
                    f"{figure:,}",
                    value,
                    f"{lower} to {upper}",
                    f"{years(ROUNDED, name, cv=cv):,.1f}",
                ]
            )
    rate = relfit.compare(COUNTS).fit_rate
    publish(
        __file__,
        "MTTF from test counts: Kofanov and Strelnikov",
        "## Table 1: Arrhenius factors at 0.7 eV, to 55 °C",
        table(
            ["Test (°C)", "Paper", "relfit"],
            [[t, FACTORS[t], f"{factor:.1f}"] for t, factor in zip(FACTORS, factors, strict=True)],
        ),
        "relfit takes k = 8.617333e-5 eV/K and 0 °C = 273.15 K.",
        "## Table 2: MTTF in years, from 12 failures in 26,980 units and 2,763,317,240 device-hours",
        table(["cv", "Family", "Paper", "relfit", "Exact 90% interval", "relfit, F = 0.00044"], rows),
        "The paper rounds the failed fraction to 0.00044, as the last column does, "
        "and reads DN quantiles from tables.",
        f"Its 22,830 years are 1/(5 FIT). These counts give {rate['value']:.3f} "
        "FIT, with chi-square upper bounds of "
        f"{rate['upper_60']:.3f} at 60% and {rate['upper_90']:.3f} at 90%.",
        "Its Weibull figure at 0.8 takes the shape as 1/0.8, which is not a cv of 0.8: that gives "
        f"{years(ROUNDED, 'weibull', shape=1.25):,.0f}.",
        "Its DM figure at 0.8 does not follow either way: ν = 0.8 gives "
        f"{years(COUNTS, 'dm', shape=0.8):.1f}, and cv = 0.8 "
        f"gives {years(COUNTS, 'dm', cv=0.8):.1f}.",
    )


if __name__ == "__main__":
    main()
