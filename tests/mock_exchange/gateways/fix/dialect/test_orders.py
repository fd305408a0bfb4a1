"""Orders and their reports in Cboe's dialect."""

import pytest

from tests.support import boe, cboe
from tests.support.peers import CALL


def test_only_fix_42_may_log_on(venue):
    peer = venue.connect_fix("ALDR-PORT1", "FIX.4.4")
    peer.send("A", "98=0|108=30|")
    assert "must be FIX.4.2 in Cboe's dialect" in peer.one()[58]


@pytest.mark.parametrize(
    ("kind", "fields", "tag"),
    [*(("D", cboe.order("n"), tag) for tag in (47, 167)), *(("F", "11=c|41=o|", tag) for tag in (11, 60)),
     *(("G", "11=r|41=o|38=9|44=4|", tag) for tag in (38, 44, 60))],
)  # fmt: skip
def test_cboes_required_tags(venue, port, kind, fields, tag):
    port.order("o")
    fields = f"{fields}60={port.now()}|".split("|")
    port.send(kind, "|".join(field for field in fields if not field.startswith(f"{tag}=")))
    assert (port.shown(35, 371, 373)[1:], venue.resting()) == ([f"35=3|371={tag}|373=1"], ["o"])


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [("11=o", "11=~o", "A: bad-id"), ("11=o", "11=" + "o" * 21, "A: bad-id"), ("11=o", "11=a@b", "A: bad-id"),
     ("77=O|", "", "A: bad-instruction"), ("77=O", "77=N", "A: bad-instruction"),
     ("38=5", "38=25001", "M: bad-quantity"), ("55=SPY", "55=XYZ", "Y: unknown-underlying"),
     ("11=o", "97=Y|11=o", "A: unsupported"), ("77=O", "77=O|1=" + "x" * 17, "A: unsupported"),
     ("77=O", "77=O|9324=a,b", "A: unsupported"), ("77=O", "77=O|7692=D", "A: bad-instruction")],
)  # fmt: skip
def test_what_cboe_refuses_is_refused_with_its_letter(port, old, new, text):
    port.request("D", cboe.order("o").replace(old, new))
    refusal = port.one()
    assert (refusal.only(150, 39, 57), refusal[58][: len(text)]) == ("150=8|39=8|57=0001", text)


def test_an_order_like_many_before_it_is_still_held_to_cboes_rules(port):
    for number in range(70):
        port.order(f"o{number}")
    port.order("~o")
    port.order("large", quantity=25_001)
    assert port.shown(39)[-3:] == ["39=0", "39=8", "39=8"]


def test_an_order_that_is_sent_again_never_trades(venue, port):
    port.order("o")
    port.request("D", cboe.order("o"), "97=Y|")
    port.request("D", cboe.order("lost"), again=True)
    assert (port.shown(11, 39), venue.resting()) == (["11=o|39=0", "11=lost|39=8"], ["o"])


def test_a_maker_need_not_say_open_or_close_and_min_qty_is_only_for_an_ioc(venue, port):
    port.request("D", cboe.order("o", more="110=3|").replace("47=F|77=O", "47=M"))
    venue.cmi("BRCH-C1").order("s", "sell", quantity=1)
    port.order("ioc", 2, more="59=3|110=5|")
    assert venue.trades() == [("o", "s", 1, 400)]


def test_a_fill_has_cboes_fields_and_no_others(venue, port):
    port.order("o", more="1=ACC|9324=note|7933=BRCH|22017=A|109=cust|9303=RS|9350=RTI|9400=SWPA|")
    venue.cmi("BRCH-C1").order("s", "sell", quantity=2)
    ack, fill = port.read()
    assert ack.only(150, 9730, 9324, 7933) == "150=0|9730=A|9324=note|7933=BRCH"
    assert fill.text.partition("|52=20270301-14:30:00.000|")[2][:-7] == (
        f"57=0001|50=TEST|128=ALDR|37=1|11=o|17={fill[17]}|55=SPY|167=OPT|200=204912|205=17|201=1|202=500|54=1|"
        "77=O|1=ACC|9324=note|7933=BRCH|22017=A|60=20270301-14:30:00.000|20=0|150=1|39=1|38=5|44=4.00|59=0|47=F|"
        "151=3|14=2|6=4.00|32=2|31=4.00|9730=A|75=20270301|442=1|7694=C|382=1|375=BRCH|337=BRCH|"
    )


def test_a_series_that_is_named_by_its_id_comes_back_so(venue, port):
    symbol = boe.ids_at(venue)[CALL]
    port.order("o", price=None, series=f"55={symbol}|")
    assert port.shown(55, 202, 59, 58) == [
        f"55={symbol}|59=3",
        f"55={symbol}|59=3|58=N: no-liquidity: 5 of a market order for 5 found no interest",
    ]


def test_an_expiry_is_a_cancel(venue, port):
    port.order("o")
    venue.run("end-day")
    port.request("F", "11=c|41=o|")
    _, expiry, refusal = port.read()
    assert expiry.only(150, 39, 58) == "150=4|39=4|58=X: expired: the trading day has ended"
    assert (refusal.only(35, 39, 102), refusal[58][:3]) == ("35=9|39=4|102=0", "J: ")


def test_a_replace_changes_price_and_size_and_ignores_what_cboe_ignores(port):
    port.order("o", more="1=ACC|")
    port.request("G", f"11=r|41=o|38=9|44=4.05|{cboe.AAPL}1=NEW|77=C|59=0|54=1|47=F|")
    port.request("F", "11=c|41=r|")
    port.request("F", "11=c|41=r|", "97=Y|")
    assert port.shown(150, 39, 11, 41, 55, 38, 44, 1, 77)[1:] == [
        "150=5|39=5|11=r|41=o|55=SPY|38=9|44=4.05|1=ACC|77=O",
        "150=4|39=4|11=c|41=r|55=SPY|38=9|44=4.05|1=ACC|77=O",
    ]


@pytest.mark.parametrize(
    ("fields", "letter"),
    [("11=r|38=5|7933=BRCH|59=1", "A"), ("11=r|38=5|7933=BRCH|47=C", "A"), ("11=r|38=5", "A"),
     ("11=~r|38=5|7933=BRCH", "A"), ("11=r|38=25001|7933=BRCH", "M")],
)  # fmt: skip
def test_a_replace_that_cboe_would_not_make_is_refused(port, fields, letter):
    port.order("o", more="7933=BRCH|")
    port.request("G", f"{fields}|41=o|44=4|")
    refusal = port.read()[1]
    assert (refusal.only(35, 434, 39), refusal[58][0]) == ("35=9|434=2|39=0", letter)


@pytest.mark.parametrize(
    ("kind", "fields"), [("H", "11=o|"), ("S", f"117=q|55={CALL}|132=1|134=1|"), ("V", "262=v|263=0|")]
)
def test_what_cboes_fix_lacks_is_unsupported(port, kind, fields):
    port.send(kind, fields)
    assert port.one().only(35, 380) == "35=j|380=3"


def test_a_drop_copy_names_the_origin_in_9688_whatever_its_protocol(venue, drop):
    venue.fix("ALDR-FIX1").send("D", f"50=ann|116=DESK|11=f|55={CALL}|54=1|38=1|40=2|44=1|9324=note|")
    boe.log_on(venue, "ALDR-BOE1").order("b", router="BRCH")
    venue.cmi("ALDR-Q1").quote("q")
    venue.cmi("BRCH-C1").order("s", "sell", "4.10", 1)
    assert drop.shown(57, 128, 129, 11, 150, 9688, 9689, 9324, 7933) == [
        "57=0001|128=ALDR|129=DESK|11=f|150=0|9688=ALDR-FIX1|9689=ann|9324=note",
        "57=0001|128=ALDR|11=b|150=0|9688=ALDR-BOE1|7933=BRCH",
        "57=0001|128=ALDR|11=~q|150=1|9688=ALDR-Q1",
    ]


def test_a_drop_copy_is_sent_no_value_that_cboe_lacks(venue, drop):
    standard = venue.fix("ALDR-FIX1")
    standard.send("D", f"11=post|55={CALL}|54=1|38=1|40=2|44=1|18=6|")
    standard.send("D", f"11=short|55={CALL}|54=5|38=1|40=2|44=1|59=5|18=f|")
    assert drop.shown(11, 54, 59, 40, 18) == ["11=post|54=1|59=0", "11=short|18=f"]


def test_a_trade_break_is_a_ucc_for_the_port_and_its_drop_copy(venue, port, drop):
    port.order("o", more="9324=note|")
    venue.cmi("BRCH-C1").order("s", "sell", quantity=2)
    fill = port.read()[-1]
    venue.advance(1)
    venue.run("adjust 1 3.90")
    venue.run("bust 1")
    tags = (35, 20, 19, 11, 54, 32, 31, 9620, 6655, 42, 9730, 9324)
    corrected, busted = port.read()
    rest = "42=20270301-14:30:00.000|9730=A|9324=note"
    assert (
        [corrected.only(*tags), busted.only(*tags)]
        == drop.shown(*tags)[-2:]
        == [
            f"35=UCC|20=2|19={fill[17]}|11=o|54=1|32=2|31=4.00|9620=3.90|6655=2|{rest}",
            f"35=UCC|20=1|19={corrected[17]}|11=o|54=1|32=2|31=3.90|{rest}",
        ]
    )


def test_what_was_missed_is_resent_in_the_dialect(venue, port):
    port.order("o")
    venue.restart()
    (report,) = cboe.log_on(venue, "ALDR-PORT1").read()[-1:]
    assert (report.only(97, 150), report[58][:3], report[22058][:3]) == ("97=Y|150=4", "A: ", "J: ")


@pytest.mark.parametrize("header", ["115=ALDR|", ""])
@pytest.mark.parametrize(
    ("old", "new"),
    [("38=5", "38=30000"), ("38=5", "38=0"), ("77=O|", ""), ("77=O", "77=O|9303=P|59=3|110=9")],
)
def test_a_refused_order_names_its_series_capacity_and_efid(port, drop, old, new, header):
    port.request("D", cboe.order("o").replace(old, new), header)
    expected = ["150=8|128=ALDR|47=F|55=SPY|167=OPT|200=204912|205=17|201=1|202=500"]
    assert [peer.shown(150, 128, 47, 55, 167, 200, 205, 201, 202) for peer in (port, drop)] == [expected] * 2


def test_a_refusal_by_the_engine_names_them_whatever_its_protocol(venue, drop):
    venue.run("block ALDR")
    venue.cmi("ALDR-Q1").order("o")
    assert drop.shown(150, 128, 47, 55, 200, 202) == ["150=8|128=ALDR|47=M|55=SPY|200=204912|202=500"]


def test_a_refusal_returns_no_part_of_a_series_that_is_malformed(port):
    port.request("D", cboe.order("o").replace("205=17", "205=32"))
    assert port.shown(150, 200, 205, 202) == ["150=8|200=204912|202=500"]
