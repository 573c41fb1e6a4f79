"""The keys of `plot`, which change no number."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from sovgm.base.errors import Problem, each, shown
from sovgm.base.names import unknown
from sovgm.base.quantities import Line, Range
from sovgm.config.keys import look_keys
from sovgm.config.keys.fields import Section, described, kind, number, setting, word
from sovgm.config.text import tree
from sovgm.experiment.spec import Experiment

WIDTHS = {"column": 3.48, "page": 7.13}  # inches: IEEEtran's 252 and 516 points, rounded down


def _limits(value: object) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise Problem(f"found {shown(value)}, expected two numbers, as in [-45, 0]")
    low, high = each(Range().read, value)
    if low >= high:
        raise Problem(f"found {low:g} and {high:g}, expected the lower limit first")
    return [low, high]


_Limits = kind(_limits, {"type": "array", "minItems": 2, "maxItems": 2})


class Plot(Section):
    """The figure. These keys change no number."""

    kind: word("kind of plot", "auto", "curves", "sweep", "points", "tradeoff") = described(
        "auto",
        "`curves` against time; a `sweep` of steady states against a setting; those as `points`; "
        "or their `tradeoff` against the time to recover",
    )
    metric: setting(Line()) = described(
        None, "One of `metrics` or of `record` (default: the first)"
    )
    x: setting(Line()) = described(None, "The swept setting on the x axis")
    panels: setting(Line()) = described(None, "A swept setting that gets a panel per value")
    run_times: bool = described(False, "Puts each algorithm's time in the legend")
    width: number(Range(2, 30, words=tuple(WIDTHS))) = described(
        None, f"Inches, or IEEEtran's `column` ({WIDTHS['column']}) or `page` ({WIDTHS['page']})"
    )
    theory: bool | None = described(None, "`false` keeps predictions out of the figure and table")
    xlim: _Limits = described(None, "[low, high]")
    ylim: _Limits = described(None, "[low, high]")
    smooth: number(Range(1, 100_000, whole=True)) = described(
        None, "Draws a moving mean of so many samples, and says so on the axis"
    )
    curves: look_keys.Looks = described(None, "A look and a legend, by label")
    published: word("table of the paper", "table2", "table3") = described(
        None, "Draws in the numbers of the paper's `table2` or `table3`"
    )


def complete(experiment: Experiment, drawn: str) -> None:
    """Check `plot` against the experiment's curves, and fill in the metric that is `drawn`."""
    plot = experiment.config["plot"]
    plot["metric"] = drawn
    known = dict.fromkeys(key for curve in experiment.curves for key in curve.settings)
    for key in ("x", "panels"):
        if key in plot:
            plot[key] = str(tree.key(plot[key], ""))
            if plot[key] not in known:
                raise Problem(unknown("setting", plot[key], known), "plot", key)
    look_keys.require_known(plot, experiment.curves)
    if plot["kind"] == "tradeoff" and not any(c.scenario.change for c in experiment.curves):
        raise Problem("a tradeoff needs a `change` of plant", "plot", "kind")
