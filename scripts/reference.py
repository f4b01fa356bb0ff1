"""Write the generated parts of the manual: .venv/bin/python scripts/reference.py

docs/schema.md comes from the comments in the database, and the list in docs/python.md from pgwind.api.
"""

import inspect
import re
from itertools import groupby
from pathlib import Path

from pgwind import api

DOCS = Path(__file__).parent.parent / "docs"
FUNCTIONS_HEADING = "## Functions\n"

_INTRODUCTION = """\
# Schema reference

Everything to query is in the schema `pgwind`; `pgwind_core` is internal. Result views show the latest complete
run of each scenario. Geometries are in the database's SRID. `scripts/reference.py` writes this page from the
database's comments, which `\\d+ pgwind.NAME` in psql and the layer properties in QGIS also show.
"""


def _cell(text):
    return text.replace("|", "\\|").replace("*", "\\*")


def schema_page(connection):
    columns = connection.execute(
        """SELECT c.relname, c.relkind = 'r' AS is_table, obj_description(c.oid, 'pg_class') AS about, a.attname,
                  format_type(a.atttypid, a.atttypmod) AS kind, col_description(c.oid, a.attnum) AS meaning
           FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
           WHERE c.relnamespace = 'pgwind'::regnamespace AND c.relkind IN ('r', 'v')
           ORDER BY c.relname COLLATE "C", a.attnum"""
    ).fetchall()
    lines = [
        _INTRODUCTION,
        ", ".join(f"[{name}](#{name})" for name in dict.fromkeys(c.relname for c in columns)),
    ]
    for (name, is_table, about), rows in groupby(columns, lambda column: column[:3]):
        lines += [f"\n## {name}\n", f"{'Editable table. ' if is_table else ''}{about}\n"]
        lines += ["| Column | Type | Meaning |", "|---|---|---|"]
        for row in rows:
            kind = re.sub(r",\d+\)", ")", row.kind).replace("timestamp with time zone", "timestamptz")
            lines.append(
                f"| `{row.attname}` | {kind.replace('double precision', 'float8')} | {_cell(row.meaning)} |"
            )
    lines.append("\n## Functions")
    for row in connection.execute(
        """SELECT proname, pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result,
                  obj_description(oid, 'pg_proc') AS about
           FROM pg_proc WHERE pronamespace = 'pgwind'::regnamespace ORDER BY 1, 2"""
    ):
        lines += [
            f"\n### {row.proname}\n",
            f"`{row.proname}({row.arguments})` returns `{row.result}`.\n",
            row.about,
        ]
    return "\n".join(lines) + "\n"


def python_functions():
    lines = [FUNCTIONS_HEADING, "| Function | Does |", "|---|---|"]
    for name in api.__all__:
        if inspect.isfunction(function := getattr(api, name)):
            signature = inspect.signature(function)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            shown = signature.replace(parameters=bare, return_annotation=signature.empty)
            about = " ".join(inspect.getdoc(function).split("\n\n")[0].split())
            lines.append(f"| `{name}{shown}` | {_cell(about)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    with api.connect().connect() as open_connection:
        (DOCS / "schema.md").write_text(schema_page(open_connection), encoding="utf-8")
    written = (DOCS / "python.md").read_text(encoding="utf-8").partition(FUNCTIONS_HEADING)[0]
    (DOCS / "python.md").write_text(written + python_functions(), encoding="utf-8")
