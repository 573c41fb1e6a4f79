"""Which metrics a filter has in a scenario, and where they stand in its tally."""

from dataclasses import dataclass

from sovgm.experiment.filters.response import Asked
from sovgm.experiment.metrics.definitions import DEFAULT_METRICS, METRICS, UNEXPLAINED
from sovgm.experiment.metrics.means import MEANS, Mean
from sovgm.experiment.spec import Curve, Scenario
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates.plugin import Plugin
from sovgm.filters.updates.plugin_class import ClassPlugin
from sovgm.filters.volterra.terms import ORDERS


def obstacle(metric: str, scenario: Scenario, recursion: Recursion) -> str:
    """Why this filter cannot have the metric, or nothing."""
    lacking, update, terms = scenario.task.lacks(scenario), recursion.update, recursion.terms
    if plant := scenario.task.plant_terms(scenario):
        absent = [name for name, memory in zip(ORDERS, plant.memories, strict=True) if not memory]
        lacking |= {name: f"the plant has no {name} terms" for name in absent}
        if isinstance(update, ClassPlugin) and not update.has_coefficients(terms):
            name = update.kind.__name__
            lacking["plant"] = f"{name} has no attribute h of shape ({terms.size}, runs)"
    return next((lacking[need] for need in METRICS[metric].needs if need in lacking), "")


def mean_of(metric: str, scenario: Scenario) -> Mean:
    return MEANS[METRICS[metric].mean or scenario.nmsd_mean]


@dataclass(frozen=True)
class Measures:
    """A tally has a row for each metric, then for each one's divisor, then for each record."""

    means: dict[str, Mean]  # by metric
    record: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario, recursion: Recursion) -> "Measures":
        wanted = dict.fromkeys(DEFAULT_METRICS + scenario.metrics)
        possible = [name for name in wanted if not obstacle(name, scenario, recursion)]
        if not METRICS[scenario.lead].is_smooth:
            possible.append(UNEXPLAINED)
        is_users = isinstance(recursion.update, Plugin | ClassPlugin)
        means = {name: mean_of(name, scenario) for name in possible}
        return cls(means, scenario.record if is_users else ())

    @classmethod
    def of_curve(cls, curve: Curve) -> "Measures":
        return cls.of(curve.scenario, curve.recursion)

    @property
    def rows(self) -> list[tuple[str, str]]:
        """The kind and the name of each row."""
        return [
            *(("metric", name) for name in self.means),
            *(("divisor", name) for name in self.means if METRICS[name].over),
            *(("record", name) for name in self.record),
        ]

    @property
    def asked(self) -> Asked:
        needs = {need for name in self.means for need in METRICS[name].needs}
        return Asked("plant" in needs, bool(needs & set(ORDERS)), "posterior" in needs, self.record)
