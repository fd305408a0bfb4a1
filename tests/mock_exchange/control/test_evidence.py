"""The wire log, and an order's life."""

from contextlib import closing

import apsw
import pytest

from console.output import shell
from mock_exchange.basics.errors import Refused
from mock_exchange.control import dispatch, grammar, verbs
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.engine import sweeps
from mock_exchange.gateways.fix.codec import Framer, Garbled
from tests.support import boe
from tests.support.venue import Venue, finish

LOGGED = boe.VENUE.replace("[[clients]]\n", "[[clients]]\nwire_log = true\n")


@pytest.fixture
def venue(tmp_path):
    venue = Venue(LOGGED, tmp_path / "journal.db")
    yield venue
    venue.exchange.wire_log.close()


def listed(venue, client, more=""):
    return [(row.direction, row.name, row.fate) for row in venue.run(f"messages {client} {more}")]


def test_every_message_is_kept_across_a_crash(venue):
    peer = venue.fix("ALDR-FIX1")
    for number in range(100):
        peer.order(str(number))
    venue.restart()
    venue.fix("ALDR-FIX1")
    names = [name for _, name, _ in listed(venue, "ALDR-FIX1")]
    assert names[:204] == ["Logon", "Logon", *["NewOrderSingle", "ExecutionReport"] * 100, "Logon", "Logon"]
    assert [name for _, name, _ in listed(venue, "ALDR-FIX1", "--last 70")] == names[-70:]


def test_without_the_setting_nothing_is_written(tmp_path):
    venue = Venue(path=tmp_path / "journal.db")
    venue.fix("ALDR-FIX1").order("o")
    with pytest.raises(Refused, match="give it wire_log = true"):
        venue.run("messages ALDR-FIX1")
    assert not (tmp_path / "wire.db").exists()


def test_each_client_keeps_its_own_latest_megabytes():
    venue = Venue(LOGGED + "[journal]\nwire_log_megabytes = 1")
    venue.cmi("BRCH-C1")
    peer = venue.fix("ALDR-FIX1")
    for number in range(30):
        peer.send("0", f"112={number}-{'x' * 100_000}|")
    kept = venue.run("messages ALDR-FIX1")
    assert (len(kept), "112=29-" in kept[-1].raw, len(listed(venue, "BRCH-C1"))) == (10, True, 2)


def test_what_did_not_arrive_says_so(venue):
    peer = venue.cmi("ALDR-Q1")
    peer.order("o")
    venue.run("script ALDR-Q1 fill lose")
    venue.run("fill ALDR-Q1 o --quantity 1")
    venue.run("fault ALDR-Q1 delay 100")
    venue.run("fill ALDR-Q1 o --quantity 1")
    venue.run("fault ALDR-Q1 silence")
    peer.cancel("o")
    venue.advance(0.1)
    expected = [
        ("out", "fill", "lost by a script"),
        ("in", "cancel", "swallowed"),
        ("out", "fill", "swallowed"),
    ]
    assert listed(venue, "ALDR-Q1", "--last 3") == expected
    assert [each.fate for each in venue.run("client ALDR-Q1").messages[-3:]] == [each[2] for each in expected]


def test_a_trainee_is_not_shown_that_a_fault_swallowed_anything(venue):
    peer = venue.cmi("ALDR-Q1")
    peer.order("o")
    venue.run("fault ALDR-Q1 silence")
    peer.cancel("o")
    venue.run("kill ALDR")
    trainee = OperatorSession(venue.source, "Ada", trainee=True)
    logged = finish(dispatch.ask(trainee, verbs.Messages(client="ALDR-Q1"))).rows
    recent = finish(dispatch.ask(trainee, verbs.Client(client="ALDR-Q1"))).messages
    for messages in (logged, recent):
        assert [(each.name, each.fate) for each in messages[-2:]] == [("accepted", None), ("cancelled", None)]


def test_a_garbled_message_is_shown_with_its_bytes(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.pipe.send(damaged := peer.encode("0", "112=mine|").replace(b"mine", b"mind"))
    row = venue.run("messages ALDR-FIX1")[-1]
    assert (row.fate.startswith("garbled: CheckSum"), row.raw.encode()) == (True, damaged)
    assert "112=mind|" in dict(venue.run("client ALDR-FIX1").messages[-1].fields)["bytes"]
    peer.pipe.send(peer.encode("A", "108=30|554=secret|").replace(b"108=30", b"108=31"))
    assert venue.run("messages ALDR-FIX1")[-1].text.endswith("(hidden)")


def test_no_password_reaches_the_file(venue):
    for more in ("554=sesame|", "95=9|96=a|sesame!|", "554=sesame|925=sesame2|"):
        venue.connect_fix("ALDR-FIX1").send("A", f"98=0|108=30|141=Y|{more}")
    garbled = venue.connect_fix("ALDR-FIX1")
    garbled.pipe.send(garbled.encode("A", "98=0|108=30|554=sesame|").replace(b"554", b"5S4"))
    for key in (b'"password"', b'"pasword"', b'"\\u0070assword"'):
        for value in (b'"sesame"', b'["sesame"]'):
            venue.connect_cmi().pipe.send(
                b'{"type":"logon","client":"ALDR-Q1","n":20,%s:%s}\n' % (key, value)
            )
    port = boe.connect(venue, "ALDR-BOE1")
    port.pipe.send(port.login(password="sesame"))
    with closing(apsw.Connection(str(venue.exchange.wire_log.path))) as db:
        kept = [data for (data,) in db.execute("SELECT data FROM messages WHERE inbound")]
    assert (len(kept), [each for each in kept if b"sesame" in each]) == (11, [])
    assert not any(isinstance(each, Garbled) for each in Framer(1_000).feed(b"".join(kept[:3])))


def test_the_raw_log_holds_each_message_as_it_was_sent_on_a_line_of_its_own(venue, capfdbinary):
    peer = venue.fix("ALDR-FIX1")
    peer.pipe.send(order := peer.encode("D", peer.order_fields("o")))
    report = peer.pipe.receive()
    peer.send("0", "112=a\nb\x1b|")
    invocation = grammar.parse(["messages", "ALDR-FIX1", "--raw"])
    shell.show(Page(venue.ask(invocation.verb).rows, 0, 0), invocation.command())
    *_, first, second, third = capfdbinary.readouterr().out.splitlines()
    assert [first, second] == [b"20270301-14:30:00.000000 : " + each for each in (order, report)]
    assert b"112=a\\x0ab\\x1b\x01" in third


def test_a_wire_log_that_cannot_be_written_stops_no_trading(tmp_path, caplog):
    (tmp_path / "wire.db").write_text("not a database" * 100)
    peer = Venue(LOGGED, tmp_path / "journal.db").cmi("ALDR-Q1")
    peer.order("o")
    assert (peer.news(), caplog.text.count("missing from the wire log")) == ([("accepted", "o", None)], 1)


def life(venue, order_id):
    return [(row.what, row.id, row.filled, row.open) for row in venue.run(f"order ALDR-Q1 {order_id}")]


@pytest.mark.parametrize("at_once", [0, 1_000])
def test_an_orders_life_is_found_by_any_of_its_ids(venue, monkeypatch, at_once):
    monkeypatch.setattr(sweeps, "AT_ONCE", at_once)
    peer, other = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    peer.order("first")
    other.order("first", "sell", quantity=2)
    peer.replace("first", "second", quantity=9)
    peer.order("another", price="0.05")
    venue.run("script ALDR-Q1 cancel reject")
    peer.cancel("second")
    venue.run("kill ALDR")
    venue.run("bust 1")
    assert life(venue, "first") == life(venue, "second")
    assert life(venue, "first") == [
        ("accepted", "first", 0, 5),
        ("fill", "first", 2, 3),
        ("replaced", "second", 2, 7),
        ("rejected", "second", 2, 7),
        ("cancelled", "second", 2, 0),
        ("busted", "second", 0, 0),
    ]


def test_an_order_that_was_rejected_or_never_came(venue):
    peer = venue.cmi("ALDR-Q1")
    peer.order("bad", price="0.001")
    assert life(venue, "bad") == [("rejected", "bad", 0, 0)]
    assert venue.events("reject")[0].text.endswith("(bad)")
    with pytest.raises(Refused, match="no order never of ALDR-Q1"):
        venue.run("order ALDR-Q1 never")
