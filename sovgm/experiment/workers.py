"""Where batches run: in this process, on local workers, or on a Dask cluster."""

import contextlib
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import joblib

from sovgm.base.errors import InputError, RunError, log, reason
from sovgm.experiment.batch import Batch, simulate
from sovgm.experiment.tally import Tally

_CONNECT_SECONDS = 4
_WORKER_WAIT_SECONDS = 60


def cores() -> int:
    """The cores that this process may use."""
    return joblib.cpu_count()


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere the parent's id never changes; idle workers time out
        threading.Thread(target=watch, daemon=True).start()


def _numbered(number: int, batch: Batch) -> tuple[int, list[Tally]]:
    return number, simulate(batch)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra sovgm[cluster]") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report failures ourselves
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except Exception as error:  # the kind depends on what, if anything, answered
        raise InputError(
            f"no Dask scheduler answers at {address} ({reason(error)}). Start one with "
            "`dask scheduler`, and give its address as tcp://HOST:PORT"
        ) from None


@contextlib.contextmanager
def cluster(address: str) -> Iterator[int]:
    """Send joblib's work to a Dask scheduler. Yields the number of worker threads."""
    with _connect(address) as client:
        if not client.nthreads():
            log.info("Waiting up to %d s for a worker to join %s", _WORKER_WAIT_SECONDS, address)
            try:
                client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            except Exception:  # the kind of time-out differs between versions of Dask
                raise RunError(f"no worker has joined: start `dask worker {address}`") from None
        with joblib.parallel_config(backend="dask"):
            yield max(2, sum(client.nthreads().values()))  # with 1, joblib would work here


@contextlib.contextmanager
def local(jobs: int) -> Iterator[int]:
    """Send joblib's work to `jobs` processes with one BLAS thread each."""
    with joblib.parallel_config(
        backend="loky",
        inner_max_num_threads=1,
        initializer=_prepare_worker,
        initargs=(os.getpid(),),
    ):
        yield jobs


def finished(batches: Sequence[Batch], jobs: int) -> Generator[tuple[int, list[Tally]], None, None]:
    """The number and the tallies of each batch, as it ends. Closing this stops the workers."""
    parallel = joblib.Parallel(
        min(jobs, max(2, len(batches))),
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
    )
    results = parallel(joblib.delayed(_numbered)(*numbered) for numbered in enumerate(batches))
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it outside the filter below)
            yield result
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:  # a user's rule, a killed worker, a lost scheduler
        raise RunError(f"a batch failed: {type(error).__name__}: {reason(error)}") from error
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that it cancels
            results.close()
