"""The table of families. Each name is a file in `distributions/`.

It imports nothing, so the command can list the families without loading numpy.
"""

DEFAULT_FAMILIES = ("exponential", "weibull", "lognormal", "dn", "dm")  # compared where none is named
FAMILY_NAMES = (*DEFAULT_FAMILIES, "gamma", "loglogistic")
