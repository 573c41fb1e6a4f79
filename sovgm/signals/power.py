"""The power of a plant's output, which an SNR may refer to."""

import functools

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import Terms, delay_line
from sovgm.signals import chains, streams
from sovgm.signals.chains import Chain
from sovgm.signals.inputs import AnyInput, Input, Recorded, unscaled
from sovgm.signals.plants import Plant

_SAMPLES = 1 << 16  # in each of a group's runs: a cubic plant's power is then good to 0.05 dB
_LONGEST_EXACT = 4096


def _mean_term_power(terms: Terms, taps: Array) -> float:
    squares = kernels.correlate(terms, np.ones(taps.shape[1]), np.square(taps))
    return float(squares.mean()) / taps.shape[1]


def _on_unit_input(plant: Plant, variance: float) -> Plant:
    """The plant that gives the same output from the same input at unit variance."""
    scaled = plant.coefficients * variance ** (plant.terms.degrees / 2)
    return Plant(plant.terms, tuple(scaled.tolist()))


@functools.lru_cache(maxsize=16)
def output_power(plant: Plant | Chain, input: AnyInput) -> float:
    """E[y^2]; for a random plant, over plants too. Without a closed form it is measured."""
    if isinstance(plant, Chain):
        x = streams.signal(input, 0, range(1), streams.INPUT)(_SAMPLES)
        return float(np.mean(chains.start(plant, 0, range(1))(x) ** 2))
    terms, (unit, variance) = plant.terms, unscaled(input)
    if plant.values is None and terms.order == 1:
        return variance
    closed_form = plant.values is not None and terms.order <= 2 and terms.span <= _LONGEST_EXACT
    if closed_form and isinstance(unit, Input):
        correlation, kurtosis = unit.correlation(terms.span), unit.moment(4)
        return max(0.0, _on_unit_input(plant, variance).output_power(correlation, kurtosis))
    if isinstance(unit, Recorded):
        runs = np.resize(unit.values, (1, len(unit.values) + terms.span - 1)) * variance**0.5
    else:
        draw = streams.signal(input, 0, range(1), streams.INPUT)
        runs = draw(max(4 * terms.span, min(_SAMPLES, 100 * _SAMPLES // terms.size))).T.copy()
    taps = [delay_line(x, terms.span) for x in runs]
    if plant.values is None:
        return float(np.mean([_mean_term_power(terms, each) for each in taps]))
    return float(np.mean([kernels.respond(terms, plant.coefficients, each) ** 2 for each in taps]))
