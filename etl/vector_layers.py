"""Finding the layers in a file, folder or zip that GDAL can read."""

import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from pgwind.errors import PgwindError, did_you_mean
from pgwind.etl.archives import damage_refused, is_zip, member_names, zips_within

_SUFFIXES = {".shp", ".gpkg", ".geojson", ".fgb", ".gml", ".kml", ".tab", ".mif", ".sqlite"}


@contextmanager
def gdal_refusals(source: object) -> Iterator[None]:
    """Turn GDAL's errors into refusals. Its warnings are about what the writer repairs or lists."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataSourceError, DataLayerError, OSError, UnicodeDecodeError) as error:
        cause = " ".join(str(error).split(";")[0].split())[:300].rstrip(".")
        raise PgwindError(
            f"{source} cannot be read as vector data: {cause}. If it is truncated, get it again."
        ) from None


@dataclass(frozen=True)
class VectorLayer:
    uri: str  # for GDAL
    name: str
    source: str  # for messages

    def __str__(self) -> str:
        return self.source

    @cached_property
    def info(self) -> dict[str, Any]:
        with gdal_refusals(self):
            return dict(pyogrio.read_info(self.uri, layer=self.name, force_total_bounds=True))

    @property
    def fields(self) -> list[str]:
        return list(self.info["fields"])

    def field(self, *names: str) -> str | None:
        """The first of these fields that the layer has, in whatever letter case."""
        by_folded = {name.casefold(): name for name in self.fields}
        return next((by_folded[name.casefold()] for name in names if name.casefold() in by_folded), None)


def _check_shapefile(
    source: str, stem: str, sizes: dict[str, int], opener: Callable[[str], IO[bytes]]
) -> None:
    """GDAL reads a truncated shapefile as one with fewer objects, so compare sizes with headers."""
    by_folded = {name.lower(): name for name in sizes}
    for suffix in (".shp", ".shx", ".dbf"):
        name = by_folded.get(stem.lower() + suffix)
        if name is None:
            raise PgwindError(f"{source} lacks its {suffix} file. Copy all the parts of the shapefile.")
        with opener(name) as stream:
            header = stream.read(32).ljust(32, b"\0")
        if suffix == ".dbf":
            records, header_bytes, record_bytes = struct.unpack_from("<IHH", header, 4)
            expected = header_bytes + records * record_bytes
        else:
            expected = 2 * struct.unpack_from(">I", header, 24)[0]
        if sizes[name] < max(expected, 32):
            raise PgwindError(
                f"{source} is truncated: its {suffix} file ends early. Download or copy it again."
            )


def _layers_of(uri: str, source: str) -> list[VectorLayer]:
    with gdal_refusals(source):
        names = [name for name, geometry_type in pyogrio.list_layers(uri) if geometry_type is not None]
    return [VectorLayer(uri, name, source if len(names) == 1 else f"{source} ({name})") for name in names]


def _is_vector(name: PurePosixPath | Path) -> bool:
    return name.suffix.lower() in _SUFFIXES and not name.name.startswith("._")


def _layers_in_zip(path: Path) -> list[VectorLayer]:
    layers: list[VectorLayer] = []
    for inner, archive in zips_within(path):
        folder = f"/vsizip/{{{path.absolute().as_posix()}}}"
        folder = f"/vsizip/{{{folder}/{inner}}}" if inner else folder
        sizes = {name: archive.getinfo(name).file_size for name in member_names(archive)}
        members = [PurePosixPath(name) for name in sizes]
        geodatabases = {member.parent for member in members if member.parent.suffix.lower() == ".gdb"}
        for member in sorted({*filter(_is_vector, members), *geodatabases}):
            source = str(path / inner / member)
            if member.suffix.lower() == ".shp":
                with damage_refused(source):
                    _check_shapefile(source, str(member.with_suffix("")), sizes, archive.open)
            layers += _layers_of(f"{folder}/{member}", source)
        if layers and not inner:
            break
    return layers


def find_layers(path: Path) -> list[VectorLayer]:
    """Every layer with geometry in a file, a zip, or a folder and those below it.

    The zips in a folder or zip are opened only if it holds no layers beside them.
    """
    if path.is_dir() and path.suffix.lower() != ".gdb":
        entries = sorted(path.rglob("*"))
        files = [file for file in entries if _is_vector(file) or file.suffix.lower() == ".gdb"]
        return [layer for file in files or filter(is_zip, entries) for layer in find_layers(file)]
    if is_zip(path):
        return _layers_in_zip(path)
    if path.suffix.lower() == ".shp":
        sizes = {
            file.name: file.stat().st_size
            for file in path.parent.iterdir()
            if file.stem.lower() == path.stem.lower()
        }
        _check_shapefile(str(path), path.stem, sizes, lambda name: (path.parent / name).open("rb"))
    return _layers_of(str(path.absolute()), str(path))


def choose_layer(path: Path, name: str | None) -> VectorLayer:
    """The layer of this name; without a name, the only one."""
    layers = find_layers(path)
    chosen = [layer for layer in layers if name is None or layer.name.casefold() == name.casefold()]
    if len(chosen) == 1:
        return chosen[0]
    if not layers:
        raise PgwindError(f"{path} holds no layer with geometry. Give a shapefile, GeoPackage or the like.")
    names = [layer.name for layer in layers]
    cause = "holds several layers." if chosen else f"has no layer '{name}'.{did_you_mean(name or '', names)}"
    raise PgwindError(f"{path} {cause} Choose one with --layer: {', '.join(names)}.")
