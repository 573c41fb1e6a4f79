"""What a fit is given: the signals, and the user's options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sovgm import backends
from sovgm.base.errors import InputError
from sovgm.base.names import choose, fold
from sovgm.base.quantities import Range
from sovgm.base.records import Settings
from sovgm.filters import algorithms, bank
from sovgm.filters.arrays import Array
from sovgm.filters.bank import Poles
from sovgm.filters.terms import DELAY, Terms
from sovgm.filters.updates.rls import FORGETTING, Rls
from sovgm.stream.design import DECIMATION, Origin


@dataclass(frozen=True)
class Signals:
    """An input and an output of equal length, with NaN for a gap, and what to call them."""

    x: Array
    d: Array
    validation: tuple[Array, Array] | None = None
    input: str = "x"
    output: str = "d"
    output_name: str = ""
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True)
class Structure:
    """A memory per order, the poles, and the delay, which may be negative."""

    memories: tuple[int, ...]
    poles: Poles = ()
    delay: int = 0

    @property
    def terms(self) -> Terms:
        return Terms(self.memories, constant=True, delay=max(0, self.delay))

    @property
    def options(self) -> str:
        """The options of `sovgm fit` that give it."""
        memories = ",".join(map(str, self.terms.memories[: max(2, self.terms.order)]))
        poles = bank.written(self.poles)
        return f"--memory {memories} --poles {poles} --delay {self.delay}"


@dataclass(frozen=True)
class Request:
    """The checked options. Without `memories`, all of the structure that is None is searched."""

    memories: tuple[int, ...] | None
    poles: Poles | None
    delay: int | None
    algorithm_type: algorithms.Algorithm
    settings: Settings
    given: frozenset[str]  # the settings that the user gave
    decimate: int
    holdout: float
    backend: str


def read(
    *,
    memory: object = None,
    poles: object = None,
    delay: object = None,
    algorithm: object = "gm",
    settings: Mapping[str, object],
    forgetting: object = 1.0,
    decimate: object = 1,
    holdout: object = 0.25,
    backend: object = "auto",
    prefix: str = "",
) -> Request:
    """The request of these options. Messages put `prefix` before an option's name."""
    memories = None
    if memory is not None:
        by_order = isinstance(memory, str) and "," in memory
        terms = Terms.read(str(memory).split(",") if by_order else memory, f"{prefix}memory")
        Rls().check(terms)
        memories = terms.memories
    algorithm_type, values = algorithms.configured(algorithm, settings)
    if algorithm_type.update.name != "rls":
        message = (
            f"{prefix}algorithm {algorithm_type.name}: a fit minimises the cost of a weight, and "
            "goes on with the rls update"
        )
        if algorithm_type.takes_update:
            option = "--set update=rls" if prefix else "update=rls"
            message += f"; to fit with its weight, add {option}"
        raise InputError(message)
    given = frozenset(map(fold, settings))
    if "forgetting" not in given:
        values["forgetting"] = FORGETTING.read(forgetting, f"{prefix}forgetting")
    delays = replace(DELAY, low=-DELAY.high)
    return Request(
        memories=memories,
        poles=None if poles is None else bank.read_poles(poles, f"{prefix}poles"),
        delay=None if delay is None else delays.read(delay, f"{prefix}delay"),
        algorithm_type=algorithm_type,
        settings=values,
        given=given,
        decimate=DECIMATION.read(decimate, f"{prefix}decimate"),
        holdout=Range(0, 1, below=True).read(holdout, f"{prefix}holdout"),
        backend=choose("back end", backend, backends.NAMES),
    )
