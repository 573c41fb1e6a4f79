"""Keeping BLAS to one thread."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

_in_use = threading.RLock()  # its number of threads is global


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds by its number of threads, and no result may depend on where it was computed.

    On small matrices its further threads also gain nothing, and spin when the machine is busy.
    """
    with _in_use, threadpool_limits(limits=1):
        yield
