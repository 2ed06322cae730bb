"""The fast path for one family whose location is linear in the stresses.

Here, and nowhere else, θ is [location, slopes…, sharpness] by position. That fixed form is what allows
analytic derivatives, thousands of refits at once, and exact intervals.

`log_times` holds the rows, `likelihood` scores them and `newton` climbs. `batch_fit` finds the maxima of many
problems at once, and `single_fit` offers one of them as a `Maximum`. `intervals` bounds a quantity of
`closed_forms` by one of `exact`, `profile`, `region` or `calibration`; the last, like `goodness`, refits
tests that `replay` simulates. A `prior` leads to a posterior by `integration`, or through `nuts_target`.
"""
