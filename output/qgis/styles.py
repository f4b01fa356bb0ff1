"""How each layer is drawn, in a project and in a GeoPackage alike."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from pgwind.db.connection import value
from pgwind.output import themes
from pgwind.output.qgis.markup import Element, document, element, options
from pgwind.output.snapshot import Snapshot

Style = list[Element]


def _symbol(kind: str, layer_class: str, *inner: Element, **properties: object) -> Element:
    layer = element("layer", options(**properties), *inner, **{"class": layer_class, "enabled": 1, "pass": 0})
    return element("symbol", layer, type=kind, name="0", alpha=1, clip_to_extent=1)


def _fill(colour: str, outline: str | None = None, width_mm: float = 0, style: str = "solid") -> Element:
    """By default with a hairline in its own colour, which closes the seams between tiles."""
    edge = {"outline_color": outline or colour, "outline_width": width_mm, "outline_width_unit": "MM"}
    return _symbol("fill", "SimpleFill", color=colour, style=style, joinstyle="round", **edge)


def _outline(colour: str, width_mm: float) -> Element:
    return _fill(colour, width_mm=width_mm, style="no")


def _marker(colour: str, shape: str = "circle") -> Element:
    edge = {"outline_color": themes.TURBINE, "outline_width": 0.15}
    # 200 m wide within these bounds, so that a state's turbines do not hide the map.
    size = {"size": 200, "size_unit": "MapUnit", "size_map_unit_scale": "3x:0,0,1,1,1,3"}
    return _symbol("marker", "SimpleMarker", name=shape, color=colour, **edge, **size)


def _drawing_geom(symbol: Element) -> Element:
    """For a live layer, whose geometry is the tile."""
    symbol.set("name", "@0@0")
    shape = 'geom_from_wkb("geom_wkb")'
    return _symbol("fill", "GeometryGenerator", symbol, SymbolType="Fill", geometryModifier=shape)


def _renderer(kind: str, symbols: Sequence[Element], *parts: Element, **attributes: object) -> Element:
    for number, symbol in enumerate(symbols):
        symbol.set("name", str(number))
        for inner in symbol.iterfind("layer/symbol"):
            inner.set("name", f"@{number}@0")
    return element("renderer-v2", *parts, element("symbols", *symbols), type=kind, **attributes)


def _by_value(field: str, classes: Sequence[tuple[str, str, Element]]) -> Element:
    """`classes` are (value, label, symbol); the value "" takes the rest. The first is drawn on top."""
    categories = []
    for number, (item, label, symbol) in enumerate(classes):
        symbol.find("layer").set("pass", str(len(classes) - 1 - number))
        # QGIS evaluates [% ... %] in a legend.
        text = label.replace("[%", "[ %")
        categories.append(element("category", value=item, label=text, symbol=number, render="true"))
    symbols = [symbol for *_, symbol in classes]
    return _renderer(
        "categorizedSymbol", symbols, element("categories", *categories), attr=field, symbollevels=1
    )


def _by_filter(classes: Sequence[tuple[str, str, Element]]) -> Element:
    """`classes` are (expression, label, symbol)."""
    rules = (
        element("rule", filter=test, label=label, symbol=number, key=f"rule{number}")
        for number, (test, label, _) in enumerate(classes)
    )
    return _renderer("RuleRenderer", [symbol for *_, symbol in classes], element("rules", *rules, key="root"))


def _single(symbol: Element) -> Element:
    return _renderer("singleSymbol", [symbol])


def _graded(field: str, unit: str, quantiles: Sequence[float] | None) -> list[tuple[str, str, str]]:
    """(expression, label, colour). The outer classes are open, so that no value of a later run drops out."""
    breaks = sorted({float(f"{quantile:.3g}") for quantile in quantiles or ()})
    if not breaks:
        return [(f'"{field}" IS NOT NULL', "known", themes.YIELD_RAMP[2])]
    classes = [(f'"{field}" < {breaks[0]}', f"under {breaks[0]:,g}")]
    classes += [(f'"{field}" >= {a} AND "{field}" < {b}', f"{a:,g} to {b:,g}") for a, b in pairwise(breaks)]
    classes += [(f'"{field}" >= {breaks[-1]}', f"from {breaks[-1]:,g}")]
    last = len(themes.YIELD_RAMP) - 1
    return [
        (test, f"{label} {unit}", themes.YIELD_RAMP[round(i * last / len(breaks))])
        for i, (test, label) in enumerate(classes)
    ]


def _quantiles(snapshot: Snapshot, view: str, column: str) -> list[float] | None:
    query = f"""SELECT percentile_cont(ARRAY[0.2, 0.4, 0.6, 0.8]) WITHIN GROUP (ORDER BY {column})
                FROM pgwind.{view} WHERE scenario = %s"""
    found: list[float] | None = value(snapshot.connection, query, (snapshot.run.scenario,))
    return found


def _turbines(snapshot: Snapshot) -> Element:
    graded = _graded("net_yield_mwh", "MWh a year", _quantiles(snapshot, "turbine", "net_yield_mwh"))
    unknown = ('"net_yield_mwh" IS NULL', "yield unknown", _marker(themes.TURBINE_WITHOUT_YIELD, "triangle"))
    return _by_filter([*((test, label, _marker(colour)) for test, label, colour in graded), unknown])


def _zones(rule_themes: Iterable[str | None], is_live: bool) -> Element:
    classes = []
    for theme in themes.ordered_themes([*rule_themes, None]):
        fill = _fill(themes.theme_colour(theme))
        classes.append(
            ("" if theme == themes.OTHER else theme, theme, _drawing_geom(fill) if is_live else fill)
        )
    return _by_value("theme", classes)


def layer_styles(
    snapshot: Snapshot, rule_themes: Iterable[str | None], is_live: bool = False
) -> dict[str, Style]:
    """The style of each view that has one."""
    areas = [
        ('NOT "is_stale"', "candidate area", _fill(themes.AREA_FILL, themes.AREA_OUTLINE, 0.2)),
        ('"is_stale"', "stale: run again", _fill(themes.AREA_OUTLINE, width_mm=0.2, style="b_diagonal")),
    ]
    eligible = _fill(themes.AREA_FILL)
    encirclement = [(zone, zone, _fill(colour)) for zone, colour in themes.ENCIRCLEMENT_COLOURS.items()]
    settlements = [
        (
            '"is_encircled"',
            "encircled",
            _fill(themes.ENCIRCLEMENT_COLOURS["forbidden"], themes.REGION_OUTLINE),
        ),
        ('NOT "is_encircled"', "not encircled", _fill("#ffffff", themes.REGION_OUTLINE)),
    ]
    fleet = [
        ("\"status\" = 'operating'", "operating", _marker(themes.EXISTING_TURBINE, "diamond")),
        ("\"status\" NOT IN ('operating', 'decommissioned')", "other status", _marker("#ffffff", "diamond")),
        ("\"status\" = 'decommissioned'", "decommissioned", _marker("#ffffff", "cross2")),
    ]
    costs = _graded("lcoe_eur_mwh", "EUR/MWh", _quantiles(snapshot, "cost_cell", "lcoe_eur_mwh"))
    return {
        "turbine": [_turbines(snapshot)],
        "candidate_area": [_by_filter(areas)],
        "exclusion_zone": [_zones(rule_themes, is_live), element("layerOpacity", "0.8")],
        "eligible_land": [_single(_drawing_geom(eligible) if is_live else eligible)],
        "encirclement_zone": [_by_value("zone", encirclement), element("layerOpacity", "0.55")],
        "encirclement_settlement": [_by_filter(settlements)],
        "fleet_turbine": [_by_filter(fleet)],
        "region": [_single(_outline(themes.REGION_OUTLINE, 0.15))],
        "run": [_single(_outline(themes.REGION_OUTLINE, 0.6))],
        "spacing_zone": [_single(_outline(themes.TURBINE, 0.1))],
        "cost_cell": [_by_filter([(test, label, _fill(colour)) for test, label, colour in costs])],
        "cost_patch": [_single(_outline(themes.AREA_OUTLINE, 0.4))],
    }


def qml(style: Style) -> str:
    return document(element("qgis", *style))
