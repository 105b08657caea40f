"""Connects to a dask.distributed cluster, and says plainly why when it cannot be used."""

import asyncio
import logging
import pkgutil
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from essdesign._errors import InputError, Place
from essdesign._version import __version__

if TYPE_CHECKING:
    from distributed import Client

_FLAG = Place("--scheduler")


@contextmanager
def connect(address: str, connect_seconds: float = 10.0, worker_seconds: float = 30.0) -> Iterator["Client"]:
    """A client of the scheduler at ``address``, which has workers that all run this version of essdesign.

    The first worker is waited for, since workers are often started in the same script, a moment before.
    """
    # Dask would have us scatter a large case or program, but scattered data dies with the worker that holds it.
    warnings.filterwarnings("ignore", "Sending large graph")
    with _open(address, connect_seconds) as client:
        try:
            client.wait_for_workers(1, timeout=worker_seconds)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no workers. Start one with: dask worker {address}", _FLAG
            ) from None
        _check_versions(client)
        yield client


def _open(address: str, seconds: float) -> "Client":
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError(
            "a cluster needs dask.distributed, which is not installed. "
            'In essdesign\'s folder, install it with: pip install ".[cluster]"',
            _FLAG,
        ) from None
    if not address.strip():
        # Given no address, dask would start a cluster of its own.
        raise InputError("the address is empty. It looks like tcp://HOST:8786.", _FLAG)
    # Every failure is reported in our own words, so dask's tracebacks would only repeat it.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        _check_scheduler(address, seconds)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"no dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786.",
            _FLAG,
        ) from None


def _check_scheduler(address: str, seconds: float) -> None:
    """Asked before a client is made, since one of another version fails or hangs with no word of the cause."""
    import distributed

    async def ask() -> str:
        async with distributed.rpc(address, timeout=seconds) as scheduler:
            return (await asyncio.wait_for(scheduler.versions(), 2 * seconds))["packages"]["distributed"]

    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
        version = thread.submit(asyncio.run, ask()).result()
    if version != distributed.__version__:
        raise InputError(
            f"the scheduler at {address} runs dask {version}, and this machine has {distributed.__version__}. "
            f'Every machine needs the same version. To match it here: pip install "dask[distributed]=={version}"',
            _FLAG,
        )


def _check_versions(client: "Client") -> None:
    # A function of the standard library can be sent to a worker that has no essdesign at all.
    found = client.run(pkgutil.resolve_name, "essdesign._version:__version__", on_error="return")
    unfit = [
        f"the worker at {worker} has {f'essdesign {version}' if isinstance(version, str) else 'no essdesign'}"
        for worker, version in sorted(found.items())
        if version != __version__
    ]
    if unfit:
        raise InputError(f"{'; '.join(unfit)}. Install essdesign {__version__} on every worker.", _FLAG)
