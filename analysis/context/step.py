"""How a step declares itself. What it reads is not declared: `Run.inputs` notes that as it happens."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module

from pgwind.analysis.context.run import Run


@dataclass(frozen=True)
class Step:
    """A stage of a run. If an earlier run read the same inputs after the same steps, its rows are copied."""

    name: str
    compute: Callable[[Run], None]
    tables: tuple[str, ...]  # of pgwind_core, with a column run_id
    is_wanted: Callable[[Run], bool] = lambda _run: True
    reads_earlier_steps: bool = True  # if not, only the study area counts beside its inputs


def lazily(package: str | None, function: str) -> Callable[[Run], None]:
    """The function "module:name" of a package, imported only when it is called, since numba is slow to load."""
    module, _, name = function.partition(":")
    return lambda run: getattr(import_module(f"{package}.{module}"), name)(run)


@contextmanager
def preloading(modules: Sequence[str]) -> Iterator[None]:
    """Import modules while the block waits for the database. An error is left for `lazily` to meet.

    The block must not import the same libraries: two threads in a circular import may see half a module.
    """
    with ThreadPoolExecutor(1) as pool:
        for module in modules:
            pool.submit(import_module, module)
        yield
