"""A real FIX engine against a real exchange process."""

import subprocess
import sys

import pytest

from mock_exchange.server.demo import demo_text
from tests.support.docs import code_block
from tests.support.live import LiveVenue
from tests.support.peers import AAPL, CALL, PUT
from tests.support.quickfix_peer import QuickFix, needs_quickfix, write_settings
from tests.support.waiting import eventually

pytestmark = needs_quickfix

SERIES = "55=SPY|167=OPT|200=204912|205=17|201=1|202=500|"


@pytest.fixture
def live(tmp_path):
    with LiveVenue(tmp_path) as live:
        yield live


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def engine(request, live, tmp_path):
    with QuickFix(tmp_path, live.fix_port, "ALDR-FIX1", request.param, {8013: "Y"}) as engine:
        eventually(lambda: engine.logons)
        yield engine
    rejects = [message.text for message in engine.messages("out", "3") + engine.messages("out", "j")]
    assert rejects + [message.text for message in engine.messages("in", "3")] == []


def order(name, side=1, price="4.00", quantity=5, tif=0):
    return f"11={name}|21=1|{SERIES}54={side}|38={quantity}|40=2|44={price}|59={tif}|"


def agrees(engine, live):
    """Whether the engine's own reading of its reports matches the exchange's orders."""
    view = {
        report[37]: (report[11], int(report[151]))
        for report in engine.messages("in", "8")
        if report[11][0] != "q"
    }
    return {name: left for name, left in view.values() if left} == {
        row.id: row.quantity for row in live.run("orders --client ALDR-FIX1")
    }


def test_every_message_passes_the_stock_dictionary(engine, live):
    other = live.cmi("BRCH-C1")
    engine.send("D", order("a"))
    engine.send("G", "41=a|" + order("b", quantity=9))
    engine.send("D", order("ioc", tif=3))
    engine.send("D", order("gtd", tif=6) + "432=20490101|")
    engine.send("D", order("bad", price="4.001"))
    engine.send("D", f"11=market|55={PUT}|54=2|38=1|40=1|")
    engine.send("S", f"117=q1|55={PUT}|132=1|133=2|134=5|135=5|")
    engine.send("S", f"117=q2|55={AAPL}|132=2|133=1|134=5|135=5|")
    engine.send(
        "i", f"117=q3|296=1|302=s|311=SPY|304=2|295=2|299=q4|55={CALL}|133=9|135=5|299=q5|55=SPY|132=1|134=1|"
    )
    engine.expect("35=b|117=q3|297=0|302=s|299=q5")
    other.order("s", "sell", quantity=2)
    other.order("p", "sell", "1", 5, PUT)
    engine.expect("11=b|32=2|151=7")
    engine.expect("11=q1|32=5|151=0")
    for kind, fields in [
        ("H", "11=b|"),
        ("H", "11=never|"),
        ("F", "11=c1|41=never|"),
        ("G", "41=ioc|" + order("c2")),
        ("F", "11=c3|41=b|"),
        ("Z", "117=q6|298=4|"),
        ("R", "131=x|"),
        ("H", "11=c3|"),
        ("g", "335=g|263=0|"),
        ("F", "11=k0|7700=X|"),
    ]:
        engine.send(kind, fields)
    engine.expect("35=9|11=k0")
    live.run("end-day")
    if engine.version == "FIX.4.4":
        engine.send("AF", "584=all|585=7|")
        engine.send("AF", "584=none|585=2|311=AAPL|")
        engine.send("q", "11=k1|530=5|")
        engine.send("q", "11=k2|530=7|")
        engine.expect("35=r|531=7|533=1")
    engine.send("D", order("last"))
    engine.send("F", "11=k3|7700=FML|")
    engine.send("D", order("blocked"))
    assert engine.expect("11=blocked|39=8")[58].startswith("blocked: ALDR-FIX1 pulled the Kill Switch")
    assert {message[35] for message in engine.messages("in")} >= {"8", "9", "b", "h", "j"}
    assert agrees(engine, live)


def test_it_is_silenced_dropped_and_killed_and_ends_with_the_exchanges_view(engine, live):
    other = live.cmi("BRCH-C1")
    other.attentive = True
    engine.send("D", order("gtc", quantity=100, price="4.05", tif=1))

    def stock_up(round_):
        engine.send("D", order(f"day{round_}"))
        engine.send("S", f"117=q{round_}|55={PUT}|132=1|133=2|134=5|135=5|")
        engine.expect(f"35=b|117=q{round_}")

    def trade_against_it(round_):
        other.order(f"s{round_}", "sell", quantity=10)
        while other.next()["type"] != "fill":
            pass

    def recovered(round_):
        engine.expect(f"11=gtc|151={100 - 10 * round_}")
        assert engine.expect(f"11=day{round_}|39=4|43=Y")[58].startswith("technical-disconnect")
        engine.expect(f"11=q{round_}|39=4|54=2")
        eventually(lambda: agrees(engine, live))

    stock_up(1)
    live.run("fault ALDR-FIX1 silence")
    engine.send("D", order("sent-into-the-void", price="3.00", tif=1))  # so both sides have a gap
    trade_against_it(1)
    recovered(1)
    engine.expect("11=sent-into-the-void|39=0")
    (logoff,) = (event for event in live.run("events") if event.kind == "logoff")
    assert logoff.facts["cause"] == "timeout"  # although QuickFIX closes its socket at 2.4 n
    assert logoff.facts["silent_seconds"] >= 15

    stock_up(2)
    live.run("fault ALDR-FIX1 drop")
    trade_against_it(2)
    recovered(2)

    stock_up(3)
    engine.kill()
    trade_against_it(3)
    engine.start()
    recovered(3)

    assert {row.id: row.quantity for row in live.run("orders")} == {"gtc": 70, "sent-into-the-void": 5}


def test_the_quickfix_example_in_the_docs(tmp_path):
    with LiveVenue(tmp_path, demo_text()) as live:
        write_settings(tmp_path, live.fix_port)
        program = [sys.executable, "-c", code_block("connect.md", "quickfix_client.py")]
        with subprocess.Popen(
            program, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as client:
            try:
                eventually(lambda: live.run("orders"))
                assert client.stdout.readline().endswith("status 0 \n")
                live.run("fault YOUR-FIX1 drop")
                assert client.stdout.readline().endswith(
                    "status 4 technical-disconnect: the connection was lost\n"
                )
                client.communicate("\n", timeout=30)
            finally:
                client.kill()
        assert (client.returncode, live.row("YOUR-FIX1").logoff_cause) == (0, "logout")
