"""Write synthetic_leds.csv: light output that rises by about 4% early on, and then decays exponentially.

The true median life to 70% is about 24,800 h.
"""

from pathlib import Path

import numpy as np
import pandas as pd

UNITS, TIMES = 20, np.arange(11) * 1000


def readings() -> pd.DataFrame:
    random = np.random.default_rng(2)
    rise, rate = 0.04 * random.lognormal(0, 0.25, (UNITS, 1)), 1.6e-5 * random.lognormal(0, 0.2, (UNITS, 1))
    output = 100 * (1 - rise * np.expm1(-TIMES / 1000)) * np.exp(-rate * TIMES)
    output += random.normal(0, 0.3, output.shape) * (TIMES > 0)
    unit = np.arange(1, UNITS + 1).repeat(len(TIMES))
    return pd.DataFrame({"unit": unit, "time": np.tile(TIMES, UNITS), "value": output.ravel().round(2)})


if __name__ == "__main__":
    readings().to_csv(Path(__file__).with_suffix(".csv"), index=False)
