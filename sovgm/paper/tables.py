"""The paper's three tables, computed, beside the published numbers."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sovgm import backends
from sovgm.config import bundled, loader
from sovgm.config.text import overrides
from sovgm.experiment import timing
from sovgm.experiment.outcome import Outcome, Row
from sovgm.filters.algorithms import ALGORITHMS
from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import Terms
from sovgm.output.experiments import paper_table
from sovgm.output.tables import Formula
from sovgm.paper import published
from sovgm.signals.streams import GROUP

FOLDER = "tables"
_MEMORIES = (4, 5)


def emse(outcome: Outcome) -> list[Row]:
    """Table II. A row that the paper does not have gets no published numbers."""
    rows = []
    for curve, row, _ in outcome.entries():
        key: Any = curve.settings.get("snr_db"), row["sigma"], curve.filter.terms.size
        theory, simulation = published.TABLE_II.get(key, (None, None))
        rows.append(
            dict(zip(("snr_db", "sigma", "length"), key, strict=True))
            | {"plant": curve.settings["plant"]}
            | {"theory_db": row["emse_paper_theory_db"], "simulation_db": row["emse_db"]}
            | {"paper_theory_db": theory, "paper_simulation_db": simulation}
        )
    return rows


def sigma(outcome: Outcome) -> list[Row]:
    """Table III."""
    return [
        {
            "sigma": row["sigma"],
            "nmsd_db": row["nmsd_db"],
            "paper_nmsd_db": published.TABLE_III.get(row["sigma"]),
        }
        for row in outcome.summary
    ]


SIMULATED = {"emse": ("table2", emse), "sigma": ("table3", sigma)}  # the config, and its rows

_HEADINGS = {
    "table2": {
        "paper_theory_db": 'the paper\'s "Theory"',
        "paper_simulation_db": 'the paper\'s "Simulation"',
    },
    "table3": {"paper_nmsd_db": "the paper's Table III"},
}


def with_published(outcome: Outcome) -> Outcome:
    """The outcome with the paper's numbers that its `plot.published` asks to have drawn in."""
    table = outcome.experiment.config.get("plot", {}).get("published")
    if not table:
        return outcome
    rows = dict(SIMULATED.values())[table](outcome)
    pairs = list(zip(outcome.experiment.curves, rows, strict=True))
    numbers = {
        source: {curve.label: row[column] for curve, row in pairs if row[column] is not None}
        for column, source in _HEADINGS[table].items()
    }
    return replace(outcome, published=numbers)


@dataclass(frozen=True)
class Times:
    """Seconds per update in each round, by algorithm and L."""

    backend: str
    seconds: dict[tuple[str, int], Array]

    def as_json(self) -> bytes:
        entries = [(*key, rounds.tolist()) for key, rounds in self.seconds.items()]
        return json.dumps([self.backend, entries]).encode()

    @classmethod
    def of_json(cls, text: bytes) -> "Times":
        backend, entries = json.loads(text)
        return cls(backend, {(name, size): np.array(rounds) for name, size, rounds in entries})


def measure_times(backend: str) -> Times:
    """Time the four algorithms of Table I in the setting of fig6."""
    changes = overrides.from_values({"memory": list(_MEMORIES)}, "Table I")
    curves = loader.load(bundled.configs()["fig6"], changes).curves
    for curve in curves:
        assert curve.recursion
        backend = backends.load(backend, curve.recursion, GROUP)
    keys = [(curve.algorithm, curve.filter.terms.size) for curve in curves]
    return Times(backend, dict(zip(keys, timing.per_update(curves, backend).T, strict=True)))


def complexity(times: Times | None) -> list[Row]:
    """Table I, with the median time per update if there are `times`."""
    rows = []
    for name, (multiplications, additions, other) in published.TABLE_I.items():
        row: Row = {"algorithm": ALGORITHMS[name].label}
        row |= {
            "multiplications": Formula(multiplications),
            "additions": Formula(additions),
            "other": other,
        }
        for size in (Terms.read(memory).size for memory in _MEMORIES):
            row[f"mult_L{size}"], row[f"add_L{size}"] = multiplications.at(size), additions.at(size)
            if times:
                row[f"ns_L{size}"] = round(float(np.median(times.seconds[name, size])) * 1e9, 1)
        rows.append(row)
    return rows


_TYPESET_HEADINGS = {
    "length": Formula("L"),
    "plant": "Plant",
    "theory_db": "Closed form (dB)",
    "simulation_db": "Simulation (dB)",
    "paper_theory_db": "Paper: theory (dB)",
    "paper_simulation_db": "Paper: simulation (dB)",
    "paper_nmsd_db": "Paper (dB)",
    **{name: name.capitalize() for name in ("algorithm", "multiplications", "additions", "other")},
    **{
        f"{column}_L{size}": f"{heading}, L = {size}"
        for column, heading in {"mult": "×", "add": "+", "ns": "ns"}.items()
        for size in (Terms.read(memory).size for memory in _MEMORIES)
    },
}


def typeset(rows: list[Row]) -> list[Row]:
    """Any of the three tables, for LaTeX or a terminal."""
    return paper_table.typeset(rows, _TYPESET_HEADINGS)
