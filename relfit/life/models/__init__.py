"""One file a life model."""

from relfit.errors import RelfitError
from relfit.life.models.base import LifeModel
from relfit.life.models.defective import Defective
from relfit.life.models.lots import Lots
from relfit.life.models.mixture import TwoPopulations
from relfit.life.models.modes import Modes
from relfit.life.models.single import Single
from relfit.life.models.threshold import Threshold

__all__ = [
    "STRUCTURES",
    "Defective",
    "LifeModel",
    "Lots",
    "Modes",
    "Single",
    "TwoPopulations",
    "structure_named",
]

STRUCTURES: dict[str, type[LifeModel]] = {
    model.structure: model for model in (Single, Defective, TwoPopulations, Threshold, Modes, Lots)
}


def structure_named(name: str) -> type[LifeModel]:
    if str(name).lower() not in STRUCTURES:
        raise RelfitError(f"unknown model {name!r}; choose from {', '.join(STRUCTURES)}")
    return STRUCTURES[name.lower()]
