"""The gradient theory against simulation: `python -m benchmarks.theory_grid`.

It prints the table of docs/theory.md, and then every case that misses a target.
"""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import sovgm
from sovgm.filters.arrays import Array
from sovgm.output.tables import render

SAMPLES = 20_000
WEIGHTS: list[dict[str, object]] = [
    {"type": "rls"},
    {"type": "sign"},
    {"type": "lmp", "p": 1.2},
    {"type": "gmcc", "sigma": 2},
    {"type": "gm", "sigma": 1},
    {"type": "cauchy"},
]
STEP_SIZES = {"lms": 0.005, "nlms": 0.1}
PLANTS = {"lu2016": "lu2016", "16 taps": {"type": "random", "memory": {"linear": 16}}}
NOISES = [
    {"type": "gaussian", "variance": 0.01},
    {"type": "contaminated", "variance": 0.01, "probability": 0.01, "impulse_variance": 100},
    {"type": "stable", "alpha": 1.25, "gamma": "1/15", "gamma_is": "scale"},
]


@sovgm.rule
def cauchy(e: Array, width: float = 0.5) -> Array:
    return 1 / (1 + (e / width) ** 2)


def halfway(curve: Array, floor_db: float) -> int:
    """The samples that the NMSD takes from 0 dB to half of the floor, in dB."""
    return int(np.argmax(curve < floor_db / 2)) + 1


def errors(plant: object, update: str, noise: object) -> Iterator[tuple[str, float, float, float]]:
    """For each weight with a prediction: its label, and the errors of both floors and the time."""
    algorithms = [weight | {"update": update, "mu": STEP_SIZES[update]} for weight in WEIGHTS]
    config = {"name": "grid", "plant": plant, "noise": noise, "algorithms": algorithms}
    result = sovgm.run(config | {"samples": SAMPLES, "steady_state": 4000, "theory": "curves"})
    for row in result.summary:
        label, floor = row["label"], row["nmsd_db"]
        if row["theory_note"] or row["convergence_samples"] is None:
            print(f"left out, {label} in {noise}: {row['theory_note'] or 'not settled'}")
            continue
        simulated = halfway(result.curves[f"{label}:nmsd_db"], floor)
        predicted = halfway(result.curves[f"{label}:nmsd_theory_db"], floor)
        emse, nmsd = (row[f"{m}_theory_db"] - row[f"{m}_db"] for m in ("emse", "nmsd"))
        yield label, emse, nmsd, 100 * (predicted / simulated - 1)


def main() -> None:
    warnings.simplefilter("ignore", sovgm.SovgmWarning)
    found, misses = defaultdict(list), []
    for (name, plant), update, noise in itertools.product(PLANTS.items(), STEP_SIZES, NOISES):
        for label, emse, nmsd, time in errors(plant, update, noise):
            found[name, update].append((emse, nmsd, time))
            if max(abs(emse), abs(nmsd)) > 0.3 or abs(time) > (15 if update == "nlms" else 8):
                case = f"{name}, {label} in {noise}"
                misses.append(f"{case}: EMSE {emse:+.2f} dB, NMSD {nmsd:+.2f} dB, {time:+.0f}%")
    rows = []
    for (name, update), cases in found.items():
        emse, nmsd, time = np.abs(cases).max(axis=0)
        worst = {"EMSE": f"{emse:.2f}", "NMSD": f"{nmsd:.2f}", "Time": f"{time:.0f}%"}
        rows.append({"Plant": name, "Update": update, "Cases": len(cases)} | worst)
    print(render(rows, "markdown"), *misses, sep="\n")


if __name__ == "__main__":
    main()
