"""Writing a key or a token."""

import os
from pathlib import Path


def write_private(path: Path, content: bytes) -> None:
    """Write a file that is private from its first byte, and is either whole or absent."""
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def make_private(path: Path) -> None:
    if path.stat().st_mode & 0o077:  # as after a restore from a backup
        path.chmod(0o600)
