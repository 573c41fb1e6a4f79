"""The replication report. Every number and verdict in it is computed."""

from collections.abc import Mapping

import numpy as np

from sovgm.base.version import __version__
from sovgm.experiment import timing
from sovgm.experiment.outcome import Outcome, Row
from sovgm.output.experiments import manifest
from sovgm.paper import beyond, claims, explanation, markdown, published, tables
from sovgm.paper.claims import simulated
from sovgm.paper.verdicts import NUMBER_DB, WORDS_DB, Claim
from sovgm.signals.plants import PLANTS

MARK = "<!-- Written by `sovgm reproduce`, which replaces this file. -->"
_CONVERGED_DB = -30


def _table_ii(outcome: Outcome) -> list[Row]:
    return [
        {
            "SNR (dB)": row["snr_db"],
            "σ": row["sigma"],
            "L": row["length"],
            "Plant": row["plant"],
            "Our closed form": f"{row['theory_db']:.2f}",
            "Our simulation": str(simulated(summary, "emse")),
            'Paper, "Theory"': f"{row['paper_theory_db']:.2f}",
            'Paper, "Simulation"': f"{row['paper_simulation_db']:.2f}",
        }
        for row, summary in zip(tables.emse(outcome), outcome.summary, strict=True)
    ]


def _table_iii(as_scale: Outcome, as_dispersion: Outcome) -> list[Row]:
    rows = []
    for scale, dispersion in zip(as_scale.summary, as_dispersion.summary, strict=True):
        below = np.flatnonzero(as_scale.curves[f"{scale['label']}:nmsd_db"] < _CONVERGED_DB)
        rows.append(
            {
                "σ": scale["sigma"],
                "Paper": f"{published.TABLE_III[scale['sigma']]:.2f}",
                "Ours, γ as a scale": str(simulated(scale, "nmsd")),
                "Ours, γ as a dispersion": str(simulated(dispersion, "nmsd")),
                f"Samples to {_CONVERGED_DB} dB (scale)": int(below[0]) if len(below) else None,
            }
        )
    return rows


def _exhibits(outcomes: Mapping[str, Outcome], times: tables.Times) -> str:
    fig6 = [
        {"Algorithm": row["label"], "NMSD (dB)": str(simulated(row, "nmsd"))}
        for row in outcomes["fig6"].summary
    ]
    return f"""\
## Figures and tables

Figures are named after the labels in the paper's source: there is no fig5, and fig6 is printed \
as Fig. 5. We had the paper's text but not its pictures. "Predicted floor" in a legend is \
sovgm's own theory, of [Beyond the paper](#beyond-the-paper).

### fig1: system identification

{markdown.figure("fig1")}

### fig2: score functions

{markdown.shown(outcomes["fig2"])}

### fig3: the closed form against simulation

{markdown.shown(outcomes["fig3"])}

### fig4: Gaussian noise

{markdown.shown(outcomes["fig4"])}

### fig6: alpha-stable noise

[The figure](#a-replication-of-the-recursive-geman-mcclure-filter) opens this report. \
Its steady states:

{markdown.table(fig6)}

### Table I: operations per update

The counts are the paper's, also at L = 14 and 20. The times (ns) are ours, per update: the \
median of {timing.ROUNDS} interleaved rounds of the recursion alone, on the \
{times.backend} back end and one core ({manifest.machine()["processor"] or "unknown processor"}).

{markdown.table(tables.complexity(times))}

### Table II: steady-state EMSE in dB

{markdown.table(_table_ii(outcomes["table2"]))}

{markdown.shown(outcomes["table2"])}

### Table III: steady-state NMSD in dB

{markdown.table(_table_iii(outcomes["table3"], outcomes["table3_dispersion"]))}

{markdown.shown(outcomes["table3"])}

{markdown.shown(outcomes["table3_dispersion"])}
"""


def _claims(outcomes: Mapping[str, Outcome], in_words: list[Claim]) -> str:
    unequal = claims.gaussian_gains(outcomes["fig4"], equal_lambda=False)
    return f"""\
## Claims

Each rule gives a range. A claim is **reproduced** if all of our 95% interval lies in the range, \
**not reproduced** if none of it does, and **inconclusive** otherwise. A printed number gets \
{NUMBER_DB:g} dB, about three times what a mean of 300 runs moves between seeds. The words \
"agrees" and "nearly" get {WORDS_DB:g} dB. A gain is a difference in NMSD over paired runs.

{markdown.claims(in_words)}

- The paper does not give each algorithm's λ in fig4. Against the RLS with the smaller λ, GM \
gains {", ".join(f"{gain} dB at SNR {snr:g}" for snr, gain in unequal.items())}.
- The paper chooses σ on convergence rate as well as on the steady state. Table III shows both.
- The verdicts on RLM and RLpN hold for our settings of them.
- Run times belong to an implementation and a machine, so that verdict can differ between runs.
"""


def _entries(outcomes: Mapping[str, Outcome]) -> str:
    judged = {
        "Table II, under its own headings": claims.table_ii(outcomes["table2"]),
        "Table II, with the headings exchanged": claims.table_ii(outcomes["table2"], swapped=True),
        "Table III, with γ as a scale": claims.table_iii(outcomes["table3"]),
        "Table III, with γ as a dispersion": claims.table_iii(outcomes["table3_dispersion"]),
    }
    folds = [markdown.folded(title, markdown.claims(each)) for title, each in judged.items()]
    introduction = """\
## The tables, entry by entry

Under its own headings, Table II's "Theory" is held against our evaluation of the closed form, \
and its "Simulation" against our simulation. If the exchange fits better, the headings may have \
been swapped in print; that would be an inference, not a finding."""
    return "\n\n".join([introduction, *folds]) + "\n"


_ASSUMPTIONS = f"""\
## What we had to assume

Any of these could explain a difference from the paper.

- **SNR** is relative to unit power, not to the plant's output. Only that reading fits Table II.
- **γ = 1/15** is a scale, exp(-|γw|^α), as in the first author's noise generator. The text \
defines a dispersion, exp(-γ|w|^α). Table III is shown both ways.
- **Plants.** The paper cites three and prints none. \
{" ".join(f"`{name}`: {PLANTS[name].summary}." for name in ("lu2016", "lee1993", "standin20"))} \
The steady-state EMSE does not depend on the plant.
- **RLM and RLpN** have no settings in the paper, and we did not have their original papers. \
Our RLM follows a third party's implementation (Hampel's weight, window 14, smoothing 0.99). Our \
RLpN is the usual reweighting for a p-norm, with p = 1.2 and a floor of 0.001 on |e|.
- **Length.** 3,000 samples, as in the first author's script; the steady state is the last 500.
- **Input and start.** White Gaussian input of unit variance, h(0) = 0 and P(0) = 100 I.
- **fig3 and fig4** use SNRs and settings of our own choice.
"""


def verdicts(in_words: list[Claim]) -> list[Row]:
    """The claims at a glance."""
    return [{"Claim": claim.statement, "Verdict": claim.verdict} for claim in in_words]


def text(outcomes: Mapping[str, Outcome], times: tables.Times) -> str:
    """The report, as Markdown."""
    config, table2 = outcomes["fig6"].experiment.config, outcomes["table2"]
    in_words = claims.in_words(outcomes, times)
    at_a_glance = markdown.table(verdicts(in_words))
    summary = f"""\
{MARK}
# A replication of the recursive Geman-McClure filter

This repeats the experiments of {published.CITATION}. It was computed by sovgm {__version__} with \
{config["runs"]} runs a curve and seed {config["seed"]}, unless its config says otherwise. \
A value after ± is a 95% half-width over runs. GM is the paper's filter. \
"Not reproduced" means not under [our assumptions](#what-we-had-to-assume); \
it does not show that the paper is wrong.

{at_a_glance}

{explanation.in_brief(outcomes)}

{markdown.shown(outcomes["fig6"])}

- **Table II:** {markdown.share(claims.table_ii(table2))} entries are reproduced under the printed \
headings, and {markdown.share(claims.table_ii(table2, swapped=True))} with the two exchanged.
- **Table III:** {markdown.share(claims.table_iii(outcomes["table3"]))} entries are reproduced \
with γ as a scale, and {markdown.share(claims.table_iii(outcomes["table3_dispersion"]))} with γ as \
a dispersion.
"""
    parts = [
        summary,
        _claims(outcomes, in_words),
        explanation.section(outcomes),
        _exhibits(outcomes, times),
        _ASSUMPTIONS,
        beyond.section(outcomes),
        _entries(outcomes),
    ]
    return "\n".join(parts)
