"""Any release of Textual may change its private names, so each use of one is named here."""

import importlib
import inspect
import re
from functools import cache

from textual.driver import Driver
from textual.message_pump import MessagePump

from console.tui import driver
from tests.support.docs import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): text
    for path in (ROOT / "console").rglob("*.py")
    if "from textual" in (text := path.read_text("utf-8"))
}


@cache
def private_names(kind):
    """Those that a class defines, or reaches through `self` or `super()`."""
    return set(re.findall(r"(?:def |self\.|super\(\)\.)(_[a-z]\w*)", inspect.getsource(kind)))


def test_the_only_private_import_is_the_key_parser():
    found = re.findall(r"from (textual\S*\._\S+|textual\S* import _\w+)", "".join(SOURCES.values()))
    assert found == ["textual._xterm_parser"]
    assert driver.HAS_PARSER, "Textual has moved it, so Esc and a key typed just after it are now lost"


def test_no_class_of_ours_shares_a_private_name_with_its_base():
    shared = set()
    for name in SOURCES:
        for _, kind in inspect.getmembers(importlib.import_module(name), inspect.isclass):
            if kind.__module__ == name and issubclass(kind, MessagePump | Driver):
                for base in (each for each in kind.__mro__ if each.__module__.startswith("textual")):
                    shared |= {
                        f"{kind.__name__}.{each}" for each in private_names(kind) & private_names(base)
                    }
    assert shared == set()


def test_without_the_key_parser_textual_reads_the_keys_itself(monkeypatch):
    monkeypatch.setattr(driver, "HAS_PARSER", False)
    called = []
    monkeypatch.setattr(driver.LinuxDriver, "run_input_thread", lambda self: called.append(self))
    terminal = object.__new__(driver.TerminalDriver)
    terminal.run_input_thread()
    assert called == [terminal]
