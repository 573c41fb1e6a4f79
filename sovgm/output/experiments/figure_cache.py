"""Figures as PNG and PDF. They are slow to draw, so they are cached, and drawn in parallel."""

import hashlib
import importlib.metadata
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from sovgm.base import fingerprint
from sovgm.base.errors import warn
from sovgm.experiment.outcome import Outcome
from sovgm.experiment.scheduling import workers
from sovgm.experiment.scheduling.cache import Cache
from sovgm.experiment.scheduling.runner import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FigureFiles = dict[str, bytes]  # by kind

_SECONDS = 0.4  # for one figure
_CAUTION = "caution"


@dataclass(frozen=True)
class Drawing:
    """`content` stands for all that `draw` shows, apart from our own code."""

    draw: Callable[["Figure"], None]
    content: object

    @property
    def key(self) -> str:
        code = fingerprint.of_package()
        return fingerprint.digest(self.content, code, importlib.metadata.version("matplotlib"))


def _draw_outcome(outcome: Outcome, figure: "Figure") -> None:
    from sovgm.output.experiments import figure_layout

    figure_layout.draw(outcome, figure)


def of_outcome(outcome: Outcome) -> Drawing:
    config = outcome.experiment.config
    curves = {k: hashlib.sha256(v.tobytes()).hexdigest() for k, v in outcome.curves.items()}
    timed = config.get("plot", {}).get("run_times")
    seconds = [tally.seconds for tally in outcome.tallies if timed]
    content = (config, outcome.summary, curves, outcome.published, seconds)
    return Drawing(partial(_draw_outcome, outcome), content)


def _export(wanted: Drawing) -> FigureFiles:
    from sovgm.output import drawing

    cautions: list[str] = []  # they must outlive this process
    pictures = drawing.export(drawing.drawn(wanted.draw, cautions.append))
    return pictures | {_CAUTION: ". ".join(cautions).encode()}


def exported(drawings: Sequence[Drawing], options: Options) -> list[FigureFiles]:
    """The pictures of each drawing."""
    cache, keys = Cache() if options.cache else None, [each.key for each in drawings]
    found = [(cache.recall(key) if cache and not options.force else None) or {} for key in keys]
    missing = [index for index, pictures in enumerate(found) if not pictures]
    worthwhile = workers.Local.for_work(None, _SECONDS * len(missing)).size
    pool = workers.Local.for_work(options.jobs if worthwhile > 1 else 1, math.inf)
    for number, pictures in pool.each(_export, [drawings[index] for index in missing]):
        found[missing[number]] = pictures
        if cache:
            cache.keep(keys[missing[number]], pictures)
    for pictures in found:
        if caution := pictures.pop(_CAUTION, None):
            warn(caution.decode())
    return found
