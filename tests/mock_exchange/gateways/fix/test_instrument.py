"""Every message names its series, underlying or filter in the same ways."""

import pytest

from tests.support.peers import AAPL, CALL, PUT
from tests.support.venue import CONFIG, LISTINGS, Venue

ID = "00000f"  # of CALL, which is the 41st series listed
SPELLINGS = [
    f"55={CALL}|",
    f"55={ID}|",
    f"55={ID}|167=OPT|201=1|",
    f"55=[N/A]|48={CALL}|22=8|",
    f"55=[N/A]|48={ID}|",
    "55=N/A|48=SPY   491217C00500000|22=J|",
    "55=[N/A]|311=SPY|541=20491217|201=1|202=500|",
    f"55=SPY|454=1|455={CALL}|456=8|",
    "55=SPY|200=20491217|461=OCASPS|202=500|48=4711|22=4|",
]
LESS_THAN_AN_UNDERLYING = [
    "201=0", "461=OPXXXX", "461=OXEXXX", "461=FXXXXX", "167=FUT", "205=17", "200=204912", "202=500",
    "48=4711", "311=AAPL",
]  # fmt: skip


@pytest.fixture
def venue():
    return Venue(CONFIG + LISTINGS)


@pytest.fixture
def peer(venue):
    return venue.fix("ALDR-FIX1")


@pytest.fixture
def quoted(peer):
    for name, series in (("call", CALL), ("put", PUT), ("aapl", AAPL)):
        peer.send("S", f"117={name}|55={series}|132=1|134=1|")
    peer.read()


@pytest.mark.parametrize("series", SPELLINGS)
def test_every_message_takes_every_spelling_of_a_series(venue, peer, quoted, series):
    peer.send("D", f"11=o|{series}54=1|38=1|40=2|44=1|")
    peer.send("G", f"11=r|41=o|{series}38=2|")
    peer.send("V", f"262=v|263=0|264=1|267=1|269=0|146=1|{series}")
    peer.send("c", f"320=c|321=0|{series}")
    peer.send("x", f"320=x|559=0|{series}")
    assert [message.only(35, 48) for message in peer.read()] == [f"35={kind}|48={CALL}" for kind in "88Wdy"]
    peer.send("S", f"117=s|{series}133=9|135=1|")
    peer.send("i", f"117=i|296=1|302=1|304=1|295=1|299=entry|{series}132=2|134=1|")
    assert {row.id for row in venue.run("quotes") if row.series == CALL} == {"s", "entry"}
    peer.send("Z", f"117=z|298=1|295=1|{series}")
    assert venue.resting() == ["aapl", "put", "r"]


@pytest.mark.parametrize(
    "series",
    [
        "55=00zzzz|",
        f"55={ID}|201=0|",
        f"55=[N/A]|48={CALL}|202=505|",
        f"55=AAPL|48={CALL}|",
        "55=[N/A]|48=4711|",
        f"55={CALL}|461=FXXXXX|",
    ],
)
def test_what_names_no_one_series_refuses_an_order(peer, series):
    peer.send("D", f"11=o|{series}54=1|38=1|40=2|44=1|")
    assert peer.news() == [("rejected", "o", "bad-series")]


@pytest.mark.parametrize("symbol", [ID, "[N/A]"])
def test_fix_reports_echo_returns_an_id_or_a_placeholder(venue, peer, symbol):
    venue.run("set ALDR-FIX1 fix_reports echo")
    peer.send("D", f"11=o|55={symbol}|48={CALL}|54=1|38=1|40=2|44=1|")
    assert peer.one().only(39, 55) == f"39=0|55={symbol}"


@pytest.mark.parametrize("field", LESS_THAN_AN_UNDERLYING)
@pytest.mark.parametrize(
    "request_",
    ["Z 117=z|298=1", "Z 117=z|298=2", "Z 117=z|298=3", "F 7700=FB", "q 11=k|530=2", "q 11=k|530=7",
     "V 262=v|263=0|264=1|267=1|269=0|146=1", "e 324=e|263=0"],
)  # fmt: skip
def test_what_takes_whole_underlyings_refuses_anything_narrower(venue, peer, quoted, request_, field):
    kind, fields = request_.split()
    peer.send(kind, f"{fields}|55=SPY|{field}|")
    assert f"({field.partition('=')[0]})" in peer.one()[58]
    assert len(venue.resting()) == 3


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ("298=3|311=SPY", ["aapl", "other"]),
        ("298=3|295=1|55=[N/A]|311=AAPL", ["call", "put"]),
        (f"298=1|48={PUT}", ["aapl", "call", "other"]),
        (f"298=1|295=2|55=[N/A]|48={PUT}|55={ID}", ["aapl", "other"]),
        ("298=4|115=ALDX", ["aapl", "call", "put"]),
        (f"298=1|55={AAPL}|54=2", ["aapl", "call", "put"]),
        ("298=3|55=AAPL|7699=7", ["aapl", "call", "put"]),
    ],
)
def test_a_quote_cancel_takes_just_what_it_names(venue, peer, quoted, fields, left):
    peer.send("S", f"115=ALDX|117=other|55={AAPL}|133=9|135=1|7699=7|")
    peer.send("Z", f"117=z|{fields}|")
    assert (peer.read()[-1][35], venue.resting()) == ("b", left)


@pytest.mark.parametrize(
    "fields",
    ["298=1|55=[N/A]", "298=3|55=SPYY", "298=1|55=00zzzz", "298=4|115=BRCH", "298=4|302=set",
     "298=1|201=0|295=2|55=SPY|55=AAPL"],
)  # fmt: skip
def test_a_quote_cancel_that_cannot_be_done_is_not_acknowledged(venue, peer, quoted, fields):
    peer.send("Z", f"117=z|{fields}|")
    assert (peer.one().only(35, 379), len(venue.resting())) == ("35=j|379=z", 3)


@pytest.mark.parametrize(
    ("fields", "total", "calls"),
    [("461=OPXXXX", 51, 0), ("461=OXXXXX", 102, 51), ("201=1", 51, 51), ("202=500", 2, 1), ("202=501", 0, 0),
     ("55=SPY|200=204912|201=0", 51, 0), ("541=20491218", 0, 0), ("205=17|202=400", 2, 1),
     ("461=FXXXXX", 0, 0), ("167=CS", 0, 0)],
)  # fmt: skip
def test_a_list_is_narrowed_by_any_part_of_a_series(peer, fields, total, calls):
    peer.send("x", f"320=x|559=1|{fields}|")
    pages = peer.read()
    text = "".join(page.text for page in pages)
    assert (int(pages[0][393]), text.count("|48="), text.count("|201=1|")) == (total, total, calls)


@pytest.mark.parametrize("field", ["461=OPEXXX", "48=4711", "15=EUR", "231=10"])
def test_a_list_that_cannot_be_narrowed_so_is_refused(peer, field):
    peer.send("x", f"320=x|559=1|{field}|")
    refusal = peer.one()
    assert (refusal[35], f"({field.partition('=')[0]})" in refusal[58]) == ("j", True)
