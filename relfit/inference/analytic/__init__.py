"""The fast path for one family whose location is linear in the stresses.

Here, and nowhere else, θ is [location, slopes…, sharpness] by position. That fixed form is what allows
analytic derivatives, thousands of refits at once, and exact intervals.
"""
