"""Reweighted zero-attracting LMS."""

from typing import Any

import numpy as np

from sovgm.base.quantities import NotNegative, Positive
from sovgm.filters.arrays import Array
from sovgm.filters.baselines import baseline


@baseline("rza_lms", label="RZA-LMS", is_update=True)
class RzaLms:
    """Reweighted zero-attracting LMS, which has a lower floor than LMS on a sparse path.

        h += mu e u - attraction sign(h) / (1 + reweight |h|)

    At reweight = 0 it is ZA-LMS. Cost: L.

    Source: Chen, Gu and Hero 2009, "Sparse LMS for system identification", Proc. IEEE ICASSP.

    >>> import sovgm
    >>> config = {"plant": {"linear": [0.8, 0, -0.4]}, "noise": {"type": "gaussian", "snr_db": 30}}
    >>> result = sovgm.run(config | {"algorithms": ["rza_lms"]}, runs=2)
    >>> result.summary[0]["emse_db"] < -20
    True
    """

    def __init__(
        self,
        terms: int,
        mu: Positive = 0.005,
        attraction: NotNegative = 1e-5,
        reweight: NotNegative = 10.0,
    ) -> None:
        self.mu, self.attraction, self.reweight = mu, attraction, reweight
        self.h = np.zeros(terms)

    def output(self, u: Array) -> Any:
        return self.h @ u

    def update(self, u: Array, e: float) -> None:
        h = self.h
        h += self.mu * e * u - self.attraction * np.sign(h) / (1 + self.reweight * np.abs(h))
