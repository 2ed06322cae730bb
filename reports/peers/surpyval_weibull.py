"""The script that a user would write in place of relfit: read a table, and fit one Weibull."""

import sys

import pandas as pd
import surpyval

table = pd.read_csv(sys.argv[1])
print(surpyval.Weibull.fit(table["time"].to_numpy(), c=(table["status"] != "failed").to_numpy(int)).mean())
