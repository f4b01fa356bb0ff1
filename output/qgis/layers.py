"""The layers of a project, in the order of its legend."""

from dataclasses import dataclass

from pgwind.output.qgis.markup import Element, element, expression_text, options, sql_text


@dataclass(frozen=True)
class Layer:
    view: str
    title: str
    relation: str
    where: str = ""
    geometry_type: str | None = None
    is_shown: bool = True
    is_live: bool = False


def layer_groups(scenario: str) -> dict[str, list[Layer]]:
    mine = f"scenario = {sql_text(scenario)}"

    def stored(view: str, title: str, geometry_type: str = "MultiPolygon", is_shown: bool = True) -> Layer:
        return Layer(view, title, view, mine, geometry_type, is_shown)

    def live(view: str, title: str, columns: list[str], is_shown: bool) -> Layer:
        # QGIS selects by the layer's geometry, and only a filter on `tile` saves work.
        names = ["area_ha", *columns, "geom_wkb", "tile"]
        real = f"SELECT id, {', '.join(names[:-2])}, ST_AsBinary(geom), tile FROM pgwind.{view} WHERE {mine}"
        # On opening, QGIS reads one row without any filter. The search for a real one may go through
        # every tile, so a blank one comes first.
        blank = "SELECT 0::bigint AS id, " + ", ".join(f"NULL AS {name}" for name in names)
        return Layer(view, title, f"({blank} UNION ALL {real})", "", "Polygon", is_shown, is_live=True)

    def table(view: str, title: str, order: str) -> Layer:
        query = f"(SELECT row_number() OVER (ORDER BY {order}) AS id, * FROM pgwind.{view} WHERE {mine})"
        return Layer(view, title, query)

    regions = f"(key, level) IN (SELECT region_key, region_level FROM pgwind.region_summary WHERE {mine})"
    near = f"geom && (SELECT ST_Expand(geom, 15000) FROM pgwind.run WHERE {mine} AND is_latest)"
    return {
        "Turbines": [
            stored("turbine", "Turbines by yield", "Point"),
            Layer("fleet_turbine", "Existing turbines", "fleet_turbine", near, "Point"),
            stored("spacing_zone", "Spacing", "Polygon", is_shown=False),
        ],
        "Borders": [
            Layer("run", "Study area", "run", f"{mine} AND is_latest", "MultiPolygon"),
            Layer("region", "Regions", "region", regions, "MultiPolygon"),
        ],
        "Encirclement": [
            stored("encirclement_settlement", "Settlements"),
            stored("encirclement_zone", "Encirclement zones"),
        ],
        "Land": [
            stored("candidate_area", "Candidate areas"),
            live("eligible_land", "Eligible land (live)", [], is_shown=False),
            live("exclusion_zone", "Exclusion zones (live)", ["rule", "theme"], is_shown=True),
        ],
        "Costs": [stored("cost_cell", "Cost map", "Polygon", is_shown=False)],
        "Tables": [
            Layer("rule", "Rules (editable)", "rule", mine),
            table("scenario_summary", "Summary and warnings", "scenario"),
            table("region_summary", "Totals by region", "region_key, region_level"),
        ],
    }


def rule_form(scenario: str) -> list[Element]:
    """Choices for the rule table, and the scenario for a new row."""
    fields = []
    for name, choices in (("mode", ("exclude", "require")), ("applies_to", ("rotor", "tower"))):
        listed = element("Option", *(options(**{each: each}) for each in choices), name="map", type="List")
        widget = element(
            "editWidget", element("config", element("Option", listed, type="Map")), type="ValueMap"
        )
        fields.append(element("field", widget, name=name))
    return [
        element("fieldConfiguration", *fields),
        element("defaults", element("default", field="scenario", expression=expression_text(scenario))),
        element("editable", *(element("field", name=name, editable=0) for name in ("id", "scenario"))),
        element("previewExpression", '"name"'),
    ]
