"""Statistics of a grid of costs, and the patches of its attractive cells (Hennecke 2024)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from pgwind.model.power_curve import Floats


@dataclass(frozen=True, eq=False)
class Patches:
    """`label` numbers the cells' patches from 1; the other arrays have an item for each."""

    label: NDArray[np.int32]
    area_ha: Floats
    perimeter_m: Floats


def find_patches(is_attractive: NDArray[np.bool_], cell_size_m: float, min_area_ha: float) -> Patches:
    """Cells join along edges, not at corners. Holes count towards the perimeter."""
    label, count = ndimage.label(is_attractive)
    cells = np.bincount(label.ravel(), minlength=count + 1)
    pairs = (
        label[1:][is_attractive[1:] & is_attractive[:-1]],
        label[:, 1:][is_attractive[:, 1:] & is_attractive[:, :-1]],
    )
    edges = 4 * cells - 2 * np.bincount(np.concatenate(pairs), minlength=count + 1)
    area_ha = cells * cell_size_m**2 / 1e4
    is_kept = (area_ha >= min_area_ha) & (np.arange(count + 1) > 0)
    number = (np.cumsum(is_kept) * is_kept).astype(np.int32)
    return Patches(number[label], area_ha[is_kept], edges[is_kept] * float(cell_size_m))


def shape_index(perimeter_m: ArrayLike, area_ha: ArrayLike) -> Floats:
    """The perimeter over that of a square of the same area; NaN without area."""
    return np.asarray(
        np.divide(perimeter_m, 400 * np.sqrt(np.where(np.greater(area_ha, 0), area_ha, np.nan)))
    )


def statistics(eur_mwh: Floats) -> dict[str, float]:
    """NaN for a figure that too few or too equal values leave undefined."""
    values = eur_mwh if eur_mwh.size else np.array([np.nan])
    varies = values.max() > values.min()
    sd = values.std(ddof=1) if varies else 0.0 if values.size > 1 else np.nan
    z = (values - values.mean()) / (sd if varies else np.nan)
    figures = {
        "min_eur_mwh": values.min(),
        "mean_eur_mwh": values.mean(),
        "median_eur_mwh": np.median(values),
        "max_eur_mwh": values.max(),
        "sd_eur_mwh": sd,
        "skewness": (z * z * z).mean(),
        "excess": ((z * z) ** 2).mean() - 3,
    }
    return {name: float(figure) for name, figure in figures.items()}
