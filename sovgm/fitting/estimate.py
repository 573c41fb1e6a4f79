"""The coefficients of one structure, from the training samples."""

from dataclasses import dataclass, replace

import numpy as np

from sovgm import backends
from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array, Mask
from sovgm.filters.running_weight import MEDIAN_PER_DEVIATION
from sovgm.filters.terms import Terms
from sovgm.filters.updates.rls import DEFAULT_ZETA, ZETA
from sovgm.fitting import reweighting
from sovgm.fitting.least_squares import Problem, gram_work, pass_work
from sovgm.fitting.progress import Progress
from sovgm.fitting.request import Request, Signals, Structure
from sovgm.stream.design import LARGEST_TARGET, Design
from sovgm.stream.model import Model
from sovgm.stream.tap_line import TapLine, past_length

DISCOUNTED = 0.1  # of the weight that a typical sample gets
_LARGEST_INPUT = 1e40
_RECURSION_WORK = 2e9  # samples times L^2: the most that a start may cost
_RECURSION_SAMPLES = 100_000
_USUAL_PASSES = 16


@dataclass(frozen=True)
class Estimate:
    """The model, and what it is compared with. The arrays are over the training samples."""

    model: Model
    linear: Array  # the h of the same taps without products, and with a constant
    least_squares: Array
    used: Mask  # those with a target and a whole regressor
    discounted: Mask
    weight: Array
    deviation: float
    rank: int


def location(values: Array) -> tuple[float, float]:
    """The median, and the standard deviation with rare spikes clipped."""
    values = values[np.abs(values) < _LARGEST_INPUT]
    clipped = values.clip(*np.quantile(values, [0.005, 0.995])) if len(values) else np.zeros(1)
    kept = clipped if np.ptp(clipped) or not len(values) else values
    return float(np.median(kept)), float(kept.std()) if np.ptp(kept) else 0.0


def linear_terms(terms: Terms) -> Terms:
    return Terms((terms.span,), constant=True)


def design(request: Request, structure: Structure, signals: Signals, x: Array, d: Array) -> Design:
    """The design for the training samples `x` and `d`."""
    (centre, spread), (_, output_spread) = location(x), location(d)
    algorithm_type, settings, terms = (
        request.algorithm_type,
        dict(request.settings),
        structure.terms,
    )
    if not algorithm_type.plugin:  # their default sizes are for an output of deviation 1
        for name in {"sigma", "floor"} & set(settings) - request.given:
            settings[name] = (
                "auto" if algorithm_type.name == "gm" else settings[name] * output_spread
            )
    if "zeta" not in request.given:  # a weight can have a unit, and then so has zeta
        weighting = algorithm_type.recursion(terms, settings).weighting
        typical = float(
            reweighting.weigh(weighting, np.array([0.1 * output_spread]), output_spread)[0]
        )
        settings["zeta"] = min(max(DEFAULT_ZETA * (typical or 1.0), ZETA.low), ZETA.high)
    # Moving the input's origin would add terms of lower order, unless the model has them all.
    closed = list(terms.memories) == sorted(terms.memories, reverse=True)
    return Design(
        algorithm=algorithm_type.name,
        update=algorithm_type.update.name,
        settings=settings,
        terms=terms,
        plugin=algorithm_type.plugin,
        poles=structure.poles,
        centre=centre if closed else 0.0,
        spread=spread,
        origin=replace(signals.origin, decimation=request.decimate, lead=max(0, -structure.delay)),
    )


def settling(samples: int) -> int:
    """How many of a recording's first samples a filter bank does not fit."""
    return min(50, samples // 20)


def tapped(design: Design, x: Array, d: Array) -> tuple[Array, Mask, TapLine]:
    """The taps of a recording, its usable samples, and the line after it.

    What came before the recording is unknown, so the first samples are not usable. A slow bank
    would never have any: it starts from rest, as `predict` does, and only a few are left out.
    """
    line, terms = TapLine(design), design.terms
    taps, whole = line.push(design.standardised(x), gaps=0.0)
    unknown = min(design.bank.reach, settling(len(x))) if design.poles else terms.span - 1
    whole[: terms.delay + unknown] = False
    return taps, whole & (np.abs(d) <= LARGEST_TARGET), line


def _recursive_start(
    design: Design, x: Array, d: Array, backend: str, progress: Progress
) -> tuple[Array, Array]:
    """The h after one pass of the recursion, and each sample's weight."""
    size = design.terms.size
    if backend == "auto" and len(d) * (2e-5 + 3e-10 * size**2) < backends.COMPILE_SECONDS:
        backend = "numpy"
    state = design.recursion.start(1)
    state.arrays["h"][-1] = np.nanmedian(d)
    model = Model(design, state, TapLine(design, np.full(past_length(design), np.nan)))
    weights, step = [], 32 * max(1, min(64, int(3e7 / size**2)))
    for start in range(0, len(d), step):
        weights.append(model.adapt(x[start : start + step], d[start : start + step], backend)[1])
        progress.add(_recursion_work(size, len(weights[-1])))
    return np.nan_to_num(model.peek("h")), np.concatenate(weights)


def _recursion_work(size: int, samples: int) -> float:
    return samples * (4e5 + 6.0 * size**2)


def _continuable(
    design: Design, problem: Problem, solution: reweighting.Solution, line: TapLine
) -> Model:
    """A model of the solution, from which the recursion can go on."""
    assert problem.factor is not None
    state = design.recursion.start(1)
    arrays, state.updates = state.arrays, int(problem.used.sum())
    arrays["h"][:, 0] = arrays["anchor"][:, 0] = solution.h
    arrays["P"][:, :, 0] = problem.factor.inverse()
    arrays["weight_sum"][0] = solution.weight @ problem.memory_weight
    arrays["power"][0] = arrays["peak_power"][0] = np.mean(problem.taps[0] ** 2)
    if tracker := design.recursion.weighting.tracker:
        arrays["scale"][0] = tracker.settled(solution.deviation * MEDIAN_PER_DEVIATION)
        arrays["recent"][:] = arrays["scale"] / tracker.gain
    return Model(design, state, line, float(np.abs(problem.d).max()))


def estimate(design: Design, x: Array, d: Array, backend: str) -> Estimate:
    """Fit the model, and a linear and a least-squares one to compare it with."""
    terms, forgetting = design.terms, design.settings["forgetting"]
    taps, used, line = tapped(design, x, d)
    if used.sum() <= terms.size:
        raise InputError(
            f"found {used.sum():,} usable training samples, expected more than the {terms.size:,} "
            f"coefficients of memory {terms.memory}; lower --memory, --delay, --decimate or "
            "--holdout"
        )
    weighting = design.recursion.weighting
    # With forgetting, only the recursion can tell an outlier from a sample of an earlier plant.
    started = min(len(d), _RECURSION_SAMPLES, int(_RECURSION_WORK / terms.size**2))
    started = len(d) if forgetting < 1 else started * (started >= min(len(d), 3 * terms.size))
    work = _recursion_work(terms.size, started) + 3.5 * gram_work(terms, len(d))
    work += _USUAL_PASSES * (pass_work(terms, len(d)) + pass_work(linear_terms(terms), len(d)))

    with Progress("fitting", work) as progress:
        problem = Problem(terms, taps, d, used, forgetting, progress.add)
        least_squares = problem.solve(np.ones(len(d)))
        guess, first_weights = problem.rest, np.zeros(0)
        if used[:started].any():
            guess, first_weights = _recursive_start(
                design, x[:started], d[:started], backend, progress
            )
        solution = reweighting.minimise(problem, weighting, problem.residuals(guess), guess)
        solution = replace(solution, h=problem.solve(solution.weight))  # exact, and with its P
        linear = solution.h
        if terms.order > 1:
            simpler = Problem(linear_terms(terms), taps, d, used, forgetting, progress.add)
            linear = reweighting.minimise(simpler, weighting, problem.residuals(solution.h)).h
        assert problem.factor is not None
        rank, model = problem.factor.rank(), _continuable(design, problem, solution, line)

    typical_error = np.array([solution.deviation * MEDIAN_PER_DEVIATION])
    least = DISCOUNTED * reweighting.weigh(weighting, typical_error, solution.deviation)[0]
    discounted = used & (solution.weight <= least)
    if forgetting < 1:  # the final kernels need not fit what the filter has forgotten
        discounted &= first_weights <= least
    return Estimate(
        model=model,
        linear=linear,
        least_squares=least_squares,
        used=used,
        discounted=discounted,
        weight=solution.weight,
        deviation=solution.deviation,
        rank=rank,
    )
