"""Writing a commented scenario file that fits the loaded data."""

import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pgwind.analysis.context import Run
from pgwind.analysis.preparation import prepare
from pgwind.analysis.run import open_session
from pgwind.analysis.scenario_file import completed
from pgwind.db.connection import Connection, Database, value
from pgwind.errors import PgwindError

# The ground of the largest dataset of houses and roads; failing that, of any features.
_COVERAGE = """
    SELECT coverage FROM pgwind_core.dataset d
    WHERE coverage IS NOT NULL AND EXISTS (SELECT FROM pgwind_core.layer WHERE dataset_id = d.id)
    ORDER BY starts_with(name, 'demo-'), kind NOT IN ('osm', 'atkis'), is_coverage_estimated,
             ST_Area(coverage) DESC LIMIT 1"""


def write_scenario(
    database: Database, path: Path, *, region: str | None = None, extends: str = "germany-2026"
) -> None:
    """Write a new file that runs as it is. Rules without data become optional, so runs name them."""
    if path.exists():
        raise PgwindError(f"{path} exists already. Name a new file.")
    with open_session(database, jobs=1) as session:
        connection = session.connection
        head = {"name": path.stem, "extends": extends} | (
            {"region": region} if region else _study_area(connection)
        )
        run = prepare(connection, session.workers, completed(connection, head, path), allow_missing=True)
        lines = [
            *_comment(
                "A pgwind scenario. Lines that start with # are notes, or keys to switch on and change."
            ),
            *(f"{key} = {_toml(given)}" for key, given in head.items()),
            *_settings(run),
            *_inherited_rules(run),
            *_own_rules(run),
        ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _study_area(connection: Connection) -> dict[str, Any]:
    """The largest region that the data covers, or else the box around the data."""
    key = value(
        connection,
        f"""SELECT r.key FROM pgwind_core.region r, ({_COVERAGE}) AS data
            WHERE r.geom && coverage AND r.area_m2 < 1.1 * ST_Area(coverage)
              AND ST_Area(ST_Intersection(r.geom, coverage)) > 0.95 * r.area_m2
            ORDER BY r.area_m2 DESC, r.key LIMIT 1""",
    )
    if key is not None:
        return {"region": key}
    box = connection.execute(
        f"""SELECT ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
            FROM ({_COVERAGE}) AS data, ST_Transform(coverage, 4326) AS box"""
    ).fetchone()
    if box is None:
        raise PgwindError("No features are loaded yet. Start with `pgwind load osm`, or try `pgwind demo`.")
    return {"bbox": [round(degrees, 4) for degrees in box]}


def _toml(given: Any) -> str:
    if isinstance(given, float) and given.is_integer():
        return str(int(given))
    return json.dumps(given, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table(name: str) -> str:
    return f"[rules.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)}]"


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, 108, initial_indent="# ", subsequent_indent="# ")


def _names(run: Run, *kinds: str) -> list[str]:
    query = "SELECT name FROM pgwind.dataset WHERE kind = ANY (%s) ORDER BY name"
    return [row.name for row in run.connection.execute(query, (list(kinds),))]


def _settings(run: Run) -> Iterator[str]:
    turbine, placement = run.scenario.turbine, run.scenario.placement
    yield "\n[turbine]"
    yield from _comment("The view pgwind.turbine_type lists the types.")
    for key, given in (("type", turbine.type), ("hub_height_m", turbine.hub_height_m)):
        if given is not None:
            yield f"{key} = {_toml(given)}"
    yield "\n[placement]"
    yield f"spacing_m = {_toml(placement.spacing_m)}  # along and across the main wind"
    yield f'rotor = {_toml(placement.rotor)}  # "outside" lets the blades reach beyond an area'
    yield f"min_area_ha = {_toml(float(placement.min_area_ha))}"
    for name in _names(run, "fleet"):
        yield f"# fleet = {_toml(name)}  # keep the spacing to these turbines, and count their wakes"
    yield "\n[wind]"
    rasters = [dataset["name"] for dataset in run.datasets if dataset["kind"] == "wind"]
    yield from _comment(
        f"Yields come from {', '.join(rasters)}."
        if rasters
        else "No wind raster is loaded here, so turbines get no yield. Use `pgwind load wind`."
    )
    for name in _names(run, "climate", "series"):
        yield f"# rose = {_toml(name)}  # take the wind's directions from this"


def _inherited_rules(run: Run) -> Iterator[str]:
    gaps = {gap["rule"]: gap for gap in run.plan["missing"]}
    for name, rule in run.scenario.rules.items():
        yield ""
        yield from _comment(f"{', '.join(rule.classes or [rule.raster or ''])}. {rule.source or ''}")
        yield _table(name)
        if not rule.enabled:
            yield "# enabled = true"
        elif name in gaps:
            yield from _comment(next(text for text in run.warnings if text.startswith(f"Rule '{name}' ")))
            yield "optional = true"
        elif rule.raster is None:
            yield f"# distance_m = {_toml(rule.distance_m)}"
        else:
            limits = (("above", rule.above), ("below", rule.below))
            yield from (f"# {key} = {_toml(limit)}" for key, limit in limits if limit is not None)


def _own_rules(run: Run) -> Iterator[str]:
    patterns = [pattern for rule in run.scenario.rules.values() for pattern in rule.classes or ()]
    unused = run.connection.execute(
        """SELECT class AS name, string_agg(d.name, ', ' ORDER BY d.name) AS datasets
           FROM pgwind_core.layer l JOIN pgwind_core.dataset d ON d.id = l.dataset_id
           WHERE d.kind = 'vector' AND NOT lower(class) || '.' ^@ ANY (pgwind_core.class_prefixes(%s))
           GROUP BY class ORDER BY class""",
        (patterns,),
    )
    for layer in unused:
        yield ""
        yield from _comment(
            f'No rule uses {layer.datasets} yet. With mode = "require", only that land is kept.'
        )
        yield _table(f"own-{layer.name.replace('.', '-')}")
        yield from (f"class = {_toml(layer.name)}", "distance_m = 0", "enabled = false")
