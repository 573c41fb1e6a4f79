"""Finding the fastest lambda or mu at which an algorithm settles at a given floor.

The rate of a filter is mu, or 1 - lambda. As it falls, the steady state falls by about 10 dB
a decade, until the filter is too slow to settle within the samples. A ladder of rates with a few
runs shows where that slope crosses the floor, and secant steps with all runs close in on it.
"""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sovgm.base.errors import log
from sovgm.base.records import Row
from sovgm.experiment.metrics import statistics
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Curve
from sovgm.filters.volterra.terms import PerOrder
from sovgm.signals.streams import GROUP

TOLERANCE_DB = 0.15
USUAL_TRIALS = 5  # a search costs about so many curves
_AIM_DB = 0.08
_MOST_STEPS = 10
_LADDER_STEP = 0.5  # decades
_HOPELESS_DB = 2.0  # so far above the floor, no nearby rate reaches it ...
_FINE_STEP, _COARSE_STEP = 0.05, 0.3  # ... so its best is sought to fewer decades
_SLOWEST = 1e-7
_USUAL_SLOPE = 10.0  # dB a decade

Value = float | PerOrder
Simulate = Callable[[Sequence[Curve]], list[Tally]]
# A search asks for curves, is sent their steady states in dB, and returns the best rate.
Search = Generator[list[Curve], list[float], float]


def setting(curve: Curve) -> str | None:
    """The setting that decides a curve's speed."""
    return curve.rate.column if curve.rate else None


def _forgets(curve: Curve) -> bool:
    return bool(curve.rate and curve.rate.is_forgetting)


def with_value(curve: Curve, value: Value) -> Curve:
    """The curve with another lambda or mu."""
    assert curve.rate
    settings = curve.settings | {curve.rate.column: value}
    return replace(
        curve, settings=settings, filter=curve.filter.changed(curve.rate.parameter, value)
    )


def _value(curve: Curve, log_rate: float) -> Value:
    """With few digits, so that it can be typed again. Step sizes per order keep their ratios."""
    rate, given = float(f"{10**log_rate:.3g}"), curve.settings.get("mu")
    if _forgets(curve):
        return round(1 - rate, 12)
    if isinstance(given, dict):
        return PerOrder(
            {k: float(f"{rate * mu / max(given.values()):.3g}") for k, mu in given.items()}
        )
    return rate


def _fastest(curve: Curve) -> float:
    """The log of the largest rate to try. Past 1, a normalised step only gets slower again."""
    if _forgets(curve):  # a filter must remember about as many samples as it has terms
        return math.log10(min(0.5, 2 / curve.filter.terms.size))
    return 0.0 if curve.is_least_squares else 1.0


def first_trial(curve: Curve) -> Curve:
    """What is simulated first for a curve: itself, unless it has a floor to match."""
    if not (curve.floor and curve.rate):
        return curve
    return next(_search(curve, curve.floor.db))[0]


def _search(curve: Curve, target: float) -> Search:
    def at(log_rate: float, runs: int = curve.runs) -> Curve:
        return replace(with_value(curve, _value(curve, log_rate)), runs=runs)

    fastest, slowest = _fastest(curve), math.log10(_SLOWEST)
    ladder, pilot = np.arange(fastest, slowest, -_LADDER_STEP).tolist(), list[float]()
    while len(pilot) < len(ladder) and not _is_past(pilot, target):
        rungs = ladder[len(pilot) : len(pilot) + 3]
        pilot += yield [at(rate, min(GROUP, curve.runs)) for rate in rungs]
    rung = next((i for i, level in enumerate(pilot) if level <= target), int(np.argmin(pilot)))
    rate = ladder[rung]
    if rung and pilot[rung] <= target:
        rate = _between((rate, pilot[rung]), (ladder[rung - 1], pilot[rung - 1]), target)

    levels: dict[float, float] = {}
    for _ in range(_MOST_STEPS):
        (levels[rate],) = yield [at(rate)]
        following = _next_rate(levels, target, fastest)
        if following is None or any(_value(curve, following) == _value(curve, r) for r in levels):
            break
        rate = following
    met = [rate for rate, level in levels.items() if level <= target + TOLERANCE_DB]
    near = [rate for rate in met if abs(levels[rate] - target) <= _AIM_DB]
    return max(near or met) if met else min(levels, key=levels.__getitem__)


def _is_past(pilot: list[float], target: float) -> bool:
    """Whether the ladder has reached the floor, or has become too slow to get anywhere."""
    best = min(pilot, default=math.inf)
    return best <= target or (best < -6 and min(pilot[-2:]) > best + 3 and pilot[-1] > pilot[-2])


def _between(slow: tuple[float, float], fast: tuple[float, float], target: float) -> float:
    """Where the line between two (rate, level) meets the target, kept off their ends."""
    share = (target - slow[1]) / (fast[1] - slow[1]) if fast[1] < slow[1] + 30 else 0.4
    return slow[0] + min(max(share, 0.03), 0.97) * (fast[0] - slow[0])


def _next_rate(levels: Mapping[float, float], target: float, fastest: float) -> float | None:
    rates = sorted(levels)
    if under := [rate for rate in rates if levels[rate] <= target + _AIM_DB]:
        rate, faster = under[-1], rates[rates.index(under[-1]) + 1 :]
        if faster and levels[rate] >= target - _AIM_DB:
            return None
        if faster:
            return _between((rate, levels[rate]), (faster[0], levels[faster[0]]), target)
        # Even on the floor, look at a faster rate: a filter that is too slow may end there too.
        return min(fastest, rate + max(0.03, min(0.5, (target - levels[rate]) / _USUAL_SLOPE)))
    # All are above the floor: go towards it, and otherwise down to the lowest level there is.
    place = min(range(len(rates)), key=lambda index: levels[rates[index]])
    rate, step = rates[place], min(0.25, max(0.01, (levels[rates[place]] - target) / _USUAL_SLOPE))
    if place == 0:
        return max(math.log10(_SLOWEST), rate - step)
    if place == len(rates) - 1:
        return min(fastest, rate + step)
    wider = max(rates[place - 1], rates[place + 1], key=lambda other: abs(other - rate))
    is_hopeless = levels[rate] > target + _HOPELESS_DB
    finest = _COARSE_STEP if is_hopeless else _FINE_STEP
    return (rate + wider) / 2 if abs(wider - rate) > finest else None


def _level(curve: Curve, tally: Tally) -> float:
    assert curve.floor
    level, _ = statistics.Averages(curve, tally).steady(curve.floor.metric)
    return math.inf if tally.diverged or level is None else level


def matched(curves: Sequence[Curve], simulate: Simulate) -> list[Curve]:
    """The curves, with the value found for each that has a floor. All searches go in step."""
    searches = {
        index: _search(curve, curve.floor.db)
        for index, curve in enumerate(curves)
        if curve.floor and curve.rate
    }
    if searches:
        log.info("Matching the floors of %d curves", len(searches))
    result, asked = list(curves), {index: next(search) for index, search in searches.items()}
    while asked:
        tallies = iter(simulate([curve for trials in asked.values() for curve in trials]))
        for index, trials in list(asked.items()):
            try:
                asked[index] = searches[index].send(
                    [_level(each, next(tallies)) for each in trials]
                )
            except StopIteration as end:
                result[index] = with_value(curves[index], _value(curves[index], end.value))
                del asked[index]
    return result


def note(curve: Curve, row: Row) -> str:
    """Why a curve with this summary is not at its floor, or nothing."""
    if not curve.floor:
        return ""
    level, floor = row[f"{curve.floor.metric}_db"], curve.floor.db
    if not curve.rate:
        return "not matched: it has no setting mu, nor a forgetting factor"
    if level is None or level > floor + TOLERANCE_DB:
        return f"cannot reach {floor:g} dB in these samples: this is its best"
    if level < floor - TOLERANCE_DB:
        return f"under {floor:g} dB even at its fastest stable {curve.rate.column}"
    return ""
