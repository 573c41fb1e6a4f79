"""The keys of `plot`, which change no number."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from pydantic import Field

from sovgm.base.names import choose, unknown
from sovgm.config import tree
from sovgm.config.fields import Line, Section, word
from sovgm.config.tree import Problem, about
from sovgm.experiment.metrics.definitions import METRICS
from sovgm.experiment.spec import Experiment


class Plot(Section):
    """The figure. These keys change no number."""

    kind: word("kind of plot", "auto", "curves", "sweep", "points", "tradeoff") = "auto"
    metric: Line = Field(None, description="One of metrics or of record")
    x: Line = Field(None, description="The swept setting on the x axis")
    panels: Line = Field(None, description="A swept setting that gets a panel per value")
    run_times: bool = False
    published: word("table of the paper", "table2", "table3") = Field(
        None, description="Draw in the numbers of this table of the paper"
    )


def _metric(experiment: Experiment) -> str:
    config, lead = experiment.config, experiment.curves[0].lead
    stored, wanted = config["metrics"], config["plot"].get("metric")
    if wanted is None:
        return lead if lead in stored else stored[0]
    if wanted in config.get("record", ()):
        if config["plot"]["kind"] not in ("auto", "curves"):
            raise Problem(f"{wanted} is recorded, and can only be drawn as curves", "plot", "kind")
        return wanted
    with about("plot", "metric"):
        metric = choose("metric", wanted, [*METRICS, *config.get("record", ())])
    if metric in METRICS and metric not in stored:
        raise Problem(f"found {metric!r}, which is not among `metrics`", "plot", "metric")
    return metric


def complete(experiment: Experiment) -> None:
    """Check `plot` against the experiment's curves, and fill in its metric."""
    plot = experiment.config["plot"]
    plot["metric"] = _metric(experiment)
    known = dict.fromkeys(key for curve in experiment.curves for key in curve.settings)
    for key in ("x", "panels"):
        if key in plot:
            plot[key] = str(tree.key(plot[key], ""))
            if plot[key] not in known:
                raise Problem(unknown("setting", plot[key], known), "plot", key)
    if plot["kind"] == "tradeoff" and not any(c.scenario.change for c in experiment.curves):
        raise Problem("a tradeoff needs a `change` of plant", "plot", "kind")
