"""Whether the search's choice holds on new data: `python -m benchmarks.fit_safety`.

On seeded simulated recordings, half of them short and slow, it compares the chosen model with
the small linear one that the search had to beat.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sovgm
from sovgm.filters.arrays import Array

RECORDINGS = 100


def _input(random: np.random.Generator, kind: str, samples: int, hold: int) -> Array:
    if kind in ("white", "smooth"):
        pole = np.exp(-1 / hold) if kind == "smooth" else 0.0
        return lfilter([np.sqrt(1 - pole**2)], [1, -pole], random.standard_normal(samples))
    count = samples // hold + 2
    levels = random.choice([-1.0, 1.0], count) if kind == "binary" else random.uniform(-2, 2, count)
    return np.repeat(levels, random.integers(hold, 5 * hold // 2 + 1, count))[:samples]


def _plant(random: np.random.Generator, x: Array, time_constant: float) -> Array:
    pole, angle = np.exp(-1 / time_constant), min(2, random.uniform(1, 3) / time_constant)
    poles = [[pole], [pole, pole**3], pole * np.exp([1j * angle, -1j * angle])][random.integers(3)]
    kind, bend = (
        random.choice(["linear", "wiener", "hammerstein", "drag"]),
        random.uniform(0.1, 0.5),
    )
    drive = x + 0.6 * bend * x**2 if kind == "hammerstein" else x
    y = lfilter([0] * random.integers(4) + [1], np.poly(poles).real, drive)
    y /= np.sqrt(np.mean(y**2))
    if kind == "drag":
        state = 0.0
        for n, value in enumerate(y):
            y[n] = state = state + (value - state - bend * state * abs(state)) / max(
                2.5, time_constant / 2
            )
    return np.tanh(2 * bend * y + bend) if kind == "wiener" else y


def recording(seed: int) -> tuple[Array, Array, Array]:
    """The input and the clean output, and the measured output of their first quarter."""
    random = np.random.default_rng(seed)
    samples = int(random.choice([200, 400, 800, 1600]))
    time_constant = samples / random.uniform(5, 25) if seed % 2 else random.uniform(1, 8)
    kind = random.choice(["steps", "binary", "smooth", "white"], p=[0.4, 0.15, 0.3, 0.15])
    hold = max(2, int(time_constant * random.uniform(0.3, 2.5)))
    before = int(random.integers(2) * 3 * time_constant)  # half do not start at rest
    x = _input(random, kind, before + 4 * samples, hold)
    x, y = x[before:], _plant(random, x, time_constant)[before:]
    noise = _input(random, "white", samples, 1)
    if random.random() < 0.5:
        noise = 0.3 * noise + _input(random, "smooth", samples, int(random.uniform(3, samples / 8)))
    d = y[:samples] + y.std() * 10 ** (-random.uniform(15, 40) / 20) * noise
    if random.random() < 0.5:
        d += (random.random(samples) < 0.05) * 10 * d.std() * random.standard_normal(samples)
    return x, y, d


def loss_db(seed: int) -> float:
    """How much worse the chosen model predicts the rest of the recording than the linear one."""
    x, y, d = recording(seed)
    warnings.simplefilter("ignore", sovgm.SovgmWarning)
    if not np.ptp(x[: len(d)]):
        return loss_db(seed + 10**6)  # no step falls in the training part
    summary = sovgm.fit(x, np.concatenate([d, y[len(d) :]]), holdout=0.75).summary
    return float(summary["nmse_db"] - summary["linear_nmse_db"])


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    losses = np.array(Parallel(-1)(map(delayed(loss_db), range(first, first + RECORDINGS))))
    print(f"Over 3 dB worse: {np.sum(losses > 3)} of {len(losses)}. Worst: {losses.max():+.1f} dB.")
    print(f"Over 3 dB better: {np.sum(losses < -3)}. Mean: {losses.mean():+.1f} dB.")
    print("Seeds of the worse:", *(first + np.flatnonzero(losses > 3)))


if __name__ == "__main__":
    main()
