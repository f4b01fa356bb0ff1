"""The program as a process of its own, and ways to catch it at a chosen moment."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from pgwind.db.connection import value


@contextmanager
def started(database, *arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", "pgwind", *map(str, arguments)],
        env=os.environ | {"PGWIND_DB": database.conninfo},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def wait_until(is_so, timeout_s=300):
    deadline = time.monotonic() + timeout_s
    while not is_so():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def waiting_clients(connection):
    query = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    return value(connection, query)


@contextmanager
def held_up_at(database, table):
    """Whoever writes to this table of pgwind_core waits until the block ends. Readers do not."""
    connection = database.connect()
    try:
        connection.execute(f"BEGIN; LOCK pgwind_core.{table} IN SHARE MODE")
        yield
    finally:
        connection.close()
