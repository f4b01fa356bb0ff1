"""From the table [cost] to prices, and to the words that state them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pgwind.errors import PgwindError
from pgwind.model.cost.prices import MODELS, Prices

if TYPE_CHECKING:
    from pgwind.analysis.settings.cost import CostSettings

_MONEY = ("reference_eur_kw", "main_eur_kw", "ancillary_eur_kw", "operation_eur_mwh")
_TERMS = ("average_operation", "operation_pct", "dismantling_pct", "interest_pct", "lifetime_years")


def _frozen(price: Any) -> Any:
    return tuple(map(_frozen, price)) if np.ndim(price) else float(price)


def prices_for(settings: "CostSettings") -> Prices:
    """The model's prices, converted to `price_year`, with those that the scenario gives in their place."""
    model = MODELS[settings.model]
    given = settings.model_dump(include={*_MONEY, *_TERMS}, exclude_none=True)
    if "operation_eur_mwh" in given:
        given["operation_eur_mwh"] = np.broadcast_to(given["operation_eur_mwh"], 2)
    has_own_prices = any(key in given for key in _MONEY)
    unused = "reference_eur_kw" if "main_eur_kw" in given or model.main_eur_kw else "main_eur_kw"
    built_in = [key for key in _MONEY if key not in given and key != unused and np.any(getattr(model, key))]
    years = (settings.price_year or 0) - (model.price_year or 0) if settings.price_year else 0
    if built_in and years and settings.price_change_pct is None:
        raise PgwindError(
            f"[cost] has price_year = {settings.price_year}, but the model's own {', '.join(built_in)} would "
            f"be of {model.price_year}. Give your own, or convert them with price_change_pct (a year)."
        )
    level = (1 + (settings.price_change_pct or 0) / 100) ** years
    given |= {key: np.multiply(getattr(model, key), level) for key in built_in}
    given |= {key: _frozen(given[key]) for key in _MONEY if key in given}
    year = settings.price_year or (None if has_own_prices else model.price_year)
    return replace(model, price_year=year, **given)


def describe(prices: Prices) -> str:
    """One sentence with every figure that goes into an LCOE."""
    if prices.main_eur_kw is None:
        main = f"the NREL scaling model at {prices.reference_eur_kw:,.0f} EUR/kW for its 4.2 MW reference turbine"
    elif isinstance(prices.main_eur_kw, tuple):
        main = f"{np.min(prices.main_eur_kw):,.0f} to {np.max(prices.main_eur_kw):,.0f} EUR/kW by size class"
    else:
        main = f"{prices.main_eur_kw:,.0f} EUR/kW"
    figures = (
        (prices.ancillary_eur_kw, "ancillary investment {:,.0f} EUR/kW"),
        (prices.variable_eur_mwh, "operation {:.2f} EUR/MWh"),
        (prices.operation_pct, "operation {:g} % of the investment a year"),
        (prices.dismantling_pct, "dismantling {:g} %"),
    )
    parts = [main, *(text.format(figure) for figure, text in figures if figure)]
    year = (
        f"prices of {prices.price_year}" if prices.price_year else "prices of an unstated year (price_year)"
    )
    if prices.price_year == MODELS["scaling"].price_year:
        year += " (an outlook, not a quotation)"
    return (
        f"Costs are in {year}: {', '.join(parts)}, {prices.interest_pct:g} % interest over "
        f"{prices.lifetime_years} years. Set your own under [cost]."
    )
