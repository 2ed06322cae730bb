"""The calls to nutpie and ArviZ, with all that differs between ArviZ 0.23 and 1."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relfit.errors import RelfitError, RelfitWarning
from relfit.library_notices import hushed_libraries
from relfit.numeric import Array, counted
from relfit.progress import showing_progress, task

CHAINS = 4
WORST_RHAT = 1.01
FEWEST_EFFECTIVE = 400
_ADVICE = "Narrow the priors or fix a parameter, and check that another seed gives the same answer."


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and effective sample size over the parameters. Integration has neither."""

    sampler: str = "integration"
    rhat: float | None = None
    ess: float | None = None
    divergences: int = 0

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def caveats(self, label: str) -> list[RelfitWarning]:
        found = {}
        if self.rhat is not None and not self.rhat <= WORST_RHAT:
            found["not_converged"] = f"the chains disagree (R-hat {self.rhat:.3f}), so do not use the result"
        if self.ess is not None and not self.ess >= FEWEST_EFFECTIVE:
            found["low_ess"] = f"only {self.ess:.0f} effective draws, so the bounds are noisy"
        if self.divergences:
            found["divergences"] = f"{counted(self.divergences, 'divergent step')}, so a tail may be missed"
        return [RelfitWarning(code, f"{label}: {problem}. {_ADVICE}") for code, problem in found.items()]


def run_nuts(model: Any, draws: int, tune: int, seed: int, progress: bool, **options: Any) -> Any:
    """The trace of a model compiled for nutpie."""
    import nutpie

    options |= {"chains": CHAINS, "progress_bar": False}
    # Left to block, nutpie would swallow Ctrl-C and return the draws so far, padded with NaN.
    running = nutpie.sample(
        model, draws=draws, tune=tune, seed=seed + 1, save_warmup=False, blocking=False, **options
    )
    try:
        with showing_progress(progress), task("sampling"):
            trace = running.wait()
    except BaseException as error:
        with suppress(Exception):  # a sampler that has failed has nothing to cancel
            running.cancel()
        if isinstance(error, RuntimeError):
            raise RelfitError(f"sampling failed ({str(error).splitlines()[0]}); {_ADVICE.lower()}") from None
        raise
    for values in map(np.asarray, trace.posterior.data_vars.values()):
        if values.shape[:2] != (CHAINS, draws) or not np.isfinite(values).all():
            raise RelfitError("sampling stopped early or broke down, so there is no posterior; run it again")
    return trace


def diagnose(chains: Array, trace: Any) -> Diagnostics:
    """For draws of shape (parameters, chains, draws), and the sampler's trace."""
    with hushed_libraries():
        import arviz

        posterior = to_arviz({"posterior": {"x": chains.reshape(len(chains), -1).T}})
        rhat = np.max(np.asarray(arviz.rhat(posterior)["x"]))
        ess = min(np.min(np.asarray(arviz.ess(posterior, method=method)["x"])) for method in ("bulk", "tail"))
    return Diagnostics(
        "nuts", float(rhat), float(ess), int(np.sum(np.asarray(trace.sample_stats["diverging"])))
    )


def to_arviz(groups: Mapping[str, Mapping[str, Array]]) -> Any:
    """An InferenceData under ArviZ 0.23, a DataTree under ArviZ 1. The draws run chain after chain."""
    groups = {
        group: {name: draws.reshape(CHAINS, -1, *draws.shape[1:]) for name, draws in variables.items()}
        for group, variables in groups.items()
    }
    with hushed_libraries():
        import arviz

        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
