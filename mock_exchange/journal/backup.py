"""A copy of the journal, made while the exchange trades. It is whole or absent, and replaces nothing."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

from mock_exchange.basics.errors import Refused
from mock_exchange.journal.store import Journal


def back_up(source: Path, target: Path) -> int:
    """Returns the number of the last event in the copy."""
    # SQLite would take a log that it finds beside the copy for the copy's own, and apply it.
    for taken in (f"{target}{suffix}" for suffix in ("", "-wal", "-journal")):
        if os.path.lexists(taken):
            raise _exists(taken)
    try:
        with (
            closing(Journal(source, read_only=True)) as journal,
            tempfile.TemporaryDirectory(prefix=".pitwatch-backup-", dir=target.parent) as drafts,
        ):
            draft = Path(drafts, "draft")
            draft.touch(0o600)
            journal.copy_into(draft)
            with closing(Journal(draft, read_only=True)) as copy:
                last_seq: int = copy.value("SELECT max(last_seq) FROM batches") or 0
            _sync(draft)
            _publish(draft, target)
        _sync(target.parent)
    except FileExistsError:
        raise _exists(str(target)) from None
    except OSError as error:
        raise Refused(f"cannot write {target}: {error.strerror}") from None
    return last_seq


def _publish(draft: Path, target: Path) -> None:
    """Unlike a rename, a link fails if the name has been taken meanwhile."""
    try:
        target.hardlink_to(draft)
    except OSError:  # the file system may have no links
        target.touch(0o600, exist_ok=False)
        draft.replace(target)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _exists(name: str) -> Refused:
    return Refused(f"{name} exists, and was left as it is; name another file")
