"""`fit`, `predict` and `demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sovgm.base.errors import InputError, log, warn
from sovgm.cli import options

if TYPE_CHECKING:
    from sovgm.recordings.table import Layout

_input = click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="COL",
    help="An input's column: a name, or a number from 1. Repeat it for several inputs.",
)
_layout_options = options.together(
    click.option(
        "--decimal",
        type=options.choice("point", "comma"),
        help="A text file's decimal mark, where the file does not show it.",
    ),
    click.option(
        "--skip-rows",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Ignore the first N lines of a text file.",
    ),
    click.option(
        "--empty-rows",
        type=options.choice("skip", "gap"),
        help="Whether an empty row is nothing (the default) or a missing sample.",
    ),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet."),
    click.option(
        "--time", metavar="COL", help="The time column, or none. Default: tell it by its values."
    ),
    click.option(
        "--resample",
        metavar="STEP",
        help="Interpolate to even steps: in the time column's unit, or as in 2ms.",
    ),
)


def _layout(given: dict[str, Any]) -> "Layout":
    """Take the options of a file's layout out of `given`."""
    from sovgm.recordings.table import Layout

    decimal = {"point": ".", "comma": ","}.get(given.pop("decimal"))
    others = ("skip_rows", "empty_rows", "sheet", "time", "resample")
    return Layout(decimal, **{name: given.pop(name) for name in others})


def _settings(assignments: tuple[str, ...], sigma: str | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in assignments]
    if bad := [name for name, equals, _ in pairs if not equals]:
        raise InputError(f"--set {bad[0][:80]}: expected KEY=VALUE, as in p=1.5")
    return {name: value for name, _, value in pairs} | ({"sigma": sigma} if sigma else {})


@click.command()
@click.argument("data", type=options.PATH, required=False)
@click.argument("data2", type=options.PATH, required=False)
@_input
@click.option("--output", "outputs", multiple=True, metavar="COL", help="The output's column.")
@click.option(
    "--record",
    "records",
    multiple=True,
    type=options.PATH,
    metavar="FILE",
    help="A further record of the same system, in the same columns. It can be repeated.",
)
@click.option(
    "--memory",
    metavar="M",
    help="Of a second-order model, or per order as in 32,6,3. Default: choose the structure.",
)
@click.option(
    "--feedback",
    metavar="M",
    help="The memory per order of the model's own past outputs, as in 2,1,1; 0 is none.",
)
@click.option(
    "--poles", metavar="P,...", help="Of a filter bank, as in 0.9 or 0.8+0.4j; 0 is the delay line."
)
@click.option(
    "--holdout",
    default="0.25",
    metavar="SHARE",
    show_default=True,
    help="The last part, kept for scoring.",
)
@click.option(
    "--validate",
    nargs=2,
    metavar="COL COL",
    help="Score on these input and output columns instead.",
)
@click.option(
    "--algorithm", default="gm", metavar="NAME", show_default=True, help="See `sovgm list`."
)
@click.option("--sigma", metavar="SIZE", help="In the output's units. Default for gm: auto.")
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="Another setting of the algorithm.",
)
@click.option(
    "--forgetting",
    default="1",
    metavar="LAMBDA",
    show_default=True,
    help="Below 1, later samples count more.",
)
@click.option(
    "--delay",
    metavar="N",
    help="The output lags the input by N samples, after decimation. It may be negative.",
)
@click.option(
    "--decimate", default="1", metavar="N", help="Keep every Nth sample, with no filtering."
)
@options.together(_layout_options, options.backend, options.plugin, options.out)
def fit(
    data: Path | None,
    data2: Path | None,
    records: tuple[Path, ...],
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
    validate: tuple[str, str] | None,
    sigma: str | None,
    assignments: tuple[str, ...],
    out: Path,
    **given: Any,
) -> None:
    """Fit a Volterra model to a recording, discounting its outliers.

    DATA holds both signals, or else DATA is the input and DATA2 the output. Text, Excel, .npy,
    .npz, .mat, HDF5, .lvm and WAV are read. Writes model.npz, kernels.csv, fit.json and fit.png.

    \b
    Example:
      sovgm demo > demo.csv
      sovgm fit demo.csv --out fit
    """
    from sovgm.api import fit_recordings
    from sovgm.api.fits import Fit
    from sovgm.fitting import request
    from sovgm.output.fits import fit_files

    if data is None and not records:
        raise click.UsageError("Missing argument 'DATA'.")
    output = outputs[-1] if outputs else None
    if len(set(outputs)) > 1:
        warn(f"a model has one output, so only the last --output, {output}, is fitted")
    first, *further = [data, *records] if data else records
    layout, paths = _layout(given), [first, data2] if data2 else [first]
    asked = request.read(settings=_settings(assignments, sigma), prefix="--", **given)
    fit_files.require_room(out, [*paths, *further])
    result = Fit(asked, fit_recordings.signals(paths, further, inputs, output, validate, layout))
    result.save(out)
    click.echo(result, nl=False)
    log.info("Wrote %s", out)


@click.command()
@click.argument("model", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option(
    "--out", type=options.PATH, metavar="FILE", help="Write a .csv, .npy or .wav file instead."
)
@options.together(_input, _layout_options)
def predict(
    model: Path, data: Path, inputs: tuple[str, ...], out: Path | None, **given: Any
) -> None:
    """Print a model's output for the input in DATA, as CSV.

    MODEL is a file from `sovgm fit` or `VolterraFilter.save`, or the folder that `fit` wrote.
    The fit's delay and decimation are applied.

    \b
    Example:
      sovgm predict fit/model.npz demo.csv --input x > predicted.csv
    """
    from sovgm.output.fits import predictions
    from sovgm.recordings import model_inputs
    from sovgm.stream import storage

    if out:
        predictions.require_room(out, [model, data])
    loaded = storage.load(model / "model.npz" if (model / "model.npz").is_file() else model)
    found = predictions.of(loaded, model_inputs.read(data, inputs, loaded.design, _layout(given)))
    if out:
        predictions.write(found, out)
        log.info("Wrote %s", out)
    else:
        for text in predictions.csv(found):
            click.echo(text, nl=False)


@click.command()
def demo() -> None:
    """Print a small simulated recording with outliers, as CSV.

    \b
    Example:
      sovgm demo > demo.csv
    """
    from sovgm.signals import demo

    click.echo(demo.text(), nl=False)
