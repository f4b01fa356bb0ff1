"""The levels at homes from existing and added turbines, and the lines of equal level."""

from functools import partial
from typing import Any

import numpy as np

from pgwind.analysis.context.pieces import Piece, show_pieces
from pgwind.analysis.context.run import Run
from pgwind.analysis.steps.energy.turbines import placed_turbines
from pgwind.analysis.steps.noise.hearing import Load
from pgwind.analysis.steps.noise.neighbours import Neighbours
from pgwind.analysis.steps.noise.night import stored_bands
from pgwind.analysis.steps.noise.sound import Mode, bands_of
from pgwind.analysis.steps.receptors.homes import report_gaps, total
from pgwind.analysis.steps.receptors.lines import Tracing, store_lines
from pgwind.analysis.steps.receptors.sources import sources_of, store_sources
from pgwind.model.noise.levels import Propagation, intensities, level_dba
from pgwind.model.places import Places
from pgwind.model.power_curve import Floats

_LINES_DBA = (35.0, 40.0, 45.0)


def compute_noise(run: Run) -> None:
    neighbours, own = Neighbours(run), sources_of(run, placed_turbines(run))
    query = "SELECT * FROM pgwind_core.turbine_night WHERE run_id = %s ORDER BY number"
    modes = [
        Mode(row.mode, row.sound_power_dba, row.sound_bands_dba and tuple(row.sound_bands_dba))
        for row in run.connection.execute(query, (run.id,))
    ]
    levels = neighbours.levels(Load(own.towers, bands_of(modes)))
    show_pieces(run, "noise", levels)

    modes, propagation = modes + neighbours.modes, neighbours.propagation
    figures: dict[str, tuple[str, list[Any]]] = {
        "sound_power_dba": ("float8", [mode.sound_power_dba for mode in modes]),
        "sound_bands_dba": ("float8[]", stored_bands(modes, propagation.margin_db)),
    }
    store_sources(run, "noise_source", own, neighbours.sources, figures)
    towers = np.hstack([np.vstack([own.towers, neighbours.sources.towers]), bands_of(modes)])
    tracing = Tracing(partial(_levels_dba, propagation), _LINES_DBA, 50.0, propagation.radius_m, 4000.0)
    store_lines(run, "noise_line", tracing, own.towers, towers)

    report_gaps(run, neighbours.squares, own.towers)
    _report_verdicts(run, neighbours, levels)


def _levels_dba(propagation: Propagation, places: Places, towers: Floats) -> Floats:
    heard = intensities(places, towers[:, :4], towers[:, 4:], propagation)
    return np.nan_to_num(level_dba(heard))


def _report_verdicts(run: Run, neighbours: Neighbours, levels: list[Piece]) -> None:
    settings, exceeded = run.scenario.noise, total(levels, "exceeded")
    run.report("noise-forecast", margin_db=settings.margin_db, radius_km=settings.radius_m / 1000)
    if exceeded:
        run.report("noise-exceeded", count=exceeded, homes=total(neighbours.squares, "homes"))
    if already := total(levels, "exceeded_before"):
        run.report("noise-already-exceeded", count=already)
    if settings.mode == "report" and total(neighbours.squares, "residential"):
        run.report(
            "residential-limit-decides",
            limit_dba=settings.residential_limit_dba,
            count=exceeded,
            other_dba=neighbours.terms.other_limit_dba,
            other_count=total(levels, "exceeded_otherwise"),
        )
