"""The docs name only what exists, and leave out nothing that does."""

import json
import re

import pytest

from mock_exchange.config import reader
from mock_exchange.gateways.cmi.messages import Inbound
from mock_exchange.server.demo import demo_text
from tests import manual
from tests.support.docs import ROOT, code_block
from tests.support.venue import Venue

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def page(name):
    return PAGES[ROOT / "docs" / name]


def sources(folder):
    return "".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)# ]*)#?([^) ]*)[^)]*\)", PAGES[path]):
        found = (path.parent / target).resolve() if target else path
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


def test_the_lists_that_come_from_the_code_are_current():
    stale = [path.name for path, text in manual.pages().items() if PAGES[path] != text]
    assert not stale, f"run `make docs` to bring {' and '.join(stale)} up to date"


def test_every_configuration_key_is_described():
    text = page("configuration.md")
    assert re.findall(rf"^\| `(\w+)`.*{re.escape(manual.UNDESCRIBED)}", text, re.MULTILINE) == []
    assert set(re.findall(r"<!-- keys: (\S+) -->", text)) == dict(manual.records()).keys()


def test_a_changed_default_is_put_right_and_a_new_key_is_flagged():
    table = manual.with_key_tables("<!-- keys: ssh -->\n| `guests` | 1 to 9 | `7` | How many. |\n")
    assert "| `guests` | 1 to 1,000 | `4` | How many. |" in table
    assert f"| `logins` | 1 to 1,000 | `64` | {manual.UNDESCRIBED} |" in table


def test_the_smallest_configuration_is_valid():
    assert reader.parse(code_block("configuration.md", "smallest")).clients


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


def test_the_fix_examples_do_what_their_pages_say():
    venue = Venue(demo_text())
    peer = venue.fix("YOUR-FIX1")
    examples = re.findall(r"^    35=(\w) (.*)", page("fix.md") + page("market-data.md"), re.MULTILINE)
    resting = []
    for kind, fields in examples:
        peer.send(kind, fields.replace("ALDR", "YOUR").replace(" ", "|") + "|")
        resting.append([row.price for row in (*venue.run("orders"), *venue.run("quotes"))])
    assert [kind for kind, _ in examples] == ["D", "G", "S", "F", "V"]
    assert resting == [["4.00"], ["4.05"], ["4.05", "4.10", "4.30"], [], []]
    assert peer.read()[-1][35] == "W"


def test_no_page_has_a_merge_conflict():
    assert [path.name for path, text in PAGES.items() if re.search("^(<{7}|>{7}) ", text, re.MULTILINE)] == []
