"""Limits on compressed input."""

import zipfile
from pathlib import Path

from pgwind.errors import PgwindError

# Real NAS shrinks about 20 times and a padded DBF table about 100 times.
MAX_EXPANSION = 500
_ALWAYS_ALLOWED_BYTES = 64 * 2**20


def check_expansion(source: object, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * packed_bytes):
        raise PgwindError(
            f"{source} unpacks to more than {MAX_EXPANSION} times its size, which no real delivery does. "
            "If you trust it, unpack it yourself and load the result."
        )


def open_zip(path: Path) -> zipfile.ZipFile:
    """Open a zip file that is whole, not encrypted and within the limit on expansion."""
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise PgwindError(f"{path} is truncated or not a zip file. Download it again.") from None
    try:
        check_expansion(path, path.stat().st_size, sum(member.file_size for member in archive.infolist()))
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise PgwindError(f"{path} is encrypted. Unpack it and load the result.")
    except PgwindError:
        archive.close()
        raise
    return archive


def member_names(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without the shadow copies that macOS adds."""
    return sorted(name for name in archive.namelist() if not name.endswith("/") and "__MACOSX/" not in name)
