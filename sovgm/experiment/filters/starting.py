"""The `Filter` of each kind of algorithm."""

from sovgm.experiment.filters.across_runs import AcrossRunsFilter
from sovgm.experiment.filters.one_run import OneRunFilter
from sovgm.experiment.filters.recursive import RecursiveFilter
from sovgm.experiment.filters.response import Extras, Filter
from sovgm.experiment.spec import Scenario
from sovgm.filters.own.across_runs import AcrossRuns
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.recursion import FilterSpec, Recursion


def start(
    spec: FilterSpec, scenario: Scenario, runs: range, backend: str, extras: Extras
) -> Filter:
    """The filter in these runs, before its first sample."""
    path = scenario.task.path
    if isinstance(spec, Recursion):
        return RecursiveFilter(spec, backend, len(runs), extras, path)
    if isinstance(spec, OneRun):
        return OneRunFilter(spec, backend, scenario.seed, runs, extras, path)
    assert isinstance(spec, AcrossRuns)
    return AcrossRunsFilter(spec, len(runs), extras, path)
