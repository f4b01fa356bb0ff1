"""One load: a transaction that records provenance and row counts, and replaces the earlier dataset."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from psycopg.types.json import Jsonb

import pgwind
from pgwind.basics.errors import PgwindError, did_you_mean
from pgwind.basics.findings import Finding
from pgwind.basics.reporter import Reporter, collecting
from pgwind.db.connection import Connection, Database, database_srid, value
from pgwind.db.copy import copy_rows
from pgwind.db.locks import Lock, acquire, announce_load, wait_for_runs
from pgwind.etl.loading.class_map import ClassMap
from pgwind.etl.loading.provenance import Provenance
from pgwind.etl.loading.replacing import replace_earlier

_PACKAGING = {".zip", ".gz", ".bz2", ".osm", ".shp", ".xml", ".hgt", ".asc"}


@dataclass
class LoadResult:
    """What a load did. Every row that was read is loaded, rejected or skipped."""

    name: str
    kind: str
    rows_loaded: int = 0
    rows_repaired: int = 0
    rows_rejected: int = 0
    rows_skipped: int = 0
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def rows_read(self) -> int:
        return self.rows_loaded + self.rows_rejected + self.rows_skipped


@dataclass
class Load:
    """An open load. The reader writes through `connection` and keeps the counts in `result`."""

    connection: Connection
    dataset_id: int
    srid: int
    result: LoadResult
    files: Provenance
    report: Reporter  # its findings are shown after the load and kept with the dataset
    used_class_map: ClassMap | None = None
    credit: str | None = None
    coverage_wkb: bytes | None = None  # in `srid`: the ground that the data describes
    is_coverage_estimated: bool = False
    _rejected: list[tuple[Any, ...]] = field(default_factory=list)

    def reject(self, source_id: str | None, reason: str, detail: Mapping[str, Any] | None = None) -> None:
        """List a row that cannot be stored. Safe to call during a COPY."""
        self.result.rows_rejected += 1
        # PostgreSQL's text has no NUL, and its JSON no NaN.
        texts = {printable(key): printable(item) for key, item in (detail or {}).items() if item is not None}
        self._rejected.append((self.dataset_id, source_id and printable(source_id), printable(reason), texts))

    def class_map(self, source: str) -> ClassMap:
        """The class map to classify with. The dataset keeps its rows."""
        self.used_class_map = ClassMap(self.connection, source)
        return self.used_class_map

    def flush_rejected(self) -> None:
        """Write the rejected rows so far. Call it between batches to bound memory."""
        columns = {"dataset_id": "int4", "source_id": "text", "reason": "text", "detail": "jsonb"}
        if self._rejected:
            copy_rows(self.connection, "rejected_row", columns, self._rejected)
            self._rejected.clear()


def printable(item: object) -> str:
    return str(item).replace("\0", "").encode(errors="replace").decode()


def default_name(path: Path) -> str:
    """The file's name without its endings: "bayern-latest" for bayern-latest.osm.pbf."""
    name = Path(path.absolute().name if path.is_dir() else path.stem)
    while name.suffix.lower() in _PACKAGING:
        name = Path(name.stem)
    return name.name


@contextmanager
def loading(
    database: Database,
    kind: str,
    paths: Sequence[Path],
    name: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    credit: str | None = None,
) -> Iterator[Load]:
    """Open a load. `options` must hold every setting that changes what is stored.

    `credit` is the user's credit line, which takes the place of any that the reader finds.
    """
    name = (name or default_name(paths[0])).strip()
    if not name:
        raise PgwindError("The dataset's name is empty. Give one with --name.")
    given = {key: item for key, item in (options or {}).items() if item is not None}
    files = Provenance(paths)
    with database.connect() as connection:
        with connection.transaction():
            acquire(connection, Lock.DATASET, name, waiting_for=f"another load of '{name}'")
            announce_load(connection)
            dataset_id = value(
                connection,
                """INSERT INTO pgwind_core.dataset (name, kind, files, options, checksum, version)
                   VALUES (%s, %s, %s, %s, %s, %s) RETURNING id""",
                (
                    name,
                    kind,
                    [printable(path.absolute()) for path in paths],
                    Jsonb(given, lambda item: json.dumps(item, default=str)),
                    files.checksum,
                    pgwind.__version__,
                ),
            )
            result = LoadResult(name, kind)
            load = Load(
                connection, dataset_id, database_srid(connection), result, files, collecting(result.findings)
            )
            yield load
            load.credit = printable(credit).strip() if credit else load.credit
            _record(load)
            _report_the_act(load)
            _publish(connection)
        # Without fresh statistics, the first run after a large load gets poor plans.
        if load.result.rows_loaded > 10_000:
            connection.execute("CALL pgwind_core.update_statistics()")


def _record(load: Load) -> None:
    load.flush_rejected()
    load.connection.execute(
        """UPDATE pgwind_core.dataset d SET
               rows_read = %(rows_read)s, rows_loaded = %(rows_loaded)s, rows_repaired = %(rows_repaired)s,
               rows_rejected = %(rows_rejected)s, rows_skipped = %(rows_skipped)s,
               notes = %(notes)s, credit = %(credit)s, is_coverage_estimated = %(is_estimated)s,
               coverage = pgwind_core.polygons(ST_MakeValid(ST_GeomFromWKB(%(coverage)s, %(srid)s))),
               findings = %(findings)s, notes_de = %(notes_de)s,
               file_checksums = %(file_checksums)s, class_map = %(class_map)s
           WHERE id = %(id)s""",
        vars(load.result)
        | {
            "rows_read": load.result.rows_read,
            "findings": Jsonb([asdict(each) for each in load.result.findings]),
            "notes": [each.say() for each in load.result.findings],
            "notes_de": [each.say("de") for each in load.result.findings],
            "file_checksums": Jsonb(
                [
                    {"file": printable(file), "sha256": sha256}
                    for file, sha256 in load.files.checksums().items()
                ]
            ),
            "class_map": load.used_class_map and Jsonb(load.used_class_map.rows),
            "credit": load.credit,
            "is_estimated": load.is_coverage_estimated,
            "coverage": load.coverage_wkb,
            "srid": load.srid,
            "id": load.dataset_id,
        },
    )
    load.connection.execute("CALL pgwind_core.seal_dataset(%s)", (load.dataset_id,))


def _report_the_act(load: Load) -> None:
    """What is said of this load, not of the data. It is not stored, as it would enter the digest."""
    for selector, hidden in load.used_class_map.overridden().items() if load.used_class_map else ():
        load.report("class-map-rows-overridden", selector=selector, hidden=hidden)
    replace_earlier(load.connection, load.result.name, load.dataset_id, load.report)
    load.result.notes = [each.say() for each in load.result.findings]


def _publish(connection: Connection) -> None:
    wait_for_runs(connection)
    connection.execute("CALL pgwind_core.refresh_distances()")


def drop_dataset(database: Database, name: str) -> None:
    """Remove a dataset with all that it holds. Stored results stay, and show as stale."""
    with database.connect() as connection, connection.transaction():
        acquire(connection, Lock.DATASET, name, waiting_for=f"a load of '{name}'")
        announce_load(connection)
        if not value(connection, "DELETE FROM pgwind_core.dataset WHERE name = %s RETURNING id", (name,)):
            known = [row.name for row in connection.execute("SELECT name FROM pgwind_core.dataset")]
            raise PgwindError(
                f"No dataset is named '{name}'.{did_you_mean(name, known)} `pgwind datasets` lists them."
            )
        _publish(connection)
