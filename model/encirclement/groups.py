"""Groups of bearings on the circle, and the sectors beside them."""

from dataclasses import dataclass

import numpy as np

from pgwind.model.encirclement import kernels
from pgwind.model.placement.kernel import Floats, Ints, Mask


@dataclass(frozen=True)
class Limits:
    radius_m: float = 3500.0
    corridor_deg: float = 60.0
    max_span_deg: float = 120.0
    eye_height_m: float = 1.65

    def is_full(self, span_deg: Floats) -> Mask:
        return span_deg >= self.max_span_deg - kernels.TOLERANCE_DEG

    def is_exceeded(self, span_deg: Floats) -> Mask:
        return span_deg > self.max_span_deg + kernels.TOLERANCE_DEG

    def is_closed_ring(self, span_deg: Floats) -> Mask:
        return 360 - span_deg < self.corridor_deg - kernels.TOLERANCE_DEG


@dataclass(frozen=True)
class Sectors:
    """Each runs clockwise from its start. Where a forbidden one overlaps a restricted one, it wins."""

    observer: Ints
    start_deg: Floats
    width_deg: Floats
    is_forbidden: Mask


def groups_of(observer: Ints, bearings: Floats, count: int, limits: Limits) -> Floats:
    """For each of `count` observers, rows of a group's start and span, padded with NaN."""
    is_seen = ~np.isnan(bearings)
    observer, bearings = observer[is_seen], bearings[is_seen]
    order = np.lexsort((bearings, observer))
    offsets = np.searchsorted(observer[order], np.arange(count + 1))
    groups = np.full((count, int(360 / limits.corridor_deg) + 1, 2), np.nan)
    kernels.group(bearings[order], offsets, float(limits.corridor_deg), groups)
    return groups


def sectors_of(groups: Floats, limits: Limits) -> Sectors:
    """The two flanks of each group. Those of a closed ring are both its widest gap."""
    observer, k = np.nonzero(~np.isnan(groups[:, :, 0]))
    start, span = groups[observer, k].T
    is_full = limits.is_full(span)
    width = np.where(is_full, np.minimum(limits.corridor_deg, 360 - span), limits.max_span_deg - span)
    return Sectors(
        np.tile(observer, 2),
        np.append(start - width, start + span) % 360,
        np.tile(width, 2),
        np.tile(is_full, 2),
    )
