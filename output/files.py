"""Writing a file so that a failure leaves an earlier one whole."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pgwind.errors import PgwindError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path of the same name in an empty folder.

    If the block succeeds, every file in that folder moves next to `path`, so sidecar files come along.
    """
    if path.is_dir():
        raise PgwindError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise PgwindError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    try:
        with TemporaryDirectory(prefix=".pgwind-", dir=path.parent, ignore_cleanup_errors=True) as folder:
            yield Path(folder, path.name)
            for draft in sorted(Path(folder).iterdir()):
                target = path.with_name(draft.name)
                if target.is_file():
                    shutil.copymode(target, draft)
                draft.replace(target)
    except OSError as error:
        raise PgwindError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close it in other programs, and check the folder's rights and free space."
        ) from error
