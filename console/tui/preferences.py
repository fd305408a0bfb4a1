"""What an operator has chosen for their console, remembered from one run to the next."""

from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec.structs import replace


class Choices(msgspec.Struct, frozen=True, omit_defaults=True):
    theme: str | None = None
    bell: bool = True
    title: bool = True
    signs: Literal["auto", "plain", "unicode"] = "auto"


class Preferences:
    def __init__(self, path: Path | None) -> None:
        """A file that is missing or damaged is passed over."""
        self._path = path
        self.chosen = Choices()
        if path:
            with suppress(OSError, ValueError, msgspec.DecodeError):
                self.chosen = msgspec.json.decode(path.read_bytes(), type=Choices)

    def change(self, **changes: Any) -> None:
        self.chosen = replace(self.chosen, **changes)
        if self._path:
            with suppress(OSError):  # a read-only home is no reason to refuse a choice
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_bytes(msgspec.json.encode(self.chosen) + b"\n")
