"""A QGIS project on the views of one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from pyproj import CRS

from pgwind.basics.errors import PgwindError
from pgwind.basics.files import replacing
from pgwind.db.connection import Database, one, value
from pgwind.db.plans import plan_names
from pgwind.output.qgis.atlas import atlas_layout
from pgwind.output.qgis.forms import aliases, edit_form, labelling, map_tip
from pgwind.output.qgis.layers import Layer, layer_groups
from pgwind.output.qgis.markup import Element, document, element
from pgwind.output.qgis.source import address, layer_source
from pgwind.output.qgis.styles import Style, layer_styles
from pgwind.output.qgis.words import Words
from pgwind.output.report.language import Code
from pgwind.output.snapshot import Snapshot, as_text, open_snapshot

# At this scale a screen shows about ten tiles. A small study area is drawn at any scale.
_LIVE_SCALE = 25_000
# And at this one about a district.
STORED_SCALE = 150_000
_SMALL_STUDY_KM2 = 600
_CORNERS = ("xmin", "ymin", "xmax", "ymax")
_EDITABLE = ("rule", "plan_zone")
# As plain tiles, for which QGIS contacts no server until the layer is switched on.
_BASE_MAP = (
    "type=xyz&zmin=0&zmax=18&url=https://sgx.geodatenzentrum.de/wmts_basemapde/tile/1.0.0/"
    "de_basemapde_web_raster_grau/default/GLOBAL_WEBMERCATOR/%7Bz%7D/%7By%7D/%7Bx%7D.png"
)
_BASE = Layer("base_map", "basemap.de (needs the internet)", "", is_shown=False)


@dataclass(frozen=True)
class Project:
    """`layers` are the names of the views, and of the kinds of loaded features.

    Zoomed out beyond 1 : `live_scale`, the live ones are not drawn."""

    scenario: str
    file: Path
    layers: list[str]
    live_scale: int | None
    skipped_rules: list[str]
    warnings: list[str]


def write_project(database: Database, scenario: str, path: Path | str, *, language: Code = "en") -> Project:
    """Write a .qgz or .qgs file. It reads from the database, so it follows later edits and runs."""
    path, words = Path(path), Words(language)
    if path.suffix.lower() not in (".qgz", ".qgs"):
        raise PgwindError(f"{path}: the name of a QGIS project ends in .qgz or .qgs.")
    with replacing(path) as draft, open_snapshot(database, scenario) as snapshot:
        *box, area_km2 = one(
            snapshot.connection,
            """SELECT ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom), ST_Area(geom) / 1e6
               FROM pgwind.run WHERE id = %s""",
            (snapshot.run.id,),
        )
        live_scale = _LIVE_SCALE if area_km2 > _SMALL_STUDY_KM2 else None
        server, warnings = address(snapshot)
        groups = _groups(snapshot)
        text = document(_project(snapshot, server, groups, box, live_scale, words))
        if path.suffix.lower() == ".qgs":
            draft.write_text(text, encoding="utf-8")
        else:
            with ZipFile(draft, "w", ZIP_DEFLATED) as archive:
                archive.writestr("project.qgs", text)
        warnings += [note.text for note in snapshot.notes() if note.kind == "warning"]
    views = [layer.name for layers in groups.values() for layer in layers]
    return Project(scenario, path, views, live_scale, snapshot.run.skipped_rules, warnings)


def _groups(snapshot: Snapshot) -> dict[str, list[Layer]]:
    """The main layers stay even if they are empty, so that later results show up in them."""

    def is_wanted(layer: Layer) -> bool:
        query = f"SELECT EXISTS (SELECT FROM pgwind.{layer.relation} WHERE {layer.where})"
        return layer.name not in ("fleet_turbine", "cost_cell") or value(snapshot.connection, query)

    groups = {
        name: list(filter(is_wanted, layers)) for name, layers in layer_groups(snapshot.run.scenario).items()
    }
    return {name: layers for name, layers in groups.items() if layers}


def _crs(srid: int) -> Element:
    # The server's WKT has a TOWGS84 clause, with which QGIS takes it for a custom CRS.
    wkt = CRS.from_epsg(srid).to_wkt("WKT1_GDAL")
    return element("spatialrefsys", element("wkt", wkt), element("authid", f"EPSG:{srid}"))


def _extent(box: Sequence[float]) -> Element:
    return element("extent", *(element(name, repr(item)) for name, item in zip(_CORNERS, box, strict=True)))


def _checked(is_shown: bool) -> str:
    return "Qt::Checked" if is_shown else "Qt::Unchecked"


def _base_map(words: Words) -> Element:
    return element(
        "maplayer",
        element("id", _BASE.id),
        element("datasource", _BASE_MAP),
        element("layername", words.text(_BASE.title)),
        element("srs", _crs(3857)),
        element("provider", "wms"),
        element("attribution", "© GeoBasis-DE / BKG, CC BY 4.0", href=""),
        element("pipe", element("rasterrenderer", type="singlebandcolordata", band=1, opacity=1)),
        type="raster",
    )


def _columns(snapshot: Snapshot, layer: Layer) -> list[str]:
    relation = layer.relation if layer.relation.startswith("(") else f"pgwind.{layer.relation}"
    found = snapshot.connection.execute(f"SELECT * FROM {relation} AS layer LIMIT 0").description or []
    return [column.name for column in found if column.name not in ("geom", "tile")]


def _map_layer(
    snapshot: Snapshot,
    server: str,
    layer: Layer,
    style: Style,
    box: Sequence[float],
    live_scale: int | None,
    words: Words,
) -> Element:
    geometry = None
    if layer.geometry_type:
        geometry = ("tile" if layer.is_live else "geom", layer.geometry_type, snapshot.srid)
    # A click on a live layer would hit whole tiles, and a search would compute them all.
    is_plain = str(int(not layer.is_live))
    flags = (element("Identifiable", is_plain), element("Searchable", is_plain), element("Removable", "1"))
    node = element(
        "maplayer",
        element("id", layer.id),
        element("datasource", layer_source(server, layer.relation, layer.where, geometry)),
        element("layername", words.text(layer.title)),
        element("provider", "postgres", encoding=""),
        element("flags", *flags),
        *style,
        *labelling(layer.name),
        aliases(_columns(snapshot, layer), words),
        *map_tip(layer.name, words),
        type="vector",
        labelsEnabled=1,
        readOnly=int(layer.name not in _EDITABLE),
    )
    if geometry:
        node.extend([_extent(box), element("srs", _crs(snapshot.srid))])
    if layer.name in _EDITABLE:
        plan = (snapshot.run.settings.get("plan") or {}).get("name") or "draft"
        node.extend(edit_form(layer.name, snapshot.run.scenario, plan))
    if layer.is_live or layer.name in ("candidate_area", "potential_area", "rule_zone"):
        # Saving a rule redraws them.
        node.append(element("dataDependencies", element("layer", id="pgwind_layer_rule")))
    scale = layer.least_scale
    if live_scale and (layer.is_live or layer.name == "rule_zone"):
        scale = live_scale if layer.is_live else STORED_SCALE
    if scale:
        node.attrib.update({"hasScaleBasedVisibilityFlag": "1", "minScale": str(scale + 1), "maxScale": "0"})
    return node


def _legend(groups: dict[str, list[Layer]], words: Words) -> Element:
    root = element("layer-tree-group")
    for name, layers in groups.items():
        # Encirclement covers most of a map, so it waits to be switched on.
        group = element(
            "layer-tree-group", name=words.text(name), checked=_checked(name != "Encirclement"), expanded=1
        )
        for layer in [*layers, _BASE] if name == "Background" else layers:
            state = {"checked": _checked(layer.is_shown), "expanded": int(layer.is_shown)}
            group.append(element("layer-tree-layer", id=layer.id, name=words.text(layer.title), **state))
        root.append(group)
    return root


def _project(
    snapshot: Snapshot,
    server: str,
    groups: dict[str, list[Layer]],
    box: Sequence[float],
    live_scale: int | None,
    words: Words,
) -> Element:
    scenario = snapshot.run.scenario
    found = snapshot.connection.execute(
        "SELECT theme FROM pgwind.rule WHERE scenario = %s AND enabled", (scenario,)
    )
    styles = layer_styles(snapshot, [row.theme for row in found], is_live=True, words=words)
    listed = [layer for group in groups.values() for layer in group]
    layers = [
        _map_layer(snapshot, server, each, styles.get(each.name, []), box, live_scale, words)
        for each in listed
    ]
    credits = [words.term("texts", text) for text in snapshot.credits(plan_names(snapshot.connection))]
    margin = 0.03 * max(box[2] - box[0], box[3] - box[1])
    view = [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin]
    corners = dict(zip(_CORNERS, view, strict=True))
    layouts = (
        atlas_layout(name, listed, corners, credits, words) for name in ("potential_area", "plan_zone")
    )
    units = (element("DistanceUnits", "meters", type="QString"), element("AreaUnits", "ha", type="QString"))
    return element(
        "qgis",
        element("title", scenario),
        # Without this, QGIS would compute each view in full to learn its extent.
        element("trust", active=1),
        element("projectFlags", set="TrustStoredLayerStatistics"),
        element("projectCrs", _crs(snapshot.srid)),
        _legend(groups, words),
        element(
            "mapcanvas",
            element("units", "meters"),
            _extent(view),
            element("destinationsrs", _crs(snapshot.srid)),
            name="theMapCanvas",
        ),
        element("projectlayers", *layers, _base_map(words)),
        element("Layouts", *layouts),
        element(
            "properties",
            element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
            element("Measurement", *units),
            # Measure in the plane, as the rules do.
            element("Measure", element("Ellipsoid", "NONE", type="QString")),
        ),
        element(
            "projectMetadata", element("title", scenario), element("abstract", as_text(snapshot.notes()))
        ),
        element(
            "ProjectViewSettings",
            element("DefaultViewExtent", _crs(snapshot.srid), **corners),
        ),
        projectname=scenario,
    )
