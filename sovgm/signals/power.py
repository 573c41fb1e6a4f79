"""The power of a plant's output, which an SNR may refer to."""

import functools

import numpy as np

from sovgm.filters import kernels
from sovgm.filters.arrays import Array
from sovgm.filters.terms import Terms, delay_line
from sovgm.signals import streams
from sovgm.signals.inputs import AnyInput, Recorded
from sovgm.signals.plants import Plant

_SAMPLES = 1 << 16  # in each of a group's runs: a cubic plant's power is then good to 0.05 dB
_LONGEST_EXACT = 4096


def _mean_term_power(terms: Terms, taps: Array) -> float:
    squares = kernels.correlate(terms, np.ones(taps.shape[1]), np.square(taps))
    return float(squares.mean()) / taps.shape[1]


@functools.lru_cache(maxsize=16)
def output_power(plant: Plant, input: AnyInput) -> float:
    """E[y^2]; for a random plant, over plants too. Without a closed form it is measured."""
    terms = plant.terms
    if plant.values is None and terms.order == 1:
        return 1.0
    closed_form = plant.values is not None and terms.order <= 2 and terms.span <= _LONGEST_EXACT
    if closed_form and not isinstance(input, Recorded):
        return max(0.0, plant.output_power(input.correlation(terms.span), input.moment(4)))
    if isinstance(input, Recorded):
        runs = np.resize(input.values, (1, len(input.values) + terms.span - 1))
    else:
        draw = input.sampler(
            *(streams.generators(0, range(1), streams.INPUT, i)[0] for i in (0, 1))
        )
        runs = draw(max(4 * terms.span, min(_SAMPLES, 100 * _SAMPLES // terms.size))).T.copy()
    taps = [delay_line(x, terms.span) for x in runs]
    if plant.values is None:
        return float(np.mean([_mean_term_power(terms, each) for each in taps]))
    return float(np.mean([kernels.respond(terms, plant.coefficients, each) ** 2 for each in taps]))
