"""Mass cancels, purges, lockouts and resets in Cboe's dialect."""

import pytest

from tests.support import boe, cboe
from tests.support.peers import AAPL

EVERYTHING = ["aapl", "aldx", "cmi", "group", "gtc", "other"]


@pytest.fixture
def stocked(venue, port, other):
    port.order("gtc", more="59=1|")
    port.order("group", more="7699=7|")
    port.order("aapl", series=cboe.AAPL)
    port.order("aldx", header="115=ALDX|")
    other.order("other")
    venue.cmi("ALDR-Q1").order("cmi")
    port.read(), other.read()


@pytest.mark.parametrize(
    ("fields", "by_a_mass_cancel", "by_a_purge"),
    [
        ("7700=AS", "aapl aldx group gtc", "aapl aldx cmi group gtc other"),
        ("7700=FS", "aapl group gtc", "aapl cmi group gtc other"),
        ("7700=FSNS", "aapl group gtc", "aapl cmi group gtc other"),
        ("7700=FSNBP", "aapl group", "aapl cmi group other"),
        ("7700=FSNC", "", ""),
        ("7700=AS|55=AAPL", "aapl", "aapl"),
        ("7700=AS|25017=2", "aapl", "aapl"),
        ("7700=FS|41=NONE|37=1|77=O|54=2|38=1|200=204912|205=17|201=0|202=1|55=AAPL", "aapl", "aapl"),
    ],
)
@pytest.mark.parametrize("is_purge", [False, True], ids=["mass cancel", "purge"])
def test_the_port_sets_the_reach_and_the_rest_filters(
    venue, port, purger, stocked, is_purge, fields, by_a_mass_cancel, by_a_purge
):
    asker, gone = (purger, by_a_purge.split()) if is_purge else (port, by_a_mass_cancel.split())
    asker.kill(f"7695=id|{fields}")
    assert sorted(set(EVERYTHING) - set(venue.resting())) == gone
    assert asker.shown(57, 150, 20, 7695, 7696) == [f"57=0001|150=M|20=3|7695=id|7696={len(gone)}"]


@pytest.mark.parametrize(
    ("style", "to_the_purger", "to_the_port"),
    [
        ("M", [], ["150=4"]),
        ("S", ["150=M|7696=1"], []),
        ("B", ["150=M|7696=1"], ["150=4"]),
        ("A", ["150=M|7696=1"], ["150=P|7696=1|25017=1|7697=N"]),
        ("I", ["150=M|7696=1|25017=1", "150=M|7696=0|25017=2", "150=M|7696=1"], []),
    ],
)
def test_each_style_of_acknowledgment(port, purger, stocked, style, to_the_purger, to_the_port):
    purger.kill(f"7695=id|7700=F{style}|7698=1|7699=7")
    assert (purger.shown(150, 7696, 25017), port.shown(150, 7696, 25017, 7697)) == (
        to_the_purger,
        to_the_port,
    )


def test_a_purge_on_one_protocol_is_notified_on_the_other(venue, port, purger):
    binary = boe.log_on(venue, "ALDR-BOE1")
    port.order("o")
    boe.log_on(venue, "ALDR-BP1").kill("purge", "FAL", efid="ALDR", root="SPY")
    assert port.shown(128, 150, 7695, 55, 7697)[1:] == ["128=ALDR|150=P|7695=k|55=SPY|7697=Y"]
    binary.order("b", series=AAPL)
    purger.kill("7695=id|7700=AA")
    assert binary.read()[-1].only("id", "count", "source") == ("id", 1, 2)


@pytest.mark.parametrize(
    ("fields", "header"),
    [("7700=X", ""), ("7700=FSR", ""), ("7700=ASL", "115=ALDR|"), ("7700=FSL", ""), ("7700=FS", "115=BRCH|"),
     ("7700=AS|55=XYZ", ""), ("7700=AS|55=000001", ""), ("7700=AS|461=OPXXXX", ""), ("7700=AS|25017=3", ""),
     ("7700=AS|25017=x", ""), ("7700=AS|25017=1|55=SPY", ""), ("7700=AS|55=SPY|7699=7", "")],
)  # fmt: skip
def test_a_purge_that_is_refused_says_which_and_cancels_nothing(venue, purger, stocked, fields, header):
    purger.kill(f"7695=id|{fields}", header)
    assert purger.shown(35, 39, 434, 102, 7695) == ["35=9|39=8|434=1|102=2|7695=id"]
    assert venue.resting() == EVERYTHING


@pytest.mark.parametrize("fields", ["7700=AS", "7695=id |7700=AS", "7695=id|7700=FA", "7700=A|7699=7"])
def test_a_mass_cancel_needs_an_id_for_a_summary_and_has_less_than_a_purge(venue, port, stocked, fields):
    port.kill(fields)
    assert (port.shown(35, 11), venue.resting()) == (["35=9|11=k"], EVERYTHING)


def test_a_purge_port_takes_nothing_else(purger):
    purger.order("o")
    purger.request("F", "11=c|41=o|")
    refusal, reject = purger.read()
    assert (refusal[58][:13], reject.only(35, 371)) == ("A: wrong-port", "35=3|371=7700")


@pytest.mark.parametrize(
    ("narrowing", "letter", "lifted_by", "not_by"),
    [("", "f", "SF", "S"), ("", "f", "E", "T"), ("|55=SPY", "s", "SF", "E"), ("|55=SPY", "s", "T", "C"),
     ("|7699=7", "f", "C", "S")],
)  # fmt: skip
def test_a_lockout_is_the_firms_to_lift(venue, port, purger, narrowing, letter, lifted_by, not_by):
    purger.kill(f"7700=FML{narrowing}")
    port.order("locked", more=f"7699=7|7692={not_by}|")
    port.order("free", more=f"7699=7|7692={lifted_by}|")
    assert (port.read()[0][58][:10], venue.resting()) == (f"{letter}: lockout", ["free"])


def test_a_standard_session_refuses_a_kill_by_matching_unit(venue, stocked):
    standard = venue.fix("ALDR-FIX1")
    standard.send("F", "7700=FS|25017=2|")
    assert (standard.one()[58][-7:], venue.resting()) == ("(25017)", EVERYTHING)


@pytest.mark.parametrize(
    ("fields", "tags"),
    [("7695=k|7700=AS|55=SPY|25017=1", (55, 25017)), ("7695=k|7700=AS|55=SPY|7699=7", (55, 7699)),
     ("7700=AS", (7695,)), ("7695=k |7700=AS", (7695,)), (f"7695={'k' * 99}|7700=AS", (7695,)),
     ("7695=k|7700=FSL", (115,)), ("7695=k|7700=ASL", (7700,)), ("7695=k|7700=X", (7700,)),
     ("7695=k|7700=AS|25017=3", (25017,))],
)  # fmt: skip
def test_a_refused_kill_names_the_tags_at_fault(purger, fields, tags):
    purger.kill(fields, header="")
    text = purger.one()[58]
    assert [tag for tag in tags if f"({tag})" not in text] == [], text
