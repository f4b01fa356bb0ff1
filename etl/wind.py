"""Wind rasters: mean speed, Weibull A and k, and direction, each at one height."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pgwind.db.connection import Database
from pgwind.errors import PgwindError, did_you_mean
from pgwind.etl.cut import Cut
from pgwind.etl.dataset import Load, LoadResult, loading
from pgwind.etl.raster_blocks import Blocks
from pgwind.etl.raster_files import Cells, open_mosaic
from pgwind.etl.raster_tiles import TileWriter


@dataclass(frozen=True)
class _Range:
    """What one cell can hold, and what the average of a whole map can be."""

    highest: float
    lowest_average: float
    highest_average: float


_RANGES = {
    "mean-speed": _Range(30, 1.5, 13),
    "weibull-a": _Range(35, 1.7, 14.5),
    "weibull-k": _Range(10, 1, 4),
    "direction": _Range(360, 0, 360),
}
_NAMED_VARIABLES = {
    r"weibull[-_ ]?[ac](?![a-z])": "weibull-a",
    r"weibull[-_ ]?k(?![a-z])": "weibull-k",
    r"direction|richtung": "direction",
}
_OTHER_LAYERS = re.compile(r"air.density|power.density|capacity.factor|elevation|roughness", re.IGNORECASE)
_GLOBAL_WIND_ATLAS = re.compile(r"_(?:wind-speed|combined-Weibull-[Ak])_(\d+)m", re.IGNORECASE)
_OTHER_UNITS = {r"km/?h|km h": 0.27778, r"kn|kt": 0.51444, r"mph": 0.44704, r"cm[/ ]s": 0.01}
_NO_DATA_MARKS = (999, 9999, 32767, 65535, 99999)


def _variable(path: Path, variable: str | None) -> str:
    """A k of 2 would pass for a weak wind, and A for a strong one, so the file's name counts too."""
    if variable is None:
        if other := _OTHER_LAYERS.search(path.name):
            raise PgwindError(
                f"{path}: by its name it holds {other[0]}, not wind. If it is wind, say so with --variable."
            )
        named = (v for pattern, v in _NAMED_VARIABLES.items() if re.search(pattern, path.name, re.IGNORECASE))
        return next(named, "mean-speed")
    if variable not in _RANGES:
        raise PgwindError(
            f"There is no wind variable '{variable}'.{did_you_mean(variable, _RANGES)} "
            f"Use one of {', '.join(_RANGES)}."
        )
    return variable


class _Checker:
    """Scales values, removes those that cannot be wind, and in the end judges the unit."""

    def __init__(self, path: Path, variable: str, scale: float | None) -> None:
        self._path, self._variable, self._scale, self._range = path, variable, scale, _RANGES[variable]
        self._count = self._marks = self._faults = 0
        self._log_sum = self._largest = 0.0

    def clean(self, cells: Cells) -> Cells:
        values: Cells = (cells.astype(float) * (self._scale or 1)).astype(np.float32)
        is_high = values > self._range.highest
        is_low = values < -180 if self._variable == "direction" else values <= 0
        is_mark = is_low | is_high & (np.isin(cells, _NO_DATA_MARKS) | (cells > 1e9))
        given = values[~is_mark]
        self._count += given.size
        self._marks += int(is_mark.sum())
        self._faults += int((is_high & ~is_mark).sum())
        self._largest = max(self._largest, float(np.abs(given).max(initial=0)))
        values[is_low | is_high] = np.nan
        if self._variable == "direction":
            return values % 360
        self._log_sum += float(np.log(given, dtype=float).sum())
        return values

    def judge(self, load: Load, blocks: Blocks) -> None:
        if not self._count:
            return
        # A geometric mean, which a few wild cells do not move.
        average = math.exp(self._log_sum / self._count)
        lowest, highest = self._range.lowest_average, self._range.highest_average
        if self._variable == "direction":
            if self._scale is None and 0 < self._largest <= 2 * math.pi + 1e-3:
                self._refuse(
                    "no value is above 6.3", "For radians give --scale 57.29578, for degrees --scale 1."
                )
        elif not lowest <= average <= highest:
            self._refuse(f"its values average {average:.3g}, not {lowest:g} to {highest:g}", self._remedy())
        if self._faults > 0.05 * self._count:
            self._refuse(f"{self._faults:,} cells are above {self._range.highest:g}", self._remedy())
        if self._faults:
            blocks.reject(self._faults, f"are above {self._range.highest:g}")
        if self._marks:
            load.note(f"{self._marks:,} cells hold a mark such as 0, -999 or 999, and count as without data.")
        if self._variable != "direction":
            unit = "" if self._variable == "weibull-k" else " m/s"
            load.note(f"The values average {average:.2f}{unit} (geometric mean).")

    def _remedy(self) -> str:
        if self._variable in ("weibull-k", "direction"):
            return "Check --variable, and give --scale 0.1 for tenths or 0.01 for hundredths."
        return (
            "Check --variable, and give the factor to m/s with --scale: 0.1 for tenths (as in grids of the "
            "DWD), 0.01 for cm/s, 0.27778 for km/h, 0.51444 for knots."
        )

    def _refuse(self, finding: str, remedy: str) -> None:
        scaled = "" if self._scale is None else f" after --scale {self._scale:g}"
        raise PgwindError(f"{self._path}: this cannot be {self._variable}: {finding}{scaled}. {remedy}")


def _refuse_other_unit(path: Path, units: set[str]) -> None:
    for unit in units:
        for pattern, factor in _OTHER_UNITS.items():
            if re.match(pattern, unit, re.IGNORECASE):
                raise PgwindError(f"{path}: its unit is '{unit}', not m/s. Give --scale {factor}.")


def load_wind(
    database: Database,
    path: Path,
    *,
    height_m: float,
    variable: str | None = None,
    scale: float | None = None,
    name: str | None = None,
    crs: str | None = None,
    cut: Cut | None = None,
) -> LoadResult:
    """Load one wind raster. `scale` multiplies the values; `variable` is by default read from the name."""
    chosen = _variable(path, variable)
    if not 1 <= height_m <= 500:
        raise PgwindError(f"--height-m {height_m:g} is not a height above ground between 1 and 500 m.")
    if scale is not None and not 0 < scale < math.inf:
        raise PgwindError(f"--scale {scale:g} must be a factor above 0, such as 0.1.")
    options = {"variable": chosen, "height_m": float(height_m), "scale": scale, "crs": crs, "cut": cut}
    with (
        loading(database, "wind", [path], name, options) as load,
        open_mosaic(load, [path], crs, is_single=True) as mosaic,
    ):
        load.note(f"Stored as {chosen} at {height_m:g} m.")
        if atlas := _GLOBAL_WIND_ATLAS.search(path.name):
            load.credit = "Global Wind Atlas, Technical University of Denmark (DTU), CC BY 4.0"
            if int(atlas[1]) != height_m:
                load.note(f"The file's name says {atlas[1]} m. Check --height-m.")
        if scale is None:
            _refuse_other_unit(path, mosaic.units)
        blocks = Blocks(load, mosaic, cut and cut.area(load.connection))
        writer = TileWriter(load, mosaic, blocks.cell_size_m, chosen, height_m)
        checker = _Checker(path, chosen, scale)
        for block in blocks.read():
            block.cells[block.is_kept] = checker.clean(block.cells[block.is_kept])
            block.is_kept &= ~np.isnan(block.cells)
            writer.write(block, block.cells)
            blocks.count(block)
        checker.judge(load, blocks)
        blocks.finish()
    return load.result
