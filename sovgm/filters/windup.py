"""The constants of the guard against wind-up, which both back ends apply.

In a direction that the input does not excite, P grows as lambda^-n until round-off ruins the
filter. The guard watches the inflation P[i, i] * mass * level^degree(i) of each term, where
`mass` is the forgetting-weighted sum of the weights and `level` follows the input's power.
That product has no unit and is of order 1 to 100 on a rich input, so the guard leaves a
healthy filter alone at any scale of x, d or rho.

Past `LIMIT`, a rank-one shrink brings the entry back to `TARGET`. It is the update for a
measurement that says "coefficient i is what you think it is": h does not move, and the
excited directions go on tracking. The same shrink runs before a sample so large that its own
update would cancel every digit of P.
"""

import math

LIMIT = 1e10
TARGET = 1e8
FLOOR = 1e-100  # the least information assumed, which bounds P when there is none at all

# `level` moves at most by these factors per review: a spike barely lifts it, and it holds
# through a pause.
RISE = 4.0
FALL = 0.99

UNIDENTIFIED = 1e6  # an inflation that tells the user of a poor input ...
WARM_UP = 20  # ... once this many samples per coefficient have passed


def review_period(forgetting: float) -> int:
    """Samples between reviews: few enough that P at most doubles."""
    doubling = math.log(2) / -math.log(forgetting) if forgetting < 1 else math.inf
    return max(1, int(min(32, doubling)))
