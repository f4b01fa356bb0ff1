"""One load: a transaction that records provenance and row counts, and replaces the earlier dataset."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psycopg.types.json import Jsonb

import pgwind
from pgwind.db.connection import Connection, Database, database_srid, value
from pgwind.db.copy import copy_rows
from pgwind.db.locks import Lock, acquire, wait_for_runs
from pgwind.errors import PgwindError, did_you_mean
from pgwind.source import source_digest

_PACKAGING = {".zip", ".gz", ".bz2", ".osm", ".shp", ".xml", ".hgt", ".asc"}
_SHAPEFILE_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}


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
    credit: str | None = None
    coverage_wkb: bytes | None = None  # in `srid`: the ground that the data describes
    is_coverage_estimated: bool = False
    _rejected: list[tuple[Any, ...]] = field(default_factory=list)

    def reject(self, source_id: str | None, reason: str, detail: Mapping[str, Any] | None = None) -> None:
        """List a row that cannot be stored. Safe to call during a COPY."""
        self.result.rows_rejected += 1
        # PostgreSQL's text has no NUL, and its JSON no NaN.
        texts = {
            _printable(key): _printable(item) for key, item in (detail or {}).items() if item is not None
        }
        self._rejected.append(
            (self.dataset_id, source_id and _printable(source_id), _printable(reason), texts)
        )

    def note(self, message: str) -> None:
        """Record an assumption or an oddity. It is shown after the load and kept with the dataset."""
        if message not in self.result.notes:
            self.result.notes.append(_printable(message))

    def flush_rejected(self) -> None:
        """Write the rejected rows so far. Call it between batches to bound memory."""
        columns = {"dataset_id": "int4", "source_id": "text", "reason": "text", "detail": "jsonb"}
        if self._rejected:
            copy_rows(self.connection, "rejected_row", columns, self._rejected)
            self._rejected.clear()


def _printable(item: object) -> str:
    return str(item).replace("\0", "").encode(errors="replace").decode()


def default_name(path: Path) -> str:
    """The file's name without its endings: "bayern-latest" for bayern-latest.osm.pbf."""
    name = Path(path.absolute().name if path.is_dir() else path.stem)
    while name.suffix.lower() in _PACKAGING:
        name = Path(name.stem)
    return name.name


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() == ".shp" and path.exists():
        siblings = (file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower())
        return sorted(file for file in siblings if file.suffix.lower() in _SHAPEFILE_PARTS)
    return [path]


def checksum(paths: Sequence[Path]) -> str:
    """SHA-256 of one file, as sha256sum prints it, or of the checksums of several."""
    digests = []
    for file in (file for path in paths for file in _files_of(path)):
        try:
            with file.open("rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError as error:
            raise PgwindError(
                f"{file}: {error.strerror}. Check the path and your right to read it."
            ) from None
    return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()


@contextmanager
def loading(
    database: Database,
    kind: str,
    paths: Sequence[Path],
    name: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Iterator[Load]:
    """Open a load. `options` must hold every setting that changes what is stored."""
    name = (name or default_name(paths[0])).strip()
    if not name:
        raise PgwindError("The dataset's name is empty. Give one with --name.")
    given = {key: item for key, item in (options or {}).items() if item is not None}
    file_checksum = checksum(paths)
    with database.connect() as connection:
        with connection.transaction():
            acquire(connection, Lock.DATASET, name, waiting_for=f"another load of '{name}'")
            dataset_id = value(
                connection,
                """INSERT INTO pgwind_core.dataset (name, kind, files, options, checksum, version)
                   VALUES (%s, %s, %s, %s, %s, %s) RETURNING id""",
                (
                    name,
                    kind,
                    [_printable(path.absolute()) for path in paths],
                    Jsonb(given, lambda item: json.dumps(item, default=str)),
                    file_checksum,
                    pgwind.__version__,
                ),
            )
            load = Load(connection, dataset_id, database_srid(connection), LoadResult(name, kind))
            yield load
            _record(load)
            _replace_earlier(load)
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
               digest = md5(concat_ws(' ', kind, checksum, options, %(reader)s::text, %(rows_loaded)s::bigint,
                   md5(%(coverage)s::bytea),
                   (SELECT string_agg(class || digest, ' ' ORDER BY class)
                    FROM pgwind_core.layer WHERE dataset_id = d.id)))
           WHERE id = %(id)s""",
        vars(load.result)
        | {
            "rows_read": load.result.rows_read,
            "reader": source_digest("etl/**/*.py"),
            "credit": load.credit,
            "is_estimated": load.is_coverage_estimated,
            "coverage": load.coverage_wkb,
            "srid": load.srid,
            "id": load.dataset_id,
        },
    )


def _replace_earlier(load: Load) -> None:
    name, kind = load.result.name, load.result.kind
    earlier_kind = value(
        load.connection,
        "DELETE FROM pgwind_core.dataset WHERE name = %s AND id <> %s RETURNING kind",
        (name, load.dataset_id),
    )
    if earlier_kind not in (None, kind):
        load.note(f"This {kind} dataset replaced the {earlier_kind} dataset '{name}'.")


def _publish(connection: Connection) -> None:
    wait_for_runs(connection)
    connection.execute("CALL pgwind_core.refresh_distances()")


def drop_dataset(database: Database, name: str) -> None:
    """Remove a dataset with all that it holds. Stored results stay, and show as stale."""
    with database.connect() as connection, connection.transaction():
        acquire(connection, Lock.DATASET, name, waiting_for=f"a load of '{name}'")
        if not value(connection, "DELETE FROM pgwind_core.dataset WHERE name = %s RETURNING id", (name,)):
            known = [row.name for row in connection.execute("SELECT name FROM pgwind_core.dataset")]
            raise PgwindError(
                f"No dataset is named '{name}'.{did_you_mean(name, known)} `pgwind datasets` lists them."
            )
        _publish(connection)
