"""Each field of an order or a quote is honoured, returned or refused."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mock_exchange.gateways.fix.dictionary import TAG_NAMES
from mock_exchange.gateways.fix.fields import ORDER_FIELDS, QUOTE_FIELDS
from tests.support.peers import AAPL, CALL, PUT
from tests.support.quickfix_peer import needs_quickfix

VERSIONS = ["FIX.4.2", "FIX.4.4"]


@pytest.fixture(params=VERSIONS)
def peer(request, venue):
    return venue.fix("ALDR-FIX1", request.param)


@pytest.fixture
def modern(venue):
    return venue.fix("ALDR-FIX1")


def send(peer, name, more, *terms, **named):
    peer.send("D", peer.order_fields(name, *terms, **named) + more)


def shown(peer, *tags):
    return [message.only(*tags) for message in peer.read()]


def stock_fields(version, kind):
    """By tag, the names of a message's fields. Members of a group come only if the exchange reads it."""
    root = ElementTree.parse(Path(sys.prefix, "share", "quickfix", f"{version.replace('.', '')}.xml"))
    tags = {field.get("name"): field.get("number") for field in root.find("fields")}

    def walk(parent):
        for child in parent:
            name = child.get("name")
            if child.tag == "component" and name != "UnderlyingInstrument":
                yield from walk(root.find(f"components/component[@name='{name}']"))
            elif child.tag != "component" and (name == "UnderlyingSymbol" or "Underlying" not in name):
                yield tags[name], name
                if name in ("NoQuoteSets", "NoQuoteEntries", "NoPartyIDs", "NoPartySubIDs"):
                    yield from walk(child)

    return dict(walk(root.find(f"messages/message[@msgtype='{kind}']" if kind else "header") or ()))


@needs_quickfix
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("kind", [*"DFGHqSiZ", "AF"])
def test_the_table_has_every_field_of_the_stock_dictionaries(version, kind):
    fields = stock_fields(version, kind)
    assert fields or (kind in ("q", "AF") and version == "FIX.4.2")
    table = QUOTE_FIELDS if kind in "SiZ" else ORDER_FIELDS
    assert {tag: name for tag, name in fields.items() if tag not in table or not TAG_NAMES[tag]} == {}


@needs_quickfix
@pytest.mark.parametrize("version", VERSIONS)
def test_a_field_is_returned_only_where_the_stock_dictionary_has_a_place_for_it(version):
    places = {kind: stock_fields(version, kind) | stock_fields(version, None) for kind in "89bjr"}
    assert [
        (tag, kind)
        for tag, field in (*ORDER_FIELDS.items(), *QUOTE_FIELDS.items())
        for kind in field.returned_in[VERSIONS.index(version)]
        if tag not in places[kind]
    ] == []


def test_every_field_that_limits_its_values_refuses_an_order_and_a_replace_by_name(venue, peer):
    peer.order("live")
    peer.read()
    for tag in (tag for tag, field in ORDER_FIELDS.items() if field.takes):
        field = {"555": "555=1|600=X", "232": "232=1|233=X", "453": "", "802": ""}.get(tag, f"{tag}=?")
        if field and tag not in ("126", "432"):
            send(peer, "o", f"{field}|")
            peer.send("G", f"11=r|41=live|{field}|")
            refusal, cancel_reject = peer.read()
            assert (refusal[150], cancel_reject[35]) == ("8", "9")
            assert f"{TAG_NAMES[tag]} ({tag})" in refusal[58]
            assert f"({tag})" in cancel_reject[58]
    assert venue.resting() == ["live"]


@pytest.mark.parametrize(
    "field",
    ["18=G", "18=6 G", "110=2", "111=1", "210=0", "126=20490101-00:00:00", "432=20490101", "7928=XX",
     "7699=70000", "9303=Q", "204=7", "201=0", "202=505", "541=20491218", f"48={PUT}", "1=" + "x" * 3_000],
    ids=lambda field: field[:12],
)  # fmt: skip
def test_what_cannot_be_honoured_refuses_the_order(venue, peer, field):
    send(peer, "o", f"{field}|")
    assert f"({field.partition('=')[0]})" in peer.one()[58]
    assert venue.resting() == []


@pytest.mark.parametrize(
    "fields",
    ["21=3|167=OPT|15=USD|231=100.0|111=0|99=0.00|110=1", "18=1 f|9303=R|77=N|58=hello|114=N|20001=x",
     f"201=1|202=500.0|200=204912|205=17|541=20491217|461=OCXXXX|48={CALL}|22=8", "48=4711|22=4"],
)  # fmt: skip
def test_what_asks_for_nothing_more_is_taken(venue, peer, fields):
    send(peer, "o", f"{fields}|")
    report = peer.one()
    assert (report[39], report.get(77), report.get(18, "1"), venue.resting()) == ("0", None, "1", ["o"])


def test_a_market_order_has_no_price_but_zero(peer):
    send(peer, "priced", "44=4|", price=None)
    send(peer, "zero", "44=0|", price=None)
    assert peer.news()[:2] == [("rejected", "priced", "bad-price"), ("accepted", "zero", None)]


def test_every_report_of_an_order_returns_its_fields(venue, peer):
    route = "50=trader|57=TEST|116=desk|142=NY|"
    peer.send("D", route + peer.order_fields("o", tif="gtd") + "1=ACC1|77=O|126=20490101-12:00:00|")
    peer.replace("o", "r", quantity=6)
    venue.cmi("BRCH-C1").order("s", "sell", quantity=1)
    peer.send("H", "11=r|")
    venue.restart()
    venue.run("kill ALDR")
    again = venue.connect_fix(peer.client, peer.version, peer.next_number)
    again.log_on(reset=False)
    again.send("2", "7=2|16=0|")
    reports = [message for message in peer.read() + again.read() if message[35] == "8"]
    assert [report.only(57, 50, 129, 143, 1, 77, 126) for report in reports] == [
        "57=trader|50=TEST|129=desk|143=NY|1=ACC1|77=O|126=20490101-12:00:00"
    ] * 9
    assert [report.only(32, 31) for report in reports[:4]] == ["32=0|31=0"] * 2 + [
        "32=1|31=4.00",
        "32=0|31=0",
    ]
    assert all(report.text.index("|129=") < report.text.index("|37=") for report in reports)


def test_each_version_returns_what_it_has_a_place_for(peer):
    parties = "453=2|448=me|447=D|452=11|802=1|523=x|803=1|448=ALDR|447=D|452=1|"
    send(peer, "o", f"109=cust|526=second|47=F|528=P|{parties}1=A|1=B|")
    report = peer.one()
    is_modern = peer.version == "FIX.4.4"
    assert report.only(109, 526, 47, 528) == ("526=second|528=P" if is_modern else "109=cust|47=F")
    assert (parties in report.text, report.text.count("|1=")) == (is_modern, 1)


@pytest.mark.parametrize("parties", ["448=me|452=11|", "453=1|452=11|448=me|", "453=1|448=me|452=1|452=2|"])
def test_parties_that_no_engine_could_read_are_not_returned(modern, parties):
    send(modern, "o", parties)
    assert modern.one().only(39, 453, 448) == "39=0"


def test_an_answer_goes_back_to_whoever_asked(peer):
    peer.send("D", "50=ann|" + peer.order_fields("o") + "1=ACC1|")
    peer.send("G", "50=bob|11=r|41=o|54=2|")
    peer.send("F", "50=cy|11=c|41=o|")
    peer.send("H", "50=di|11=never|55=SPY|54=2|")
    peer.send("R", "50=ed|131=x|")
    assert shown(peer, 35, 57, 1) == [
        "35=8|57=ann|1=ACC1",
        "35=9|57=bob|1=ACC1",
        "35=8|57=cy|1=ACC1",
        "35=8|57=di",
        "35=j|57=ed",
    ]


def test_a_refused_order_comes_back_as_it_was_sent(peer):
    peer.send("D", f"11=o|1=ACC1|55={CALL}|54=5|38=3|40=2|44=1.5|")
    assert peer.one().only(39, 1, 54, 38, 44, 32, 31) == "39=8|1=ACC1|54=5|38=3|44=1.5|32=0|31=0"


@pytest.mark.parametrize("symbol", [CALL, "SPY   491217C00500000", "SPY|201=1|202=500|541=20491217"])
def test_fix_reports_echo_gives_128_only_for_115_and_55_as_it_was_sent(venue, peer, symbol):
    sent = symbol.partition("|")[0]
    peer.order("before", series=symbol)
    venue.run("set ALDR-FIX1 fix_reports echo")
    peer.cancel("before")
    peer.order("named", series=symbol, efid="ALDX")
    peer.order("refused", series=symbol, efid="BRCH")
    peer.quote("q", series=symbol)
    venue.cmi("BRCH-C1").order("s", "sell", "4.10", 1)
    assert [message.only(128, 55) for message in peer.read() if message[35] == "8"] == [
        "128=ALDR|55=SPY",
        f"55={sent}",
        f"128=ALDX|55={sent}",
        f"128=BRCH|55={sent}",
        f"55={sent}",
    ]


@pytest.mark.parametrize("field", ["9303=P", "18=6"])
def test_post_only_outlives_a_replace_that_does_not_take_it_back(venue, peer, field):
    venue.cmi("BRCH-C1").order("s", "sell", "4.01")
    send(peer, "taker", f"{field}|", price="4.01")
    send(peer, "o", f"{field}|")
    peer.send("G", f"11=r|41=o|44=4.01|{'18=1' if field == '9303=P' else '9303=B'}|")
    assert peer.news() == [
        ("rejected", "taker", "post-only"),
        ("accepted", "o", None),
        ("rejected", "r", "post-only"),
    ]
    peer.send("G", "11=r|41=o|44=4.01|18=1|9303=B|")
    assert venue.trades() == [("s", "r", 5, 401)]


@pytest.mark.parametrize(("letter", "ordered"), [("D", 6), ("d", 10)])
def test_prevent_match_restates_the_order_that_it_shrinks(venue, peer, letter, ordered):
    send(peer, "big", f"7928={letter}F|", quantity=10)
    send(peer, "small", f"7928={letter}F|", "sell", quantity=4)
    reports = {report[11]: report.only(150, 39, 38, 151, 378) for report in peer.read()}
    assert reports == {"big": f"150=D|39=0|38={ordered}|151=6|378=5", "small": "150=4|39=4|38=4|151=0"}
    assert venue.trades() == []


def test_min_qty(venue, peer):
    venue.cmi("BRCH-C1").order("s", "sell", quantity=2)
    send(peer, "three", "110=3|", tif="ioc")
    send(peer, "two", "110=2|", tif="ioc")
    assert venue.trades() == [("s", "two", 2, 400)]


@pytest.mark.parametrize("bad", ["44=4.001", "44=abc", "18=G"])
@pytest.mark.parametrize(("setting", "flag", "left"), [("off", "Y", []), ("on", "N", ["o"])])
def test_cancel_orig_on_reject_overrides_the_setting(venue, modern, bad, setting, flag, left):
    venue.run(f"set ALDR-FIX1 cancel_on_reject {setting}")
    modern.order("o")
    modern.send("G", f"11=r|41=o|{bad}|9619={flag}|")
    assert venue.resting() == left


@pytest.mark.parametrize(
    ("kind", "fields", "left"),
    [
        ("F", "7700=F|7699=1", ["none", "three", "two"]),
        ("F", "11=k|7700=F|7698=2|7699=1|7699=2", ["none", "three"]),
        ("q", "11=k|530=7|7699=2|7699=3", ["none", "one"]),
        ("F", "7700=F|7699=x", ["none", "one", "three", "two"]),
        ("F", "7700=F|41=one", ["none", "one", "three", "two"]),
        ("F", "7700=F", []),
    ],
)
def test_a_kill_by_custom_group_and_without_an_id(venue, modern, kind, fields, left):
    modern.order("none")
    send(modern, "one", "7699=1|")
    send(modern, "two", "7699=2|")
    modern.send("S", f"117=three|55={PUT}|132=1|134=1|7699=3|")
    modern.read()
    modern.send(kind, f"{fields}|")
    assert venue.resting() == left
    assert modern.read()[0][35] == ("9" if len(left) == 4 else "8")


@pytest.mark.parametrize("request_", [("F", "7700=FB"), ("q", "530=2|311=SPY"), ("q", "530=7")], ids=str)
@pytest.mark.parametrize(
    "field", ["201=0", "200=204912", "541=20491217", "202=500", "37=1", f"55={PUT}", f"48={PUT}"]
)
def test_a_kill_that_is_meant_for_less_than_it_would_take_is_refused(venue, modern, request_, field):
    kind, fields = request_
    modern.order("o")
    modern.read()
    modern.send(kind, f"11=k|{fields}|{field}|")
    (refusal,) = modern.read()
    assert refusal[58].endswith(f"({field.partition('=')[0]})")
    assert venue.resting() == ["o"]


@pytest.mark.parametrize("field", ["2362=A", "2964=1", "1138=2", "1084=1", "1090=1", "1100=4", "1629=5"])
def test_an_instruction_from_a_later_version_is_refused_by_name(venue, peer, field):
    send(peer, "o", f"{field}|")
    (refusal,) = peer.read()
    assert f"({field.partition('=')[0]})" in refusal[58]
    assert venue.resting() == []


def test_a_cancel_cannot_take_the_id_of_another_live_order(venue, peer):
    peer.order("a")
    peer.order("z")
    peer.read()
    peer.send("F", "11=z|41=a|")
    peer.send("F", "11=a|41=a|")
    assert shown(peer, 35, 11, 39) == ["35=9|11=z|39=0", "35=8|11=a|39=4"]


def test_an_order_can_be_named_by_its_order_id_alone(venue, peer):
    peer.order("o")
    venue.cmi("BRCH-C1").order("theirs")
    peer.read()
    for kind, fields in [
        ("G", "11=r|37=1|38=9"),
        ("H", "37=1"),
        ("F", "11=c|37=2"),
        ("F", "11=c|37=2|41=r"),
        ("F", "37=1"),
        ("F", "11=c|37=1"),
        ("F", "11=c"),
    ]:
        peer.send(kind, f"{fields}|")
    assert shown(peer, 35, 11, 41, 151, 102, 371) == [
        "35=8|11=r|41=o|151=9",
        "35=8|11=r|151=9",
        "35=9|11=c|41=NONE|102=1",
        "35=9|11=c|41=r|102=1",
        "35=8|11=r|41=r|151=0",
        "35=9|11=c|41=r|102=0",
        "35=3|371=41",
    ]
    assert venue.resting() == ["theirs"]


def test_a_replace_applies_a_new_expiry(venue, peer):
    peer.attentive = True
    send(peer, "o", "432=20490101|", tif="gtd")
    peer.send("G", "11=r|41=o|126=20270301-14:30:02|")
    venue.advance(2)
    assert shown(peer, 39, 432, 126)[::2] == ["39=0|432=20490101", "39=C|126=20270301-14:30:02"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("59=1", "150=5|40=2|59=1|1=A"),
        ("1=B", "150=5|40=2|59=6|432=20490101|1=B"),
        ("59=6|432=20490202", "150=5|40=2|59=6|432=20490202|1=A"),
        ("59=0|40=1", "150=5|40=1|59=0|1=A"),
    ],
)
def test_a_replace_applies_what_it_changes_and_keeps_the_rest(peer, change, expected):
    send(peer, "o", "432=20490101|1=A|", tif="gtd")
    peer.send("G", f"11=r|41=o|{change}|")
    assert shown(peer, 150, 40, 59, 432, 1)[1] == expected


@pytest.mark.parametrize(
    ("change", "tag"),
    [("54=2", 54), ("54=5", 54), (f"55={AAPL}", 55), ("115=ALDX", 115), ("59=6", 126), ("432=20490101", 432),
     ("40=3", 40), ("59=2", 59), ("7692=S", 7692)],
)  # fmt: skip
def test_a_replace_refuses_what_it_cannot_change(peer, change, tag):
    peer.order("o")
    peer.send("G", f"11=r|41=o|{change}|")
    refusal = peer.read()[1]
    assert (refusal.only(35, 39), f"({tag})" in refusal[58]) == ("35=9|39=0", True)


def test_replaces_cannot_pile_up_fields_to_return(peer):
    send(peer, "o", f"1={'x' * 1_500}|")
    peer.send("G", f"11=r|41=o|376={'x' * 1_000}|")
    assert "such as Account (1), come to over 2,048 bytes" in peer.read()[1][58]


def test_a_replace_can_change_the_capacity(venue, modern):
    send(modern, "o", "204=1|")
    modern.replace("o", "r", quantity=9)
    assert venue.run("orders")[0].capacity == "F"
    modern.send("G", "11=s|41=r|47=U|")
    assert venue.run("orders")[0].capacity == "U"


@pytest.mark.parametrize(
    "field", ["62=20490101-00:00:00", "537=0", "647=5", "18=G", "59=3", "54=1", "7928=X"]
)
def test_a_quote_is_refused_for_what_cannot_be_honoured(venue, peer, field):
    peer.send("S", f"117=q|55={CALL}|132=1|134=5|{field}|")
    ack = peer.one()
    assert (ack.only(297, 304, 295), venue.resting()) == ("297=5|304=1|295=1", [])
    assert f"({field.partition('=')[0]})" in ack[58]


def test_a_mass_quote_has_default_sizes_and_instructions(venue, peer):
    venue.cmi("BRCH-C1").order("s", "sell", "4.00")
    entries = f"299=a|55={CALL}|132=4|299=b|55={PUT}|132=1|133=2|135=3|"
    peer.send("i", f"117=m|131=rfq|293=7|294=8|9303=P|296=1|302=1|311=SPY|304=2|295=2|{entries}")
    assert peer.one().only(131, 297, 304, 299) == "131=rfq|297=0|304=1|299=a"
    assert sorted((row.id, row.quantity) for row in venue.run("quotes")) == [("b", 3), ("b", 7)]


@pytest.mark.parametrize(("level", "acknowledged"), [(0, []), (1, ["bad"]), (2, ["good", "bad"])])
def test_quote_response_level(venue, peer, level, acknowledged):
    peer.send("S", f"117=good|301={level}|55={CALL}|132=1|134=5|")
    peer.send("S", f"117=bad|301={level}|55={PUT}|132=1|")
    assert ([ack[117] for ack in peer.read()], venue.resting()) == (acknowledged, ["good"])


@pytest.mark.parametrize(("bid", "size"), [("4.10", 3), ("4.10", 20), ("4.11", 5)])
def test_the_cum_qty_of_a_requoted_order_id_never_falls(venue, peer, bid, size):
    other = venue.cmi("BRCH-C1")
    peer.quote("q1")
    other.order("s1", "sell", quantity=6)
    peer.quote("q2", bid, size=size)
    other.order("s2", "sell", quantity=1)
    first, second = (report for report in peer.read() if report[35] == "8")
    assert int(second[14]) == (7 if first[37] == second[37] else 1)
    assert int(second[38]) == int(second[14]) + int(second[151])
