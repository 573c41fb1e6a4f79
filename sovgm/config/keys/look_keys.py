"""The keys of `plot.curves`, which give a curve its look and its legend."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

import re
from collections.abc import Sequence

from sovgm.base.errors import Problem, each, shown
from sovgm.base.names import choose, unknown
from sovgm.base.quantities import Range
from sovgm.base.records import Keys
from sovgm.config.keys.fields import Section, described, kind
from sovgm.config.text import tree
from sovgm.experiment.spec import Curve

_DASHES = {"solid": "-", "dashed": "--", "dotted": ":", "dashdot": "-."}
_MARKERS = [*"os^v<>DdPX*hHp8+x.1234", "none"]


def _legend(value: object) -> str:
    if not isinstance(value, str | int | float) or len(text := " ".join(str(value).split())) > 200:
        raise Problem(f"found {shown(value)}, expected a text of at most 200 characters")
    if re.search("[\a\b\t\v\f\r\x1b]", str(value)):
        raise Problem(r"double quotes turn \b or \t into a control character: use single quotes")
    dollars = text.count("$") - text.count(r"\$")
    if dollars % 2:
        raise Problem(rf"a $ in {shown(text)} is not closed; a dollar sign is \$")
    if dollars:
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(text)
        except (ValueError, RecursionError) as error:
            cause = str(error).strip().splitlines()[-1].partition("Exception: ")[2]
            raise Problem(f"{shown(text)} is not valid mathematics: {cause}") from None
    return text


def _colour(value: object) -> str:
    from matplotlib.colors import is_color_like

    if not isinstance(value, str | float) or not is_color_like(str(value)):
        raise Problem(f"found {shown(value)}, expected a colour, as red, or '#0072B2' in quotes")
    return str(value)


def _marker(value: object) -> str:
    marker = "none" if value is None else str(value)
    if marker not in _MARKERS:
        raise Problem(f"found {shown(value)}, expected one of: {' '.join(_MARKERS)}")
    return marker


def _dashes(value: object) -> str | list[float]:
    if not isinstance(value, list):
        return choose("dashes", value, _DASHES) if value not in _DASHES.values() else str(value)
    if len(value) % 2:
        raise Problem("expected lengths in pairs, a dash and a gap, as in [4, 2]")
    return each(Range(0, 100, above=True).read, value) or "solid"


class Look(Section):
    """How one curve is drawn and named."""

    legend: kind(_legend, {"type": "string"}) = described(
        None, "Its name, in which `$...$` is typeset"
    )
    color: kind(_colour, {"type": "string"}) = described(None, "One of matplotlib's colours")
    marker: kind(_marker, {"enum": _MARKERS}) = described(None, "One of matplotlib's, or `none`")
    dashes: kind(_dashes, {"type": ["string", "array"]}) = described(
        None, "`solid`, `dashed`, `dotted`, `dashdot`, or lengths such as [4, 2]"
    )


def _looks(value: object) -> dict[str, Keys]:
    if not isinstance(value, dict):
        raise Problem(f"found {shown(value)}, expected a mapping, as in {{GM: {{color: red}}}}")
    looks = {}
    for label, look in value.items():
        try:
            looks[str(label)] = Look.resolve(look)
        except Problem as problem:
            raise Problem(str(problem), label, *problem.path) from None
    return looks


Looks = kind(_looks, dict[str, Look])


def _names(curve: Curve) -> list[str]:
    """The keys of `plot.curves` that mean a curve, the more general first."""
    return [tree.key(name, "") for name in (curve.series, curve.label)]


def look(plot: Keys, curve: Curve) -> Keys:
    """What `plot.curves` says of a curve. A legend for a whole sweep is its `series`."""
    of_series, own = (plot.get("curves", {}).get(name, {}) for name in _names(curve))
    if curve.label != curve.series:
        of_series = {"series" if key == "legend" else key: v for key, v in of_series.items()}
    return of_series | own


def require_known(plot: Keys, curves: Sequence[Curve]) -> None:
    """Refuse an entry that means no curve."""
    labels = {name for curve in curves for name in _names(curve)}
    for label in plot.get("curves", ()):
        if label not in labels:
            written = [curve.label for curve in curves]
            raise Problem(unknown("label", label, written), "plot", "curves", label)
