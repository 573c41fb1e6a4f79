"""Advice that the user can follow: `fit` and `predict` have options that a config lacks."""

import contextlib
import contextvars
from collections.abc import Iterator

_in_a_config = contextvars.ContextVar("in_a_config", default=False)


@contextlib.contextmanager
def for_a_config() -> Iterator[None]:
    """Around the reading of a file that a config names."""
    token = _in_a_config.set(True)
    try:
        yield
    finally:
        _in_a_config.reset(token)


def either(in_a_command: str, *, in_a_config: str) -> str:
    """The words for the one who is reading the file."""
    return in_a_config if _in_a_config.get() else in_a_command


def resample() -> str:
    return either("give --resample STEP", in_a_config="resample the signals to one even step first")


def ignore_time() -> str:
    return either("give --time none", in_a_config="remove the time column")


def skip_rows(rows: int) -> str:
    return either(f"give --skip-rows {rows}", in_a_config=f"remove the first {rows} line(s)")


def column_option(role: str) -> str:
    """What picks the column of the "input" or the "output"."""
    return either(f"--{role}", in_a_config=f"{role}_column:")
