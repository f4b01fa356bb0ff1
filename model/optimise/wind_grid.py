"""The speed-up over the part of an area that lies in a window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pgwind.model.optimise.kernels import TOP_SPEED_UP
from pgwind.model.power_curve import Floats

# (x, y, hub height) -> free speed over the reference speed of the flow cases
SpeedUpAt = Callable[[Floats, Floats, Floats], Floats]

_CELL_M = 50.0


@dataclass(frozen=True, eq=False)
class WindGrid:
    corner: Floats  # in cells
    speed_up: Floats

    def at(self, points: Floats) -> Floats:
        cells = np.clip(points // _CELL_M - self.corner, 0, np.subtract(self.speed_up.shape, 1))
        return np.asarray(self.speed_up[tuple(cells.astype(np.intp).T)])


def wind_grids(bounds: Floats, hub_height_m: Floats, speed_up_at: SpeedUpAt) -> list[WindGrid]:
    """A grid for each row of `bounds`, from a single call of `speed_up_at`."""
    cells: Sequence[Floats] = [
        np.mgrid[w : max(e, w) + 1, s : max(n, s) + 1] for w, s, e, n in bounds // _CELL_M
    ]
    sizes = [each[0].size for each in cells]
    x, y = (np.hstack([each.reshape(2, -1) for each in cells]) + 0.5) * _CELL_M
    values = np.minimum(speed_up_at(x, y, np.repeat(hub_height_m, sizes)), TOP_SPEED_UP)
    parts = np.split(values, np.cumsum(sizes)[:-1])
    return [
        WindGrid(c[:, 0, 0].copy(), part.reshape(c[0].shape)) for c, part in zip(cells, parts, strict=True)
    ]
