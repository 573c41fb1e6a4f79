"""Which metrics an experiment stores, and which of them leads, given what its curves can have."""

from collections.abc import Sequence

from sovgm.base.records import Keys
from sovgm.config.tree import Problem
from sovgm.experiment.metrics.definitions import DEFAULT_METRICS
from sovgm.experiment.metrics.measures import obstacle
from sovgm.experiment.spec import Scenario
from sovgm.filters.recursion import Recursion


def choose(
    cases: list[Keys], filters: Sequence[tuple[Scenario, Recursion]]
) -> tuple[list[str], str]:
    """The metrics to store, and the one that every curve has and is judged by."""

    def obstacles(metric: str) -> set[str]:
        return {obstacle(metric, *each) for each in filters}

    if "metrics" in cases[0]:
        stored = list(cases[0]["metrics"])
    else:
        stored = [metric for metric in DEFAULT_METRICS if "" in obstacles(metric)] or ["mse"]
        if any("test" in case for case in cases):
            stored.append("test_mse")
    for metric in stored:
        if "" not in (reasons := obstacles(metric)):
            raise Problem(f"no curve can have {metric}: {'; '.join(sorted(reasons))}", "metrics")

    lead = next(m for m in ("nmsd", *stored, "emse", "mse") if obstacles(m) == {""})
    floors = [key.removesuffix("_db") for case in cases for key in case.get("match", ())]
    unstored = [metric for metric in (lead, *floors) if metric not in DEFAULT_METRICS]
    return list(dict.fromkeys([*stored, *unstored])), lead
