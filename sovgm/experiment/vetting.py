"""Trying users' code on the real signals, for mistakes that give no error."""

import copy
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sovgm.base.errors import InputError, failures_explained, warn
from sovgm.experiment.filters import starting
from sovgm.experiment.filters.response import Extras, Filter, Response
from sovgm.experiment.spec import Curve, Scenario
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.own import rule
from sovgm.filters.own.mixed_runs import MixedRuns, alike, other_runs_changed, same_random_numbers
from sovgm.filters.recursion import FilterSpec

# Together these checks must cost under a fifth of the runs that they check.
_PROBE_SHARE, _TWIN_SHARE = 1 / 100, 1 / 20  # of a run's samples
_SHORTEST, _LONGEST_PROBE = 20, 200


def responses(
    scenario: Scenario,
    spec: FilterSpec,
    samples: int,
    step: int,
    backend: str = "numpy",
    runs: int = 2,
) -> Iterator[tuple[Block, Response]]:
    """The filter on the first runs, for so many samples, `step` at a time."""
    edges = {*range(0, samples, step), samples}
    if scenario.change and scenario.change.at < samples:
        edges.add(scenario.change.at)
    extras = Extras(record=scenario.record if spec.can_record else ())
    filter = starting.start(spec, scenario, range(runs), backend, extras)
    for block in scenario.task.blocks(scenario, range(runs), spec.terms.span, sorted(edges)):
        yield block, filter.advance(block)


@failures_explained()
def probe(scenario: Scenario, spec: FilterSpec) -> Array:
    """A short response, by which another process or a later moment shows the same code."""
    samples = min(max(int(_PROBE_SHARE * scenario.samples), _SHORTEST), _LONGEST_PROBE)
    with same_random_numbers(), np.errstate(all="ignore"):
        blocks = responses(scenario, spec, min(scenario.samples, samples), step=samples)
        return np.array([np.abs(r.excess + block.clean).sum(axis=0) for block, r in blocks])


def repeatable_probe(scenario: Scenario, spec: FilterSpec) -> Array | None:
    """The `probe`, or None for code that draws random numbers of its own."""
    first = probe(scenario, spec)
    return first if alike(first, probe(scenario, spec)) else None


@failures_explained()
def before_the_runs(curves: Sequence[Curve]) -> None:
    """Refuse a weight that looks at other runs. Warn of an algorithm that does not repeat."""
    for curve in {repr(curve.filter): curve for curve in curves}.values():
        if not (code := curve.filter.users_code):
            continue
        if curve.recursion and curve.recursion.weighting.code:
            if rule.mixes_runs(curve.recursion.weighting):
                raise MixedRuns.of(code)
        elif repeatable_probe(curve.scenario, curve.filter) is None:
            warn(
                code.says(
                    "gives other numbers each time, so `check` cannot repeat it. What it keeps in "
                    "a global or in its class leaks from one batch of runs into the next: keep all "
                    "in `state` or in `self`, and seed any generator there"
                )
            )


def after_the_runs(filter: Filter, spec: FilterSpec, block: Block, samples: int) -> None:
    """Refuse an algorithm in which one run depends on the others, also behind a warm-up.

    Two copies of the filter go on from the end of its runs. They get the same signals in the
    first run, and other signals in the rest.
    """
    code, length = spec.users_code, max(_SHORTEST, int(_TWIN_SHARE * samples))
    if not code or not spec.holds_all_runs or block.noise.shape[-1] == 1:
        return
    signals = block.taps[:, :length], block.noise[:length], block.clean[:length]

    def first_run(taps: Array, noise: Array, clean: Array) -> Array:
        twin, again = copy.deepcopy(filter), Block(taps, noise, clean)
        with same_random_numbers():
            repeats = range(math.ceil(length / len(noise)))
            return np.array([np.abs(twin.advance(again).excess[:, 0]).sum() for _ in repeats])

    try:
        usual = first_run(*signals)
        if alike(usual, first_run(*map(other_runs_changed, signals))):
            return
        if not alike(usual, first_run(*signals)):  # it does not repeat, so it cannot be judged
            return
    except Exception:  # it cannot be copied, or cannot go on past its last sample
        return
    raise MixedRuns.of(code)


@failures_explained()
def require_records(curves: Sequence[Curve]) -> None:
    """Refuse a name in `record` that none of an experiment's algorithms ever sets."""
    missing = list(curves[0].scenario.record) if curves else []
    recording = [curve for curve in curves if curve.filter.can_record]
    for whole in (False, True):  # most are set at once
        for curve in recording if missing else ():
            samples = curve.scenario.samples if whole else min(curve.scenario.samples, _SHORTEST)
            with same_random_numbers(), np.errstate(all="ignore"):
                for _, response in responses(curve.scenario, curve.filter, samples, _LONGEST_PROBE):
                    missing = [name for name in missing if np.isnan(response.recorded[name]).all()]
                    if not missing:
                        return
    if missing:
        raise InputError(
            f'record: no algorithm has {missing[0]!r}. A function sets state["{missing[0]}"], and '
            "a class has an attribute of that name"
        )
