"""What `sovgm fit` prints."""

from sovgm.filters import bank
from sovgm.filters.terms import ORDERS
from sovgm.fitting.fitting import NOTHING_DB, POOR_DB, Fitted
from sovgm.output import tables

_ORDINALS = ("linear", "second order", "third order")


def order_name(fit: Fitted) -> str:
    return _ORDINALS[fit.design.terms.order - 1]


def scores(fit: Fitted) -> list[dict[str, object]]:
    """The held-out NMSE of the model, and of those that it is compared with."""
    models = {"model": f"{order_name(fit)}, {fit.design.algorithm}"}
    if fit.design.terms.order > 1:
        models["linear"] = f"linear, {fit.design.algorithm}"
    models["least_squares"] = f"{order_name(fit)}, plain least squares"
    clean = fit.scores_without_outliers
    return tables.without_empty_columns(
        [
            {
                "model": name,
                "held_out_nmse_db": getattr(fit.scores, key),
                "without_outliers_db": getattr(clean, key) if fit.outliers.any() else None,
            }
            for key, name in models.items()
        ]
    )


def structure(fit: Fitted) -> str:
    """The model in a line."""
    terms, poles = fit.design.terms, fit.design.poles
    by_order = (f"{m} {name}" for name, m in zip(ORDERS, terms.memories, strict=True) if m)
    memory = terms.memory if isinstance(terms.memory, int) else ", ".join(by_order)
    parts = [f"{order_name(fit).capitalize()}: memory {memory}"]
    if poles:
        parts.append(f"poles {bank.written(poles)}")
    if fit.structure.delay:
        parts.append(f"delay {fit.structure.delay}")
    return "; ".join([*parts, f"{terms.size} coefficients."])


def _choice(fit: Fitted) -> list[str]:
    rows = [
        {
            "structure": "runner-up" if place else "chosen",
            "coefficients": each.structure.terms.size,
            "cross_validated_nmse_db": each.nmse_db,
            "options": each.structure.options,
        }
        for place, each in enumerate(fit.ranking)
    ]
    return [
        tables.render(rows, "text"),
        f"To fit it again with no search: {fit.structure.options}",
        "",
    ]


def _advice(fit: Fitted) -> list[str]:
    lines, name = [], order_name(fit).capitalize()
    if fit.products_help is False:
        lines.append(
            f"{name} does not help: a linear model predicts the held-out samples as well or "
            "better. Try a shorter --memory, or more data."
        )
    if fit.nmse_db > NOTHING_DB:
        lines.append(
            f"{'No' if fit.ranking else 'Neither'} model explains the output: check the columns, "
            "--delay and --decimate."
        )
    if fit.likely_delay is not None:
        lines.append(
            f"The output answers the input at another lag: try --delay {fit.likely_delay}."
        )
    if fit.nmse_db > POOR_DB and not fit.ranking:
        lines.append("The fit is poor. Leave --memory out, to have the structure chosen for you.")
    return lines


def text(fit: Fitted) -> str:
    """The structure, the held-out scores, and what follows from them."""
    samples, used = len(fit.measured), int(fit.estimate.used.sum())
    lines = [
        f"Input: {fit.signals.input}. Output: {fit.signals.output}.",
        f"{samples:,} samples: {fit.training:,} to fit, {samples - fit.training:,} held out.",
        structure(fit),
        "",
        *(_choice(fit) if fit.ranking else []),
    ]
    if fit.scores.model is None:
        lines.append("No NMSE: nothing is held out, or the held-out output is constant.")
    else:
        lines.append(tables.render(scores(fit), "text"))
    count = int(fit.estimate.discounted.sum())
    lines.append(f"Discounted {count:,} of {used:,} training samples ({count / used:.1%}).")
    if fit.outliers.any():
        lines.append(f"The last column leaves out {fit.outliers.sum():,} held-out outlier(s).")
    return "\n".join(lines + _advice(fit)) + "\n"
