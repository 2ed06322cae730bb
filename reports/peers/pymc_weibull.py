"""The plain PyMC script that a user would write for a censored Weibull fit. The benchmark times it whole."""

import sys

import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import gamma

fans = pd.read_csv(sys.argv[1])
time = fans["time"].to_numpy(float)
with pm.Model():
    shape, scale = pm.LogNormal("shape", 0, 1), pm.LogNormal("scale", np.log(time.max()), 3)
    stop = np.where(fans["status"] == "failed", np.inf, time)
    pm.Censored("life", pm.Weibull.dist(shape, scale), lower=None, upper=stop, observed=time)
    posterior = pm.sample(random_seed=1, progressbar=False).posterior
print(np.median(posterior["scale"] * gamma(1 + 1 / posterior["shape"])))
