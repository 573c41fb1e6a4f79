"""Running configs: the call behind both `sovgm.run` and `sovgm run`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.config import loader
from sovgm.config.text.overrides import from_values
from sovgm.experiment.outcome import Outcome, run_all
from sovgm.experiment.scheduling.runner import Options
from sovgm.experiment.spec import Experiment
from sovgm.filters.arrays import Array
from sovgm.output import notebook
from sovgm.output.experiments import figure_cache, result_files
from sovgm.paper.tables import with_published
from sovgm.plugins import loading

if TYPE_CHECKING:
    from sovgm.output.drawing import SavableFigure


@dataclass(frozen=True)
class Result:
    """What `sovgm.run` returns. In a notebook it shows its table and its figure.

    Attributes
    ----------
    summary : list of dict
        A row per curve, with the columns of ``summary.csv``. None is an empty cell.
    curves : dict of str to ndarray
        The columns of ``curves.csv``, at every sample.
    """

    summary: list[dict[str, Any]]
    curves: dict[str, Array] = field(repr=False)
    _outcome: Outcome | None = field(default=None, repr=False, compare=False)

    def plot(self) -> "SavableFigure":
        """The experiment's matplotlib Figure, newly drawn, for you to change or save."""
        from sovgm.output.experiments import figure_layout

        if self._outcome is None:
            raise InputError("only a result that comes from sovgm.run has a figure")
        return figure_layout.figure(self._outcome)

    def _repr_html_(self) -> str | None:
        if self._outcome is None:
            return None
        return notebook.html(result_files.brief(self._outcome), self.plot())


def run(
    config: loader.Source,
    *,
    out: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    jobs: int | None = None,
    backend: str = "auto",
    scheduler: str | None = None,
    force: bool = False,
    cache: bool = True,
) -> Result:
    """Run a Monte Carlo experiment.

    Parameters
    ----------
    config : path, str or dict
        A YAML file, the name of a bundled config, or the config itself.
    out : path, optional
        Write the results to ``out/NAME/``. By default none are written.
    runs, seed : int, optional
        Replace the config's own.
    overrides : dict, optional
        Values by dotted key, such as ``{"noise.alpha": 1.5}``.
    plugins : paths, optional
        Python files that define algorithms or other parts of your own. They are run first.
    jobs : int, optional
        Worker processes. By default every core, if the job is large enough to gain.
    backend : {"auto", "numpy", "numba"}
    scheduler : str, optional
        The address of a Dask scheduler, to run on its workers.
    force : bool
        Compute even the batches that the cache holds.
    cache : bool
        False neither reads nor writes the cache.

    Raises
    ------
    InputError
        The config or an argument cannot be used. No work has started.
    RunError
        A batch failed, or the results could not be written.

    Examples
    --------
    >>> import sovgm
    >>> result = sovgm.run("table3", runs=16, overrides={"algorithms.gm.sigma": [0.3, 1]})
    >>> [row["label"] for row in result.summary]
    ['GM sigma=0.3', 'GM sigma=1']
    """
    options = Options(jobs, backend, scheduler, force, cache)
    loading.load(*map(Path, [plugins] if isinstance(plugins, str | os.PathLike) else plugins))
    given = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    experiment = loader.load(config, from_values({**(overrides or {}), **given}, "sovgm.run"))
    (outcome,) = run_experiments([experiment], options, None if out is None else Path(out))
    return Result(outcome.summary, outcome.curves, outcome)


def run_experiments(
    experiments: Sequence[Experiment], options: Options, out: Path | None
) -> list[Outcome]:
    """Run the experiments, and write their results if there is a folder for them."""
    if out is not None:
        result_files.require_room(experiments, out)
    outcomes = [with_published(outcome) for outcome in run_all(experiments, options)]
    if out is not None:
        drawn = figure_cache.exported(list(map(figure_cache.of_outcome, outcomes)), options)
        for outcome, own in zip(outcomes, drawn, strict=True):
            writing.publish(result_files.files(outcome, own, out))
    return outcomes
