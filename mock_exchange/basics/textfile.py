"""Reading a text file however an editor saved it."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from mock_exchange.basics import code_pages
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either, excerpt

MAX_BYTES = 16 << 20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path}: larger than {MAX_BYTES >> 20} MB")
    try:
        text = _decode(data)
    except BadInput as error:
        raise BadInput(f"{path}: {error}; save it as UTF-8") from None
    # A no-break space comes with text pasted from a web page, and looks just like a space.
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").removesuffix("\x1a")


def parse_toml(text: str) -> dict[str, Any]:
    """An error quotes its line, and names the character at fault if that is not what it looks like."""
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        problem = str(error)
    if at := re.search(r"at line (\d+), column (\d+)", problem):
        line = text.split("\n")[int(at[1]) - 1]
        problem += f": {excerpt(line.strip())}"
        if not (char := line[int(at[2]) - 1 :][:1]).isascii():
            problem += f" (it has U+{ord(char):04X}, {unicodedata.name(char, 'a control character').lower()})"
    raise BadInput(f"not valid TOML: {problem}")


def _decode(data: bytes) -> str:
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        if marked:
            raise BadInput(f"line {line} is not text in {marked[:6].strip('-').upper()}") from None
        text = data.decode("cp1252", "replace")
        if "\0" not in text and ("\ufffd" in text or not code_pages.is_western(text)):
            others = code_pages.likeliest_others(data)
            guess = f"; it looks like {either(others)}" if others else ""
            raise BadInput(f"line {line} is not UTF-8, and the file is not Windows-1252{guess}") from None
    if "\0" in text:
        raise BadInput("not text in UTF-8, UTF-16 or Windows-1252")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) // 8:  # UTF-16 without a mark: ASCII letters leave every other byte zero
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return None
