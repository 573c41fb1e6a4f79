"""Turning one algorithm's errors into tallies, a block at a time."""

from collections.abc import Iterator

import numpy as np

from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Scenario
from sovgm.experiment.tasks.identification import Errors
from sovgm.filters.arrays import Array, Indices, Mask

_RUNAWAY = 100.0  # a deviation this many times the plant's norm plus the largest noise


class Meter:
    """`parts` are adjacent runs that are tallied apart. Only the `counted` runs enter the sums."""

    def __init__(self, scenario: Scenario, parts: tuple[range, ...], counted: Mask) -> None:
        self._scenario, self._parts, self._means = scenario, parts, scenario.means
        self._sums = np.zeros((len(parts), len(self._means), scenario.samples))
        self._steady = np.zeros((len(self._means) + 1, len(counted)))
        self._columns: list[slice | Indices] = []
        for part in parts:
            own = slice(part.start - parts[0].start, part.stop - parts[0].start)
            whole = counted[own].all()  # a slice copies nothing
            self._columns.append(own if whole else own.start + counted[own].nonzero()[0])
        self.sound = np.ones(len(counted), dtype=bool)  # the runs that have not diverged
        self.seconds = 0.0

    def add(self, start: int, errors: Errors, noise: Array, plant_power: Array) -> None:
        """`errors` are used up: new arrays would push the signals out of the cache."""
        if (plant_power == plant_power.flat[0]).all():  # one number is far quicker to apply
            plant_power = plant_power[:1, :1]
        deviation2, excess = errors
        powers = {"msd": deviation2.copy()} if "msd" in self._means else {}
        powers |= {"mse": np.square(noise - excess)} if "mse" in self._means else {}
        powers["nmsd"] = np.multiply(deviation2, 1 / plant_power, out=deviation2)
        powers["emse"] = np.square(excess, out=excess)
        values = [how.of_power(powers[metric]) for metric, how in self._means.items()]
        # NaN never leaves the state, so a block's last sample tells of all before it.
        self.sound &= np.isfinite(values[0][-1] + values[1][-1])
        for sums, columns in zip(self._sums, self._columns, strict=True):
            for row, each in zip(sums, values, strict=True):
                row[start : start + len(noise)] = np.einsum("nr->n", each[:, columns])
        window = self._scenario.steady_state
        lengths = [window] * len(values) + [(window + 1) // 2]
        for total, each, length in zip(self._steady, [*values, values[0]], lengths, strict=True):
            total += each[max(0, self._scenario.samples - length - start) :].sum(axis=0) / length

    def find_runaways(self, relative_noise: Array) -> None:
        """Count as diverged what has not overflowed yet, but is further off than noise explains."""
        nmsd_db = self._means["nmsd"].decibels(self._steady[0])
        self.sound &= nmsd_db <= 20 * np.log10(_RUNAWAY * (1 + relative_noise))

    def tallies(self, relative_deviation: Array) -> Iterator[Tally]:
        per_run = self.seconds / sum(map(len, self._parts))
        for part, sums, columns in zip(self._parts, self._sums, self._columns, strict=True):
            last = relative_deviation[:, columns]
            yield Tally(
                sums=sums,
                steady=self._steady[:, columns],
                final=np.array([last.sum(axis=1), (last * last).sum(axis=1)]),
                diverged=len(part) - last.shape[1],
                seconds=per_run * len(part),
            )
