"""Running tasks on this machine's cores or on a Dask cluster. The database is the only store."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from typing import Protocol, TypeVar

import psycopg

from pgwind.basics.progress import progress
from pgwind.db.connection import POSTGIS_SCHEMAS, Connection, Database

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    count: int

    def map(
        self, function: Callable[[Connection, Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        """Call `function(connection, task)` for each task, and return the results in the tasks' order.

        The function and tasks must be picklable. A task may be run twice, so whatever it writes must
        bear repeating. Locally the workers are threads: heavy work must release the GIL.
        """


def worker_connection(database: Database) -> Connection:
    connection = database.connect()
    # The commit that publishes a run flushes all that its workers wrote.
    connection.execute("SET synchronous_commit = off")
    # The transaction of a piece idles while the worker computes.
    connection.execute("SET idle_in_transaction_session_timeout = 0")
    # Some functions bring their own path (sql/890), and each change of path has their callees planned anew.
    connection.execute(f"SELECT set_config('search_path', {POSTGIS_SCHEMAS} || ', pg_temp', false)")
    return connection


class Threads:
    """Local workers, each with a connection of its own."""

    def __init__(self, database: Database, count: int) -> None:
        self.count = count
        self._database = database
        self._pool = ThreadPoolExecutor(count)
        self._connections: dict[int, Connection] = {}

    def _call(self, function: Callable[[Connection, Task], Result], task: Task) -> Result:
        thread = threading.get_ident()
        if thread not in self._connections:
            self._connections[thread] = worker_connection(self._database)
        return function(self._connections[thread], task)

    def map(
        self, function: Callable[[Connection, Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        futures = [self._pool.submit(self._call, function, task) for task in tasks]
        try:
            with progress(label, len(tasks)) as advance:
                for future in as_completed(futures):
                    future.result()
                    advance(1)
        except BaseException:
            self.close()
            raise
        return [future.result() for future in futures]

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        for connection in list(self._connections.values()):
            if connection.info.transaction_status == psycopg.pq.TransactionStatus.ACTIVE:
                with suppress(psycopg.Error):
                    connection.cancel_safe(timeout=5)
        self._pool.shutdown()
        while self._connections:
            self._connections.popitem()[1].close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(
    database: Database, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[Workers]:
    """`jobs` local workers, by default one per core; or the workers of the Dask scheduler at an address."""
    if scheduler:
        from pgwind.analysis.context.dask_workers import dask_workers

        with dask_workers(database, scheduler) as remote:
            yield remote
        return
    threads = Threads(database, jobs or _cores())
    try:
        yield threads
    finally:
        threads.close()


def batches(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
