"""Kernels that choose a mode for each turbine, so that no home's load is over 1, at little loss.

A turbine's modes are ordered by their loss, and its last one is silent. Unused columns have an infinite loss.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pgwind.model.compiled import compiled
from pgwind.model.nearness import Lists
from pgwind.model.places import Indices
from pgwind.model.power_curve import Floats

FULL = 1 - 1e-6  # leaves room for the rounding of the shares
_FELT = 0.02  # an exchange looks only at turbines that take this share of a home's budget
_LEAST_GAIN = 1e-9

_Moves = list[tuple[int, int]]  # turbines, each with the mode that it had


class Problem(NamedTuple):
    """Pairs of a home and a turbine, sorted by turbine. Unsigned indices spare numba a test at each use."""

    loss: Floats  # turbines x modes
    first_pair: NDArray[np.uintp]  # of each turbine, and the end
    home: NDArray[np.uint32]
    share: NDArray[np.float32]  # pairs x modes
    first_felt: NDArray[np.uintp]  # of each home in `felt`, and the end
    felt: Indices  # the turbines that matter to each home


class State(NamedTuple):
    mode: Indices
    load: Floats
    blocker: Indices  # for each turbine the pair that last kept it from being turned up, or -1
    seen: NDArray[np.bool_]  # all false between calls
    removed: Floats  # room for a figure of each mode


def problem_of(loss: Floats, near: Lists, share: NDArray[np.float32], homes: int) -> Problem:
    """`near` lists the homes of each turbine."""
    felt = np.flatnonzero(share[:, 0] >= _FELT)
    felt = felt[np.argsort(near.item[felt], kind="stable")]
    first_felt = np.searchsorted(near.item[felt], np.arange(homes + 1))
    turbines = np.searchsorted(near.first, felt, "right") - 1
    return Problem(
        loss, near.first.view(np.uintp), near.item.view(np.uint32), share, first_felt.view(np.uintp), turbines
    )


@compiled
def _move(p: Problem, s: State, j: int, mode: int) -> float:
    """Return the added loss."""
    old = s.mode[j]
    for pair in range(p.first_pair[j], p.first_pair[j + 1]):
        s.load[p.home[pair]] += np.float64(p.share[pair, mode]) - np.float64(p.share[pair, old])
    s.mode[j] = mode
    return float(p.loss[j, mode] - p.loss[j, old])


@compiled
def _best_step(p: Problem, s: State, j: int) -> tuple[float, int]:
    """The quieter mode that removes most excess per loss, with that ratio."""
    now, best, chosen, removed = s.mode[j], 0.0, -1, s.removed
    removed[:] = 0
    for pair in range(p.first_pair[j], p.first_pair[j + 1]):
        excess = s.load[p.home[pair]] - FULL
        if excess > 0:
            for mode in range(now + 1, len(removed)):
                removed[mode] += min(excess, p.share[pair, now] - p.share[pair, mode])
    for mode in range(now + 1, len(removed)):
        ratio = removed[mode] / (p.loss[j, mode] - p.loss[j, now] + _LEAST_GAIN)
        if ratio > best:
            best, chosen = ratio, mode
    return best, chosen


@compiled
def _turn_down(p: Problem, s: State, turbines: list[int], moves: _Moves, most_loss: float) -> float:
    """Remove the excess that these turbines can, the cheapest first. Return the added loss."""
    heap = [(-np.inf, j) for j in turbines]
    heapq.heapify(heap)
    lost = 0.0
    while heap and lost <= most_loss:
        _, j = heapq.heappop(heap)
        ratio, mode = _best_step(p, s, j)
        if mode < 0:
            continue
        # Ratios only fall as the excess does, so one that still leads needs no comparison with fresh ones.
        if not heap or ratio >= -heap[0][0]:
            moves.append((j, s.mode[j]))
            lost += _move(p, s, j, mode)
        heapq.heappush(heap, (-ratio, j))
    return lost


@compiled
def _fits(p: Problem, s: State, j: int, mode: int) -> bool:
    now = s.mode[j]
    for pair in range(p.first_pair[j], p.first_pair[j + 1]):
        if s.load[p.home[pair]] + p.share[pair, mode] - p.share[pair, now] > FULL:
            s.blocker[j] = pair
            return False
    return True


@compiled
def _turn_up(p: Problem, s: State, turbines: list[int], moves: _Moves) -> float:
    """Take back each step that fits, the dearest first. Return the added loss, which is negative."""
    heap = [(0.0, 0) for _ in range(0)]
    for j in turbines:
        now, pair = s.mode[j], s.blocker[j]
        if now > 0 and (
            pair < 0 or s.load[p.home[pair]] + p.share[pair, now - 1] - p.share[pair, now] <= FULL
        ):
            heap.append((p.loss[j, now - 1] - p.loss[j, now], j))
    heapq.heapify(heap)
    lost = 0.0
    while heap:
        _, j = heapq.heappop(heap)
        mode = s.mode[j] - 1
        if _fits(p, s, j, mode):
            moves.append((j, s.mode[j]))
            lost += _move(p, s, j, mode)
            if mode > 0:
                heapq.heappush(heap, (p.loss[j, mode - 1] - p.loss[j, mode], j))
    return lost


@compiled
def _neighbours(p: Problem, s: State, moves: _Moves, is_overloaded: bool) -> list[int]:
    """The turbines that share a home with the moved ones, without the first of these."""
    found = [moves[0][0]]
    s.seen[found[0]] = True
    for j, _ in moves:
        for pair in range(p.first_pair[j], p.first_pair[j + 1]):
            i = p.home[pair]
            if s.load[i] > FULL if is_overloaded else p.share[pair, 0] >= _FELT:
                for entry in range(p.first_felt[i], p.first_felt[i + 1]):
                    k = p.felt[entry]
                    if not s.seen[k]:
                        s.seen[k] = True
                        found.append(k)
    for k in found:
        s.seen[k] = False
    return found[1:]


@compiled
def _is_sound(p: Problem, s: State, moves: _Moves) -> bool:
    for j, _ in moves:
        for pair in range(p.first_pair[j], p.first_pair[j + 1]):
            if s.load[p.home[pair]] > FULL:
                return False
    return True


@compiled
def _exchange(p: Problem, s: State, j: int, mode: int) -> bool:
    """Give one turbine another mode and let its neighbours adapt. Undo it unless that gains something."""
    moves = [(j, s.mode[j])]
    lost = _move(p, s, j, mode)
    if lost < 0:
        lost += _turn_down(p, s, _neighbours(p, s, moves, True), moves, -3 * lost)
    if _is_sound(p, s, moves):
        lost += _turn_up(p, s, _neighbours(p, s, moves, False), moves)
        if lost < -_LEAST_GAIN:
            return True
    for k, old in moves[::-1]:
        _move(p, s, k, old)
    return False


@compiled
def solve(p: Problem, mode: Indices, wanted: NDArray[np.bool_], sweeps: int) -> None:
    """Make `mode` fit. Then try up to `sweeps` rounds of exchanges, starting from the `wanted` turbines."""
    count = len(mode)
    load = np.zeros(len(p.first_felt) - 1)
    s = State(mode, load, np.full(count, -1), np.zeros(count, np.bool_), np.zeros(p.loss.shape[1]))
    for j in range(count):
        for pair in range(p.first_pair[j], p.first_pair[j + 1]):
            s.load[p.home[pair]] += p.share[pair, mode[j]]
    everyone, before, moves = list(range(count)), mode.copy(), [(0, 0)]
    while s.load.max() > FULL:
        _turn_down(p, s, everyone, moves, np.inf)
    _turn_up(p, s, everyone, moves)
    for _ in range(sweeps):
        for moved in np.flatnonzero(mode != before):
            wanted[moved] = True
            for k in _neighbours(p, s, [(int(moved), 0)], False):
                wanted[k] = True
        before = mode.copy()
        for j in everyone:
            if not wanted[j]:
                continue
            for step in (-1, 1, -2):
                other = mode[j] + step
                if 0 <= other < p.loss.shape[1] and p.loss[j, other] < np.inf:
                    _exchange(p, s, j, other)
        wanted[:] = False
        _turn_up(p, s, everyone, moves)
