"""A step of a PyMC model that relfit computes itself. This file is slow to import."""

from __future__ import annotations

from typing import Any

import numpy as np
from pytensor import tensor
from pytensor.graph.op import Op

from relfit.inference.bayes.nuts import Density


class Outside(Op):
    """From a vector to a number and its gradient."""

    itypes, otypes = [tensor.dvector], [tensor.dscalar, tensor.dvector]

    def __init__(self, function: Density) -> None:
        self.function = function

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = map(np.asarray, self.function(inputs[0]))

    def L_op(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        return [gradients[0] * outputs[1]]

    pullback = L_op  # its name from PyMC 6 on
