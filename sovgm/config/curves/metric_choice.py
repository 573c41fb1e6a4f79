"""Which metrics an experiment stores, and which of them leads, given what its curves can have."""

from collections.abc import Sequence

from sovgm.base.names import choose as choose_name
from sovgm.base.records import Keys
from sovgm.config.text.tree import Problem, about
from sovgm.experiment.metrics.definitions import DEFAULT_METRICS, METRICS
from sovgm.experiment.metrics.measures import obstacle
from sovgm.experiment.spec import Scenario
from sovgm.filters.recursion import Recursion


def choose(
    cases: list[Keys], filters: Sequence[tuple[Scenario, Recursion]]
) -> tuple[list[str], str]:
    """The metrics to store, and the one that is drawn and that the times are read off."""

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

    floors = [key.removesuffix("_db") for case in cases for key in case.get("match", ())]
    stored += [metric for metric in floors if metric not in (*DEFAULT_METRICS, *stored)]
    lead = next((metric for metric in stored if obstacles(metric) == {""}), stored[0])
    wanted = cases[0]["plot"].get("metric")
    if wanted is not None and wanted not in cases[0].get("record", ()):
        with about("plot", "metric"):
            lead = choose_name("metric", wanted, [*METRICS, *cases[0].get("record", ())])
        if lead not in stored:
            raise Problem(f"found {lead!r}, which is not among `metrics`", "plot", "metric")
    return list(dict.fromkeys(stored)), lead
