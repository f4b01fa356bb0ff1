"""How the placement kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Flags = NDArray[np.uint8]

F = TypeVar("F", bound=Callable[..., Any])

# numba renews a cached kernel when its own file changes, but not when a helper in another file does.
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))

# Kernels never allocate. Without reference counting they compile and run about twice as fast.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code on disk."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, numba.njit(**_OPTIONS)(function))


def helper(function: F) -> F:
    """Compile a function that only kernels may call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


@helper
def chance(dice: Ints) -> float:
    """A number from 0 to 1 by Knuth's linear congruence. The caller owns the state, not the thread."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return float((dice[0] >> 32) & 0xFFFFFFFF) / 4294967296.0


def dice_from(seed: int) -> Ints:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)
