"""An OSM file as a stream of OPL lines, and the parts of such lines."""

import io
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from pgwind.errors import PgwindError
from pgwind.etl.crs import Bounds, Floats

_CHUNK_BYTES = 3 * 2**20
_NODES_AS_CSV = bytes.maketrans(b",xy", b"\n,,")
_ESCAPE = re.compile(r"%([0-9a-f]+)%")


def unescape(text: bytes) -> str:
    return _ESCAPE.sub(lambda found: chr(min(int(found[1], 16), 0x10FFFF)), text.decode(errors="replace"))


@dataclass
class WayNodes:
    """The nodes of many ways. Way i has the rows from starts[i] up to starts[i + 1]."""

    ids: NDArray[np.int64]
    xy: Floats  # NaN where the file lacks the node
    starts: NDArray[np.int64]

    def of(self, way: int) -> Floats:
        return self.xy[self.starts[way] : self.starts[way + 1]]

    def of_many(self, ways: NDArray[np.int64]) -> tuple[Floats, NDArray[np.int64]]:
        """The coordinates of these ways (in rising order), and for each its way's place in `ways`."""
        counts = np.diff(self.starts)
        is_chosen = np.zeros(len(counts), bool)
        is_chosen[ways] = True
        return self.xy[np.repeat(is_chosen, counts)], np.repeat(np.arange(len(ways)), counts[ways])


def parse_way_nodes(fields: Sequence[bytes]) -> WayNodes:
    """Read fields such as b"Nn1x9.5y50.1,n2xy\\n". A way without nodes gets one missing node."""
    fields = [field if len(field) > 3 else b"Nn0xy\n" for field in fields]
    table = pyarrow.csv.read_csv(
        io.BytesIO(b"".join(fields).translate(_NODES_AS_CSV, b"Nn\r")),
        pyarrow.csv.ReadOptions(column_names=["id", "x", "y"], use_threads=False),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types={"id": pa.int64(), "x": pa.float64(), "y": pa.float64()}
        ),
    )
    starts = np.cumsum([0, *(field.count(b"x") for field in fields)])
    return WayNodes(table["id"].to_numpy(), np.column_stack([table["x"], table["y"]]), starts)


class OsmFile:
    """A PBF or XML file, told apart by its content."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            start = stream.read(32)
        compression = {b"\x1f\x8b": ".gz", b"BZ": ".bz2"}.get(start[:2], "")
        self._format = "pbf" if b"OSMHeader" in start else "osm" + compression
        try:
            with osmium.io.Reader(self._source(), osmium.osm.NOTHING) as reader:
                header = reader.header()
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise self._unreadable(str(error)) from None
        if header.has_multiple_object_versions:
            raise PgwindError(f"{path} holds changes or history, not a state of the map. Load an extract.")
        if any(header.get(f"pbf_optional_feature_{i}") == "LocationsOnWays" for i in range(8)):
            self._format += ",locations_on_ways=true"
        low, high = header.box().bottom_left, header.box().top_right
        is_stated = header.box().valid() and low.lon < high.lon and low.lat < high.lat
        self.box: Bounds | None = (low.lon, low.lat, high.lon, high.lat) if is_stated else None

    def _source(self) -> osmium.io.File:
        return osmium.io.File(self.path.absolute(), self._format)

    def _unreadable(self, cause: str) -> PgwindError:
        return PgwindError(
            f"{self.path} is truncated or not an OSM file in PBF or XML ({cause.strip()[-300:]}). "
            "Download it again."
        )

    def chunks(self, node_keys: Iterable[str]) -> Iterator[list[bytes]]:
        """Lists of lines. The nodes with one of these keys and the multipolygons precede all ways."""
        program = Path(__file__).with_name("dump.py")
        command = [sys.executable, str(program), str(self.path.absolute()), self._format, *sorted(node_keys)]
        with (
            tempfile.TemporaryFile() as log,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, bufsize=2**20) as process,
        ):
            assert process.stdout is not None
            try:
                while (lines := process.stdout.readlines(_CHUNK_BYTES)) and lines[-1].endswith(b"\n"):
                    yield lines
            except BaseException:
                process.kill()
                raise
            if process.wait():
                log.seek(0)
                if cause := log.read().decode(errors="replace"):
                    raise self._unreadable(cause)
                raise PgwindError(f"The reader of {self.path} was stopped. Check the free memory and disk.")

    @cached_property
    def new_nodes(self) -> dict[int, tuple[float, float]]:
        """The nodes with negative ids, which editors give to new objects and osmium does not index."""
        return {
            node.id: (node.lon, node.lat)
            for node in osmium.FileProcessor(self._source(), osmium.osm.NODE)
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
        }
