import csv

import pytest
from msgspec.structs import fields

from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.tabular import to_csv
from tests.support.peers import AAPL
from tests.support.venue import CONFIG


@pytest.fixture
def peer(venue):
    peer = venue.cmi("ALDR-Q1")
    for number in range(1, 13):
        peer.order(f"o{number}", price=str(number), quantity=20 - number)
    return peer


def ids(venue, **window):
    return [row.id for row in venue.ask(verbs.Orders(window=Window(**window))).rows]


@pytest.mark.usefixtures("peer")
def test_a_column_sorts_on_its_raw_value(venue):
    assert ids(venue, sort="price", descending=True, limit=4) == ["o12", "o11", "o10", "o9"]
    assert ids(venue, sort="quantity", offset=1, limit=2) == ["o11", "o10"]


@pytest.mark.usefixtures("peer")
@pytest.mark.parametrize("kind", [kind for kind in verbs.VERBS.values() if issubclass(kind, verbs.TableVerb)])
def test_every_table_sorts_by_every_field(venue, kind):
    if kind is verbs.Messages:
        venue.restart(CONFIG.replace('id = "ALDR-Q1"', 'id = "ALDR-Q1"\nwire_log = true'))
        venue.cmi("ALDR-Q1").order("logged")
    venue.cmi("ALDR-Q2").quote("q", "20", "21")
    venue.run("block BRCH")
    venue.run("limit ALDR volume 5")
    named = {"client": "ALDR-Q1", "order": "o1", "id": "o1"}
    needs = {field.name: named[field.name] for field in fields(kind) if field.required}
    everything = venue.ask(kind(**needs)).rows
    for field in kind.reply.__args__[0].__struct_fields__:
        rows = venue.ask(kind(**needs, window=Window(sort=field))).rows
        assert sorted(row.key for row in rows) == sorted(row.key for row in everything)
    with pytest.raises(Refused, match="unknown column"):
        venue.ask(kind(**needs, window=Window(sort="nonsense")))


@pytest.mark.parametrize("words", ["aapl", "AAPL 17dec49 230", "aapl491217c", "SPECIAL", "gtc sell", "aldx"])
def test_a_filter_needs_every_word_in_any_case(venue, peer, words):
    peer.order("special", "sell", series=AAPL, tif="gtc", efid="ALDX")
    assert ids(venue, filter=words) == ["special"]
    assert ids(venue, filter=f"{words} nothing") == []


def test_the_window_follows_its_anchor_as_rows_come_and_go(venue, peer):
    anchor = venue.run("orders")[6].key
    assert ids(venue, anchor=anchor, anchor_line=1, limit=3) == ["o6", "o7", "o8"]
    peer.cancel("o6")
    peer.cancel("o1")
    assert ids(venue, anchor=anchor, anchor_line=1, limit=3) == ["o5", "o7", "o8"]
    peer.cancel("o7")
    assert ids(venue, anchor=anchor, offset=99, limit=2) == ["o11", "o12"]


def test_a_quote_keeps_its_key_and_its_place_as_it_moves(venue):
    peer = venue.cmi("ALDR-Q1")
    peer.quote("a")
    peer.quote("b", series=AAPL)
    before = [row.key for row in venue.run("quotes")]
    peer.quote("c", "5", "6", series=AAPL)
    assert [row.key for row in venue.run("quotes")] == before


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a",=1'])
def test_a_csv_cell_never_starts_a_formula(venue, name):
    venue.cmi("ALDR-Q1").order(name)
    header, row = csv.reader(to_csv(venue.run("orders")).splitlines())
    cell = dict(zip(header, row, strict=True))["id"]
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert cell.endswith(name.strip("\t\r"))


def test_an_empty_csv_still_has_its_header():
    assert to_csv([], OrderRow).startswith("id,client,efid,series,side,price,quantity,")


@pytest.mark.parametrize(
    ("terms", "found"),
    [
        ("!spy", ["special"]),
        ("efid=aldx", ["special"]),
        ("EFID!=ALDR", ["special"]),
        ("!tif=day", ["special"]),
        ("price=1", ["o1"]),
        ("id=o1", ["o1"]),
        ("price>=11 qty<9", ["o12"]),
        ("at-risk=yes", []),
        ("price=12 ! side=", ["o12"]),
        ("141=y", []),
    ],
)
def test_a_filter_excludes_words_and_compares_columns(venue, peer, terms, found):
    peer.order("special", "sell", series=AAPL, tif="gtc", efid="ALDX")
    assert ids(venue, filter=terms) == found


@pytest.mark.parametrize(
    "terms",
    ["state=live firm=birch", '!offline firm="birch securities"', "client=brch-c1", "mode!=none !aldr"],
)
@pytest.mark.usefixtures("peer")
def test_a_small_table_takes_the_same_filters(venue, terms):
    venue.cmi("BRCH-C1")
    assert [row.id for row in venue.ask(verbs.Clients(window=Window(filter=terms))).rows] == ["BRCH-C1"]


def test_pulse_sorts_by_the_latest_rate(venue, peer):
    venue.advance(10)
    venue.cmi("BRCH-C1").order("o")
    venue.advance(1)
    assert venue.ask(verbs.Clients(window=Window(sort="pulse", descending=True))).rows[0].id == "BRCH-C1"
