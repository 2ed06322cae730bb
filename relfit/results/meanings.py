"""What each warning means, in a clause: for where its own message would be too long."""

from __future__ import annotations

# After these, no first sentence can stand alone.
OBJECTIONS = {
    "doubtful_reading": "the file may have been misread",
    "repeated_lots": "some rows may be read-outs of the same units",
    "percent_as_fraction": "a percent looks like a fraction",
    "fit_understated": "the hours are taken as planned, not as really run",
    "status_inverted": "failed and censored look swapped",
    "column_matters": "a column that the model ignores explains life",
    "stress_ignored": "a stress is ignored",
    "law_misfit": "the stress law does not fit",
    "modes_ignored": "the failure modes are pooled",
    "rounded_times": "the times look rounded",
    "risky_extrapolation": "a law with extra terms is carried beyond the test",
    "close_optima": "two unlike fits are nearly as good",
    "not_converged": "the sampling has not converged",
}
_OTHERS = {
    "assumed_cv": "the spread is assumed",
    "at_boundary": "the model's extra part is not needed",
    "best_fits_poorly": "the best family fits poorly",
    "dead_on_arrival": "failures at time 0 were set aside",
    "extrapolation": "the answer lies beyond the ages or the failed fraction seen",
    "families_disagree": "families that fit alike give very different MTTFs",
    "fast_specimens": "a few specimens drift far faster than the rest",
    "few_failures": "the failures are so few that an interval may miss more often than it states",
    "few_readouts": "the read-outs are too few to show the shape of the drift",
    "few_specimens": "the specimens are few, so the spread is rough",
    "infinite_mean": "the mean life is infinite under some model",
    "initially_outside": "some specimens are outside the limits at time 0",
    "interval_fallback": "an interval is not of the kind asked for",
    "lots_differ": "the lots differ, so the answer is for a unit from a new lot",
    "lots_may_differ": "the interval allows for a difference between lots",
    "missing_readings": "missing readings were set aside",
    "models_disagree": "shapes that fit alike give very different lives",
    "no_drift": "the readings show no clear drift",
    "not_applicable": "some models do not suit the readings",
    "not_fitted": "a model could not be fitted",
    "outlier": "a reading far off its path was set aside",
    "poor_fit": "the usual models fit badly",
    "prior_sensitive": "the prior decides much of the answer",
    "readout_offset": "at some read-out all readings are off together",
    "richer_model": "the answer rests on more than one distribution",
    "shape_differs": "the spread changes with stress",
    "small_training_lot": "the lot is small for the laws m(t) and s(t)",
    "stress_extrapolation": "the use condition lies outside the tested stresses",
    "terms_dropped": "the laws m(t) and s(t) lack some of their terms",
    "unbounded": "some model gives the MTTF only a lower bound",
    "unidentified": "some model has no estimate",
}


def meaning(code: str) -> str:
    return (OBJECTIONS | _OTHERS).get(code, f"there is a doubt ({code.replace('_', ' ')})")
