"""The metrics. Each is a function that gives a power for each sample and run, and a row below."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sovgm.experiment.filters.response import Filter, Response
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array, Arrays
from sovgm.filters.volterra.terms import ORDERS

_ANR_SMOOTHING = 0.999


@dataclass
class Observation:
    """A block, and one filter's response to it. `kept` lasts from block to block."""

    block: Block
    response: Response
    kept: Arrays

    @functools.cached_property
    def error(self) -> Array:
        return self.block.noise - self.response.excess


def _msd(seen: Observation) -> Array:
    assert seen.response.deviation2 is not None
    return seen.response.deviation2


def _nmsd(seen: Observation) -> Array:
    assert seen.block.plant
    power = seen.block.plant.power()
    is_constant = (power == power.flat[0]).all()  # one number is far quicker to apply
    return _msd(seen) * (1 / (power.flat[0] if is_constant else power))


def _nmsd_of_order(order: int, seen: Observation) -> Array:
    plant = seen.block.plant
    assert plant
    return seen.response.deviation2_by_order[order] / plant.power(plant.terms.degrees == order)


def _emse(seen: Observation) -> Array:
    return np.square(seen.response.excess)


def _mse(seen: Observation) -> Array:
    return np.square(seen.error)


def _target_power(seen: Observation) -> Array:
    return np.square(seen.block.d)


def _clean_power(seen: Observation) -> Array:
    return np.square(seen.block.clean)


def _posterior_mse(seen: Observation) -> Array:
    assert seen.response.posterior_excess is not None
    return np.square(seen.block.noise - seen.response.posterior_excess)


def _anr(seen: Observation) -> Array:
    from scipy.signal import lfilter

    sizes = np.abs([seen.error, seen.block.d])
    state = seen.kept.get("anr", np.zeros((2, 1, sizes.shape[2])))
    (error, target), seen.kept["anr"] = lfilter([1], [1, -_ANR_SMOOTHING], sizes, axis=1, zi=state)
    return np.square(np.where(target == 0, 1.0, error / target))


def take_test(filter: Filter, block: Block, kept: Arrays) -> None:
    """Score a filter on the block's test samples, before it learns from the block."""
    assert block.test
    kept["test_mse"] = np.square(block.test.target - filter.answer(block.test.taps)).mean(axis=0)


def _test_mse(seen: Observation) -> Array:
    return np.broadcast_to(seen.kept["test_mse"], seen.block.noise.shape)


class Metric(NamedTuple):
    """It `needs` some of: "plant" coefficients, the "clean" output, a "posterior" output, a "test"
    set, and the plant's terms of an order, by its name."""

    heading: str
    power: Callable[[Observation], Array]
    needs: tuple[str, ...] = ()
    mean: str | None = "square"  # of `MEANS`; None for the config's `nmsd_mean`
    over: Callable[[Observation], Array] | None = None  # its mean is divided by that of this
    is_smooth: bool = False  # it follows the filter's state, and not each sample's luck
    is_relative: bool = False  # a filter that does nothing has 0 dB
    holds_noise: bool = False  # the noise is part of it, with all its impulses


UNEXPLAINED = "unexplained"
METRICS = {
    UNEXPLAINED: Metric("Unexplained share", _emse, over=_clean_power, is_relative=True),
    "nmsd": Metric("NMSD", _nmsd, ("plant",), mean=None, is_smooth=True, is_relative=True),
    "emse": Metric("EMSE", _emse, ("clean",)),
    "msd": Metric("MSD", _msd, ("plant",), is_smooth=True),
    "mse": Metric("MSE", _mse, holds_noise=True),
    "nmse": Metric("NMSE", _mse, over=_target_power, is_relative=True, holds_noise=True),
    "anr": Metric("ANR", _anr, mean="norm", is_smooth=True, is_relative=True),
    "posterior_mse": Metric("A posteriori MSE", _posterior_mse, ("posterior",), holds_noise=True),
    "test_mse": Metric("Test MSE", _test_mse, ("test",), is_smooth=True),
    **{
        f"nmsd_{name}": Metric(
            f"{name.capitalize()} NMSD",
            functools.partial(_nmsd_of_order, order),
            ("plant", name),
            mean=None,
            is_smooth=True,
            is_relative=True,
        )
        for order, name in enumerate(ORDERS, 1)
    },
}
DEFAULT_METRICS = ("nmsd", "emse")  # these are measured wherever they can be
