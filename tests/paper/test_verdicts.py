import math

import pytest

from sovgm.paper.verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Estimate, all_of, any_of


@pytest.mark.parametrize(
    ("value", "width", "verdict"),
    [
        (-40.3, 0.1, REPRODUCED),
        (-39.5, 0, REPRODUCED),
        (-40.45, 0.1, INCONCLUSIVE),
        (-40.55, 0.1, INCONCLUSIVE),
        (-40, 3, INCONCLUSIVE),
        (-40, None, INCONCLUSIVE),
        (math.nan, 0.1, INCONCLUSIVE),
        (-40.7, 0.1, NOT_REPRODUCED),
        (-39.3, 0.1, NOT_REPRODUCED),
    ],
)
def test_the_whole_interval_decides(value, width, verdict):
    assert Estimate(value, width).near(-40) == verdict


def test_claims_of_several_parts():
    assert all_of([REPRODUCED, REPRODUCED]) == any_of([NOT_REPRODUCED, REPRODUCED]) == REPRODUCED
    assert all_of([REPRODUCED, INCONCLUSIVE]) == any_of([INCONCLUSIVE]) == INCONCLUSIVE
    assert all_of([INCONCLUSIVE, NOT_REPRODUCED]) == any_of([NOT_REPRODUCED]) == NOT_REPRODUCED
