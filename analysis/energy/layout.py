"""The placement method "optimise": pack the areas, then move the turbines for the most net energy."""

from types import SimpleNamespace

import numpy as np

from pgwind.analysis.context import Run
from pgwind.analysis.cost.prices import prices_for
from pgwind.analysis.energy.site_wind import SiteWind
from pgwind.analysis.energy.turbines import Turbines, typed_turbines
from pgwind.analysis.energy.wakes import on_workers, wake_case, wake_model
from pgwind.analysis.placement.layout import Job, compute_layout, read_job, store_layout
from pgwind.model.optimise import Search, optimise
from pgwind.model.placement import Layout
from pgwind.model.power_curve import Floats

# Land without wind data counts as calm, so that no turbine moves there and loses its yield.
_CALM_MS = 0.1


def place_optimised(run: Run) -> None:
    settings, model = run.scenario.optimise, wake_model(run)
    if model is None:
        raise run.refusal(
            'the method "optimise" needs wakes. Remove wake = "none", or use the method "pack".'
        )
    job, wind = read_job(run), SiteWind(run)
    start = compute_layout(run, job, "pack")
    if (settings.turbines or 0) > len(start):
        raise run.refusal(
            f"only {len(start):,} turbines fit, not {settings.turbines:,}. "
            "Lower optimise.turbines or the spacing."
        )
    if not len(start):
        return
    turbines = _turbines_at(run, job, start)

    def speed_ms(x: Floats, y: Floats, hub_height_m: Floats) -> Floats:
        return np.nan_to_num(wind.at(x, y, hub_height_m, quiet=True).speed_ms, nan=_CALM_MS)

    start_ms = speed_ms(turbines.x, turbines.y, turbines.hub_height_m)
    if (unknown := int((start_ms == _CALM_MS).sum())) == len(start):
        raise run.refusal('the method "optimise" needs wind data, but there is none. Use `pgwind load wind`.')
    if unknown:
        run.warn(
            f"{unknown} of {len(start)} packed turbines have no wind data. The search took them as idle."
        )
    # The energy step records what is assumed, for the turbines that are left.
    assumptions = list(run.assumptions)
    case = wake_case(run, model, wind, turbines, start_ms)
    run.assumptions = assumptions

    break_even_mwh = (
        0.0 if settings.price_eur_mwh is None else _break_even_mwh(run, turbines, settings.price_eur_mwh)
    )
    seed = run.scenario.placement.seed % 2**32
    found = optimise(
        job.areas,
        start,
        case.farm,
        model,
        case.cases,
        Search(settings.steps, settings.restarts, settings.turbines, break_even_mwh, seed=seed),
        existing=job.existing,
        speed_up_at=lambda x, y, hub_height_m: speed_ms(x, y, hub_height_m) / wind.reference_ms,
        turn_deg=case.north_deg + case.rose_turn_deg,
        run=on_workers(run, "Optimising the layout"),
    )
    if dropped := (settings.turbines or len(start)) - len(found.layout):
        run.assume(
            f"At {settings.price_eur_mwh:g} EUR/MWh, {dropped:,} turbines cost more than they add and are left out."
        )
    gain_pct = 100 * (found.net_mwh / found.start_mwh - 1) if found.start_mwh else None
    run.details |= {"packed_turbines": len(start), "gain_pct": gain_pct}
    store_layout(run, job, found.layout)


def _turbines_at(run: Run, job: Job, layout: Layout) -> Turbines:
    designs = [job.designs[area_id] for area_id in layout.area_id.tolist()]
    rows = [
        SimpleNamespace(
            x=x,
            y=y,
            turbine_type=design.kind.name,
            hub_height_m=design.hub_height_m,
            rotor_diameter_m=design.kind.rotor_diameter_m,
            rated_power_kw=design.kind.rated_power_kw,
        )
        for (x, y), design in zip(layout.xy, designs, strict=True)
    ]
    return typed_turbines(run.connection, rows)


def _break_even_mwh(run: Run, turbines: Turbines, price_eur_mwh: float) -> Floats:
    """The yield after wakes, but before other losses, at which each turbine pays for itself."""
    prices = prices_for(run.scenario.cost)
    fixed_eur = prices.annual_cost_eur(
        turbines.rated_power_kw, turbines.rotor_diameter_m, turbines.hub_height_m, 0
    )
    if np.isnan(fixed_eur).any():
        raise run.refusal("the cost model has no price for this turbine. Give main_eur_kw under [cost].")
    margin_eur_mwh = price_eur_mwh - prices.variable_eur_mwh
    if margin_eur_mwh <= 0:
        raise run.refusal(
            f"optimise.price_eur_mwh = {price_eur_mwh:g} does not cover the running cost of "
            f"{prices.variable_eur_mwh:.2f} EUR/MWh. Give the price in EUR/MWh, not in ct/kWh."
        )
    return fixed_eur / margin_eur_mwh / (1 - run.scenario.energy.loss_pct / 100)
