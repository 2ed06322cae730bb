"""Write synthetic_repairs.csv: compressors that wear, and are repaired to the state that they were in.

One expects (age / 5,500 h)^1.7 repairs, so its true MTBF at 15,000 h is about 1,600 h.
"""

from pathlib import Path

import numpy as np
import pandas as pd

SYSTEMS, SHAPE, SCALE = 12, 1.7, 5500


def log() -> pd.DataFrame:
    random, rows = np.random.default_rng(3), []
    for index, end in enumerate(random.integers(1000, 1500, SYSTEMS) * 10):
        name, site = f"C{index + 1:02}", "north" if index < SYSTEMS / 2 else "south"
        ages = end * np.sort(random.random(random.poisson((end / SCALE) ** SHAPE))) ** (1 / SHAPE)
        rows += [(name, round(age), "repair", site) for age in ages] + [(name, end, "end", site)]
    return pd.DataFrame(rows, columns=["system", "age", "event", "site"])


if __name__ == "__main__":
    log().to_csv(Path(__file__).with_suffix(".csv"), index=False)
