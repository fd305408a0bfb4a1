"""The docs name only what exists, and leave out nothing that does."""

import json
import re

import pytest
from msgspec import inspect

from console.cli.main import COMMANDS
from mock_exchange.config.model import Config
from mock_exchange.control import grammar
from mock_exchange.gateways.cmi.messages import Inbound
from mock_exchange.server.demo import demo_text
from tests.support.docs import ROOT, code_block
from tests.support.venue import Venue

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def page(name):
    return PAGES[ROOT / "docs" / name]


def sources(folder):
    return "".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGES[path]):
        found = (path.parent / target).resolve()
        assert found.exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(found, ""), re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
        ]


def test_every_test_that_the_rules_cite_exists():
    cited = set(re.findall(r"`(test_\w+)`", page("rules.md")))
    assert cited
    assert cited <= set(re.findall(r"def (test_\w+)", sources("tests/mock_exchange")))


def test_every_reason_code_is_listed():
    codes = set(re.findall(r'Denied\(\s*"([\w-]+)"', sources("mock_exchange")))
    assert len(codes) > 20
    assert {code for code in codes if f"`{code}`" not in page("rules.md")} == set()


def test_every_command_and_verb_is_described():
    names = {*COMMANDS, *grammar.listed()} - {"demo"}
    assert {name for name in names if not re.search(f"`{name}[ `]", page("commands.md"))} == set()


def test_every_configuration_key_is_described():
    def keys(info):
        for field in getattr(info, "fields", ()):
            yield field.encode_name
            yield from keys(field.type)
        for inner in (
            *getattr(info, "types", ()),
            getattr(info, "type", None),
            getattr(info, "item_type", None),
        ):
            yield from keys(inner) if inner else ()

    text = page("configuration.md") + page("ssh.md")
    assert {
        key for key in keys(inspect.type_info(Config)) if not re.search(rf"[`\[\n]{key}[`\] ]", text)
    } == set()


def test_every_field_of_the_line_protocol_is_described():
    for kind in Inbound.__args__:
        row = re.search(rf"^\| `{kind.__struct_config__.tag}` .*", page("line-protocol.md"), re.MULTILINE)[0]
        assert [field for field in kind.__struct_fields__ if f"`{field}`" not in row] == []


def test_the_line_protocols_conversation_is_real():
    peer = Venue(demo_text()).connect_cmi()
    for line in code_block("line-protocol.md", "conversation").splitlines():
        if line.startswith(">"):
            peer.pipe.send(line[2:].encode() + b"\n")
        else:
            assert peer.next() == json.loads(line[2:])
