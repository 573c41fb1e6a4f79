"""Input signals. All but stable ones have zero mean, and unit variance unless they are `Scaled`."""

import functools
import hashlib
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array
from sovgm.signals.noise import Stable, of_unit_variance
from sovgm.signals.series import Chaotic, Tones
from sovgm.signals.streams import GROUP, Draw

# E[x^4], E[x^6], E[x^8]
_MOMENTS = {"gaussian": (3, 15, 105), "uniform": (9 / 5, 27 / 7, 9), "binary": (1, 1, 1)}
_LONGEST_RESPONSE = 1 << 19
_NEGLIGIBLE = 1e-3  # a correlation


@dataclass(frozen=True)
class Input:
    """`white` or `ar1` Gaussian samples, or independent `uniform` or `binary` ones."""

    type: str = "white"
    pole: float = 0.0

    @property
    def gaussian(self) -> bool:
        return self.type in ("white", "ar1")

    @property
    def white(self) -> bool:
        return not self.pole

    @property
    def reach(self) -> int:
        """The lag past which samples are as good as uncorrelated."""
        return math.ceil(math.log(_NEGLIGIBLE) / math.log(abs(self.pole))) if self.pole else 0

    def moment(self, order: int) -> float:
        """E[x^order], up to order 8."""
        even = (1, 1, *_MOMENTS["gaussian" if self.gaussian else self.type])
        return 0.0 if order % 2 else even[order // 2]

    def correlation(self, memory: int, lag: int = 0) -> Array:
        """E[x(n-i) x(n-lag-j)] for i, j < memory."""
        taps = np.arange(memory)
        return self.pole ** np.abs(taps[:, None] - taps - lag)

    def sampler(self, first: Generator, second: Generator) -> Draw:
        if not self.gaussian:
            return lambda n: of_unit_variance(self.type, first, n)
        if self.type == "white":
            return lambda n: first.standard_normal((n, GROUP))

        from scipy.signal import lfilter

        carried = self.pole * second.standard_normal((1, GROUP))  # stationary from the start
        drive = math.sqrt(1 - self.pole**2)

        def draw(n: int) -> Array:
            nonlocal carried
            white = first.standard_normal((n, GROUP))
            x, carried = lfilter([drive], [1, -self.pole], white, axis=0, zi=carried)
            return x

        return draw


@functools.lru_cache(maxsize=16)
def _autocorrelation(numerator: tuple[float, ...], denominator: tuple[float, ...]) -> Array:
    """Of white noise through the filter, as far as its impulse response lasts."""
    from scipy.signal import fftconvolve, lfilter

    length = 4 * max(256, len(numerator), len(denominator))
    while denominator[0] and length <= _LONGEST_RESPONSE:
        with np.errstate(all="ignore"):
            response = lfilter(numerator, denominator, np.eye(1, length)[0])
            tail = np.cumsum(response[::-1] ** 2)[::-1]
        if 0 < tail[0] < np.inf and tail[length // 2] <= 1e-16 * tail[0]:
            response = response[: np.count_nonzero(tail > 1e-16 * tail[0])]
            return fftconvolve(response, response[::-1])[len(response) - 1 :]
        length *= 8
    raise InputError(
        "the filter must be stable, and not zero: the denominator needs a first coefficient that "
        "is not 0, and roots inside the unit circle, as [1, -0.9] has"
    )


@dataclass(frozen=True)
class Filtered(Input):
    """White Gaussian noise through numerator(z) / denominator(z), stationary from the start."""

    type: str = "filtered"
    numerator: tuple[float, ...] = (1.0,)
    denominator: tuple[float, ...] = (1.0,)

    @classmethod
    def checked(cls, numerator: list[float], denominator: list[float]) -> "Filtered":
        made = cls(numerator=tuple(numerator) or (0.0,), denominator=tuple(denominator) or (0.0,))
        _autocorrelation(made.numerator, made.denominator)
        return made

    @property
    def _covariances(self) -> Array:
        return _autocorrelation(self.numerator, self.denominator)

    @property
    def gaussian(self) -> bool:
        return True

    @property
    def white(self) -> bool:
        return self.reach == 0

    @property
    def reach(self) -> int:
        covariances = self._covariances
        return int(np.flatnonzero(np.abs(covariances) > _NEGLIGIBLE * covariances[0])[-1])

    def correlation(self, memory: int, lag: int = 0) -> Array:
        taps, known = np.arange(memory), np.append(self._covariances, 0.0)
        return known[np.abs(taps[:, None] - taps - lag).clip(max=len(known) - 1)] / known[0]

    def sampler(self, first: Generator, second: Generator) -> Draw:
        from scipy.signal import lfilter

        numerator = np.array([*self.numerator, 0.0]) / math.sqrt(self._covariances[0])
        denominator = [*self.denominator, 0.0]  # so that there is a state, however short they are
        carried = np.zeros((max(len(numerator), len(denominator)) - 1, GROUP))

        def draw(n: int, random: Generator = first) -> Array:
            nonlocal carried
            white = random.standard_normal((n, GROUP))
            x, carried = lfilter(numerator, denominator, white, axis=0, zi=carried)
            return x

        draw(len(self._covariances), second)
        return draw


@dataclass(frozen=True)
class Recorded:
    """A recording, the same in every run and repeated as needed. `digest` identifies it."""

    values: Array = field(repr=False, compare=False)
    digest: str

    @classmethod
    def of(cls, values: Array) -> "Recorded":
        standardised = (values - values.mean()) / values.std()
        return cls(standardised, hashlib.sha256(standardised.tobytes()).hexdigest())

    def sampler(self, first: Generator, second: Generator) -> Draw:
        position = 0

        def draw(n: int) -> Array:
            nonlocal position
            position += n
            samples = self.values[np.arange(position - n, position) % len(self.values)]
            return np.repeat(samples[:, None], GROUP, axis=1)

        return draw


@dataclass(frozen=True)
class Scaled:
    """An input of another variance."""

    unit: "AnyInput"
    variance: float

    def sampler(self, first: Generator, second: Generator) -> Draw:
        draw = self.unit.sampler(first, second)
        return lambda n: math.sqrt(self.variance) * draw(n)


AnyInput = Input | Recorded | Scaled | Stable | Tones | Chaotic


def unscaled(input: AnyInput) -> tuple[AnyInput, float]:
    """The input at unit variance, and its variance."""
    return (input.unit, input.variance) if isinstance(input, Scaled) else (input, 1.0)
