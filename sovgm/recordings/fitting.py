"""Fitting a model to a recording, and scoring it on samples that it has not seen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from sovgm.base.errors import InputError, warn
from sovgm.base.names import fold
from sovgm.base.quantities import Range
from sovgm.filters import backends, volterra
from sovgm.filters.rules import BUILT_IN, MEDIAN_PER_DEVIATION, find_rule
from sovgm.filters.state import DEFAULT_ZETA, FORGETTING, ZETA
from sovgm.filters.volterra import Array
from sovgm.recordings import refine
from sovgm.recordings.recording import Recording
from sovgm.stream.model import DECIMATION, DELAY, LARGEST_INPUT, Design, Model, usable

DISCOUNTED = 0.1  # of the weight that a typical sample gets
_OUTLIER_DEVIATIONS = 10
_CHUNK = 8192

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Request:
    """What the user asks of a fit."""

    memory: int
    algorithm: str = "gm"
    settings: Mapping[str, Any] = field(default_factory=dict)
    forgetting: float = 1.0
    delay: int = 0
    decimate: int = 1
    holdout: float = 0.25
    backend: str = "auto"

    def __post_init__(self) -> None:
        for name, allowed in (
            ("memory", volterra.MEMORY),
            ("forgetting", FORGETTING),
            ("delay", DELAY),
            ("decimate", DECIMATION),
            ("holdout", Range(0, 1, below=True)),
        ):
            object.__setattr__(self, name, allowed.read(getattr(self, name), f"--{name}"))
        find_rule(self.algorithm).settle(self.settings)


@dataclass(frozen=True)
class Scores:
    """The held-out NMSE of each model in dB, or None if there is nothing to score on."""

    second_order: float | None
    linear: float | None
    least_squares: float | None


@dataclass(frozen=True)
class Fit:
    """The arrays cover the whole recording: `training` samples, then those held out."""

    model: Model
    recording: Recording
    measured: Array
    predicted: Array
    training: int
    used: int  # the training samples that have a target and a whole regressor
    discounted: Mask
    outliers: Mask  # held-out samples that no model comes near
    scores: Scores
    scores_without_outliers: Scores
    rank: int

    @property
    def second_order_helps(self) -> bool | None:
        scores = self.scores_without_outliers
        if scores.second_order is None or scores.linear is None:
            return None
        return scores.second_order < scores.linear - 0.1


def _location(values: Array) -> tuple[float, float]:
    """The median, and the standard deviation with rare spikes clipped."""
    values = values[np.abs(values) < LARGEST_INPUT]
    clipped = values.clip(*np.quantile(values, [0.005, 0.995])) if len(values) else np.zeros(1)
    kept = clipped if np.ptp(clipped) or not len(values) else values
    return float(np.median(kept)), float(kept.std()) if np.ptp(kept) else 0.0


def _design(request: Request, x: Array, d: Array, recording: Recording) -> Design:
    (centre, spread), (_, output_spread) = _location(x), _location(d)
    for signal, size in ((recording.input, spread), (recording.output, output_spread)):
        if size < 1e-100:
            raise InputError(f"{signal}: constant in the training samples, so it shows nothing")
    rule, given = find_rule(request.algorithm), set(map(fold, request.settings))
    settings = rule.settle(request.settings)
    if rule.name in BUILT_IN:  # their default sizes are for an output of deviation 1
        for name in {"sigma", "floor"} & set(settings) - given:
            settings[name] = "auto" if rule.name == "gm" else settings[name] * output_spread
    design = Design(
        *(rule.name, settings, request.memory, request.forgetting, DEFAULT_ZETA),
        constant=True,
        delay=request.delay,
        centre=centre,
        spread=spread,
        decimation=request.decimate,
        input_name=recording.input.column.name[:200],
    )
    # A weight can have a unit, and then so has zeta.
    typical = float(refine.weigh(design, np.array([0.1 * output_spread]), output_spread)[0])
    return replace(design, zeta=min(max(DEFAULT_ZETA * (typical or 1.0), ZETA.low), ZETA.high))


def _recursive_pass(design: Design, x: Array, d: Array, backend: str) -> tuple[Model, Array]:
    """The model after one pass, and each sample's weight. Regressors start once they are whole."""
    size = design.recursion.size
    if backend == "auto" and len(d) * (2e-5 + 3e-9 * size**2) < backends.COMPILE_SECONDS:
        backend = "numpy"
    backend = backends.settle(backend, [design.recursion], 1)
    model, weights = Model.start(design), []
    model.past[:] = np.nan
    model.state.h[-1] = np.nanmedian(d)
    with tqdm(total=len(d), desc="adapting", delay=1, disable=None, leave=False) as bar:
        for start in range(0, len(d), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            weights.append(model.adapt(x[chunk], d[chunk], backend)[1])
            bar.update(len(weights[-1]))
    return model, np.concatenate(weights)


def _adopt(model: Model, problem: refine.Problem, solution: refine.Solution) -> None:
    """Put the refined solution in the model's state, from which the recursion can go on."""
    state = model.state
    state.h[:, 0], state.P[:, :, 0], state.decay = solution.h, solution.P, 1.0
    state.mass[0] = solution.weight @ problem.memory_weight
    if tracker := model.design.recursion.weighting.tracker:
        state.scale[0] = tracker.settled(solution.deviation * MEDIAN_PER_DEVIATION)
        state.recent[:] = state.scale / tracker.gain


def _discounted(design: Design, weight: Array, deviation: float) -> Mask:
    typical = refine.weigh(design, np.array([deviation * MEDIAN_PER_DEVIATION]), deviation)
    return weight <= DISCOUNTED * typical[0]


def _scores(errors: list[Array], d: Array, scored: Mask) -> Scores:
    variance = d[scored].var() if scored.sum() > 1 and np.ptp(d[scored]) else 0.0
    ratios = [np.mean(error[scored] ** 2) / variance if variance else None for error in errors]
    return Scores(*(None if r is None else 10 * math.log10(max(r, 1e-32)) for r in ratios))


def _outliers(errors: list[Array], scored: Mask, deviation: float) -> Mask:
    """Held-out samples far from both robust models, so that leaving them out favours neither."""
    nearest = np.minimum(np.abs(errors[0]), np.abs(errors[1]))
    typical = np.median(nearest[scored]) / MEDIAN_PER_DEVIATION if scored.any() else 0
    return scored & (nearest > _OUTLIER_DEVIATIONS * max(typical, deviation))


def _signals(
    request: Request, recording: Recording, validation: Recording | None
) -> tuple[Array, Array, int]:
    """The decimated input and output, and how many samples of them are for training."""
    x, d = (signal.values[:: request.decimate] for signal in (recording.input, recording.output))
    if validation is None:
        return x, d, len(d) - round(len(d) * request.holdout)
    more_x, more_d = (s.values[:: request.decimate] for s in (validation.input, validation.output))
    # It is another recording, so its first samples have no past.
    more_d = np.where(np.arange(len(more_d)) < request.memory - 1 + request.delay, np.nan, more_d)
    return np.concatenate([x, more_x]), np.concatenate([d, more_d]), len(d)


def fit(request: Request, recording: Recording, validation: Recording | None = None) -> Fit:
    """Fit the second-order model, and a linear and a least-squares one to compare it with."""
    x, d, training = _signals(request, recording, validation)
    size, extra = volterra.length(request.memory) + 1, request.memory - 1
    delayed = np.concatenate([np.full(extra + request.delay, np.nan), x])[: len(x) + extra]
    if (found := usable(delayed, d)[:training].sum()) <= size:
        raise InputError(
            f"{recording.input.sheet.path}: found {found:,} usable training samples, expected more "
            f"than the {size:,} coefficients of memory {request.memory}; lower --memory, "
            "--delay, --decimate or --holdout"
        )
    design = _design(request, x[:training], d[:training], recording)
    z = design.standardised(delayed)
    whole = usable(z, d)
    model, first_weights = _recursive_pass(design, x[:training], d[:training], request.backend)

    with tqdm(desc="reweighting", unit="pass", delay=1, disable=None, leave=False) as bar:
        part = z[: training + extra], d[:training], whole[:training]
        problem = refine.Problem(design, *part, bar.update)
        solution = refine.minimise(problem, np.nan_to_num(model.state.h[:, 0]))
        linear = refine.minimise(problem, solution.h, linear=True)
        least_squares, _ = problem.solve(np.ones(training))
        rank = problem.rank(solution.weight)
    _adopt(model, problem, solution)

    discounted = np.zeros(len(d), dtype=bool)
    discounted[:training] = problem.used & _discounted(design, solution.weight, solution.deviation)
    if request.forgetting < 1:  # the final kernels need not fit what the filter has forgotten
        discounted[:training] &= _discounted(design, first_weights, solution.deviation)
    outputs = [design.respond(h, z) for h in (solution.h, linear.h, least_squares)]
    errors, scored = [d - output for output in outputs], whole & (np.arange(len(d)) >= training)
    if validation:
        outputs[0][training : training + design.reach] = np.nan  # these mix two recordings
    outliers = _outliers(errors, scored, solution.deviation)
    result = Fit(
        *(model, recording, d, outputs[0], training, int(problem.used.sum()), discounted, outliers),
        scores=_scores(errors, d, scored),
        scores_without_outliers=_scores(errors, d, scored & ~outliers),
        rank=rank,
    )
    _caution(result, np.median(solution.weight[problem.used]), solution.weight.max())
    return result


def _caution(fit: Fit, median_weight: float, largest_weight: float) -> None:
    design = fit.model.design
    size = design.recursion.size
    if fit.rank < size:
        warn(
            f"the input cannot identify the coefficients: it excites {fit.rank} of {size} "
            "directions (it may take few values, or be narrow in band). The model is valid for "
            "inputs like this one, but its kernels are not unique"
        )
    if min(fit.used, 1 / max(1 - design.forgetting, 1e-18)) < 5 * size:
        warn(f"there are few samples in memory for {size} coefficients: try a shorter --memory")
    if isinstance(design.settings.get("sigma"), float) and median_weight <= 0.01 * largest_weight:
        warn("most samples have next to no weight: sigma is in the output's units, and too small")
