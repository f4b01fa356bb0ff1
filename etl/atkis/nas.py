"""NAS deliveries.

A parent may follow its parts or lie in another portion, and a CRS may follow the objects, so all
portions are first read into a temporary file.
"""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
import shapely

from pgwind.errors import PgwindError
from pgwind.etl.archives import documents
from pgwind.etl.atkis.catalogue import DEPENDENT_TYPES, PARENT_TYPES
from pgwind.etl.atkis.nas_xml import NasDocument, NotNasError, epsg_name
from pgwind.etl.atkis.objects import AtkisWriter
from pgwind.etl.crs import resolve_crs
from pgwind.etl.features import BATCH_SIZE
from pgwind.progress import progress

_TABLES = """
CREATE TABLE parent (id TEXT PRIMARY KEY, fields TEXT);
CREATE TABLE object (id TEXT, fields TEXT, parent_ids TEXT, wkb BLOB, has_gaps INTEGER, fault TEXT,
                     crs TEXT, source TEXT, UNIQUE (id, fields));
"""


def read_nas(atkis: AtkisWriter, paths: Sequence[Path], crs: str | None) -> None:
    load = atkis.writer.load
    with closing(sqlite3.connect("")) as spool:
        spool.executescript(_TABLES)
        for path in paths:
            others, objects = [], 0
            for source, chunks in documents(path, (".xml", ".nas", ".gml")):
                try:
                    objects += _spool(atkis, spool, NasDocument(source, chunks))
                except NotNasError as error:
                    others.append(error)
                    load.note(f"{source} was left out: it is not NAS.")
            if not objects and (others or len(paths) == 1 or path.is_dir()):
                raise (
                    others[0]
                    if others
                    else PgwindError(
                        f"{path} holds no ATKIS objects. Give NAS files, or the shape profile as a folder or zip."
                    )
                )
        for stated, source in spool.execute("SELECT crs, min(source) FROM object GROUP BY 1").fetchall():
            _write(atkis, spool, source, stated, crs)


def _spool(atkis: AtkisWriter, spool: sqlite3.Connection, document: NasDocument) -> int:
    """Keep the objects of a document, and return how many it has."""
    last_row = spool.execute("SELECT coalesce(max(rowid), 0) FROM object").fetchone()[0]
    count = kept = 0
    with progress(Path(document.source).name) as advance:
        for found in document:
            count += 1
            fields = json.dumps(found.fields)
            if found.fields.get("OBJART") in PARENT_TYPES and found.geometry is None:
                spool.execute("INSERT OR IGNORE INTO parent VALUES (?, ?)", (found.id, fields))
            elif found.fields:
                wkb = None if found.geometry is None else found.geometry.wkb
                row = (found.id, fields, " ".join(found.parent_ids), wkb, found.has_gaps, found.fault)
                # Neighbouring portions both hold the objects on their border.
                kept += spool.execute(
                    "INSERT OR IGNORE INTO object VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (*row, epsg_name(found.srs_name), document.source),
                ).rowcount
            advance(1)
    spool.execute(
        "UPDATE object SET crs = ? WHERE rowid > ? AND crs IS NULL", (epsg_name(document.srs_name), last_row)
    )
    atkis.writer.load.result.rows_skipped += count - kept
    return count


def _with_parents(spool: sqlite3.Connection, own: dict[str, str], parent_ids: str) -> dict[str, str]:
    rows = (
        spool.execute("SELECT fields FROM parent WHERE id = ?", (i,)).fetchone() for i in parent_ids.split()
    )
    parents = [json.loads(row[0]) for row in rows if row]
    if not parents and own["OBJART"] in DEPENDENT_TYPES and not own.keys() & {"WDM", "ADF"}:
        return own | {"incomplete": "yes"}
    inherited: dict[str, list[str]] = {}
    for parent in parents:
        for name, text in parent.items():
            inherited.setdefault(name, []).append(text)
    return {name: "#".join(dict.fromkeys(texts)) for name, texts in inherited.items()} | own


def _write(
    atkis: AtkisWriter, spool: sqlite3.Connection, source: str, stated: str | None, given: str | None
) -> None:
    """Store the objects that state one CRS."""
    load = atkis.writer.load
    sample = spool.execute("SELECT wkb FROM object WHERE crs IS ? AND wkb NOTNULL LIMIT 501", (stated,))
    boxes = shapely.bounds(shapely.from_wkb([row[0] for row in sample]))
    projection = None
    if len(boxes):
        # The median, so that a stray coordinate costs only its own object.
        west, south, east, north = np.median(boxes, axis=0)
        projection = resolve_crs(source, stated, given, (west, south, east, north), load.srid, load.note)
    rows = spool.execute(
        "SELECT id, fields, parent_ids, wkb, has_gaps, fault FROM object WHERE crs IS ? ORDER BY rowid",
        (stated,),
    )
    while batch := rows.fetchmany(BATCH_SIZE):
        readable = []
        for source_id, fields, parent_ids, wkb, has_gaps, fault in batch:
            label = atkis.label(_with_parents(spool, json.loads(fields), parent_ids))
            is_orphan = "incomplete" in label.attributes
            if is_orphan:
                load.note(
                    "Some road axes or protection zones lack their parent object, which tells their class. They "
                    'have the attribute incomplete = "yes". Load all portions of the delivery in one command.'
                )
            if fault and label.classes:
                atkis.writer.reject(source_id, fault, label)
            else:
                readable.append((wkb, source_id, label, has_gaps or is_orphan))
        if readable:
            wkbs, ids, labels, is_repaired = zip(*readable, strict=True)
            atkis.write(shapely.from_wkb(np.array(wkbs, object)), ids, labels, projection, is_repaired)
