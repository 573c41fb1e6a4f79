"""Which curves form one line or one panel of a figure, and what these are called."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from sovgm.base.records import Keys
from sovgm.config.keys import look_keys
from sovgm.experiment import matching
from sovgm.experiment.spec import Curve
from sovgm.output.typeset import Typeset, as_typeset

_SYMBOLS = {
    **{"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "zeta": "ζ"},
    **{"eta": "η", "theta": "θ", "kappa": "κ", "lambda": "λ", "mu": "μ", "rho": "ρ"},
    **{"sigma": "σ", "tau": "τ"},
}
_PHRASES = {
    "snr_db": "SNR {} dB",
    "noise": "{} noise",
    "input": "{} input",
    **dict.fromkeys(("match_nmsd_db", "match_emse_db", "match_mse_db"), "floor {} dB"),
    "task": "{}",
    "plant": "{}",
    "case": "{}",
}


def axis_name(setting: str) -> str:
    """A setting as the label of an axis."""
    return "SNR (dB)" if setting == "snr_db" else _SYMBOLS.get(setting, setting)


def phrase(setting: str, value: object) -> str:
    """A setting and its value, as in "σ = 0.3"."""
    text = f"{value:.8g}" if isinstance(value, float) else str(value)
    pattern = _PHRASES.get(setting)
    return pattern.format(text) if pattern else f"{axis_name(setting)} = {text}"


def name(curve: Curve, without: Collection[str | None] = ()) -> str:
    """A curve's name in a legend, without the settings that the figure shows elsewhere."""
    tags = [phrase(key, value) for key, value in curve.tags.items() if key not in without]
    case = f" {curve.settings['case']}" if "case" in without and "case" in curve.settings else ""
    return ", ".join(["".join(curve.series.rsplit(case, 1)) if case else curve.series, *tags])


def in_legend(plot: Keys, curve: Curve, usual: str) -> str:
    """A curve's `usual` name, or what `plot.curves` puts in its place."""
    look = look_keys.look(plot, curve)
    if "legend" in look:
        return Typeset(look["legend"])
    if "series" in look:
        return Typeset(look["series"] + as_typeset(usual.removeprefix(curve.series)))
    return usual


def with_match(curve: Curve, without: Collection[str | None]) -> str:
    """The same, with the lambda or mu that was found for a floor."""
    setting = matching.setting(curve) if curve.floor else None
    found = [phrase(setting, curve.settings[setting])] if setting else []
    return ", ".join([name(curve, [*without, setting]), *found])


def position(curve: Curve, setting: str) -> float | None:
    """The curve's value of a setting, if that is a number."""
    value = curve.settings.get(setting)
    return value if type(value) in (int, float) else None


def longest_line(curves: Sequence[Curve], setting: str) -> int:
    """The most values that a setting takes while all else stays the same."""
    lines = defaultdict(set)
    for curve in curves:
        lines[name(curve, [setting])].add(position(curve, setting))
    return max(len(values - {None}) for values in lines.values())


def swept_setting(curves: Sequence[Curve], panels: str | None) -> str | None:
    """The setting with the longest line, if there is one."""
    settings = dict.fromkeys(key for curve in curves for key in curve.tags if key != panels)
    # An algorithm's own settings come last, and win a tie.
    best = max(reversed(settings), key=lambda key: longest_line(curves, key), default=None)
    return best if best and longest_line(curves, best) > 1 else None
