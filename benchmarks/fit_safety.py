"""Whether the search's choice holds on new data: `python -m benchmarks.fit_safety`.

On seeded simulated recordings, it compares the chosen model with the small linear one that the
search had to beat, and with the one that is chosen from a few samples less. An argument is the
first seed.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sovgm
from sovgm.filters.arrays import Array

RECORDINGS = 100
KINDS = ("fast", "slow", "resting", "step test")
MOST_DROPPED = 10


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


def _step_test(random: np.random.Generator, samples: int) -> Array:
    """Two to five levels in the first quarter, and more of the same after it."""
    levels = int(random.integers(2, 6))
    return np.repeat(random.uniform(-2, 2, 4 * levels + 1), samples // levels + 1)[: 4 * samples]


def _resting(random: np.random.Generator, x: Array, samples: int) -> Array:
    """With only a tenth to two fifths of the first quarter left active."""
    active = int(samples * random.uniform(0.1, 0.4))
    first = random.choice([0, samples - active, int(random.integers(samples - active))])
    gain = np.full(len(x), random.choice([0, 1e-3]))
    gain[first : first + active] = gain[samples:] = 1
    return gain * x


def _signals(random: np.random.Generator, kind: str, samples: int) -> tuple[Array, Array]:
    """The input and the clean output."""
    is_slow = kind in ("slow", "step test")
    time_constant = samples / random.uniform(5, 25) if is_slow else random.uniform(1, 8)
    hold = max(2, int(time_constant * random.uniform(0.3, 2.5)))
    before = int(random.integers(2) * 3 * time_constant)  # half do not start at rest
    if kind == "step test":
        x = np.append(np.full(before, random.uniform(-2, 2)), _step_test(random, samples))
    elif kind == "resting":
        shape = random.choice(["smooth", "white"])
        x, before = _resting(random, _input(random, shape, 4 * samples, hold), samples), 0
    else:
        shape = random.choice(["steps", "binary", "smooth", "white"], p=[0.4, 0.15, 0.3, 0.15])
        x = _input(random, shape, before + 4 * samples, hold)
    return x[before:], _plant(random, x, time_constant)[before:]


def recording(seed: int) -> tuple[Array, Array, Array]:
    """The input and the clean output, and the measured output of their first quarter."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    samples = int(random.choice([200, 400, 800, 1600])) * (2 if kind == "resting" else 1)
    x, y = _signals(random, kind, samples)
    if not np.ptp(x[: samples - MOST_DROPPED]):
        return recording(seed + 10**6)  # no step falls in the training part
    noise = _input(random, "white", samples, 1)
    if random.random() < 0.5:
        noise = 0.3 * noise + _input(random, "smooth", samples, int(random.uniform(3, samples / 8)))
    d = y[:samples] + y.std() * 10 ** (-random.uniform(15, 40) / 20) * noise
    if random.random() < 0.5:
        d += (random.random(samples) < 0.05) * 10 * d.std() * random.standard_normal(samples)
    return x, y, d


def scores(seed: int, dropped: int) -> tuple[float, float]:
    """The test NMSE of the chosen model and of the small linear one, without the last samples."""
    x, y, d = recording(seed)
    target = np.concatenate([d, y[len(d) :]])
    target[len(d) - dropped : len(d)] = np.nan  # so that the test samples stay the same
    warnings.simplefilter("ignore", sovgm.SovgmWarning)
    summary = sovgm.fit(x, target, holdout=1 - (len(d) - dropped) / len(x)).summary
    return summary["nmse_db"], summary["linear_nmse_db"]


def _changes_db(seed: int) -> tuple[float, float]:
    """The test score against the linear model's, and how far it moves when samples are dropped."""
    chosen, linear = scores(seed, dropped=0)
    shorter, _ = scores(seed, dropped=1 + seed // len(KINDS) % MOST_DROPPED)
    return chosen - linear, abs(shorter - chosen)


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    seeds = np.arange(first, first + RECORDINGS)
    loss, move = np.transpose(Parallel(-1)(map(delayed(_changes_db), seeds)))
    print(
        f"Against the linear model: {loss.mean():+.1f} dB on average, {loss.max():+.1f} at worst."
    )
    print(f"Over 3 dB better: {np.sum(loss < -3)} of {len(seeds)}.")
    print(f"Over 3 dB worse: {np.sum(loss > 3)}, with the seeds", seeds[loss > 3])
    print(f"Moved by over 3 dB: {np.sum(move > 3)}, with the seeds", seeds[move > 3])


if __name__ == "__main__":
    main()
