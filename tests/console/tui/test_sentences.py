from console.tui.views.sentences import sentence
from tests.support import boe
from tests.support.venue import Venue


def test_a_boe_conversation_reads_as_sentences():
    venue = Venue(boe.VENUE)
    port = boe.log_on(venue, "ALDR-BQ1")
    port.order("a", price="1.00")
    port.replace("a", "b", "1.10", 4)
    port.cancel("b")
    port.quote("q")
    port.kill("mass cancel", "AB")
    port.send("reset", id="r", letters="F", efid="ALDR")
    said = [sentence(message) for message in venue.run("client ALDR-BQ1").messages]
    assert all(said)
    assert {
        "replaced a: size 4 at 1.10",
        "cancelled b, reason U",
        "q: 2 quotes",
        "q answered: AA",
        "mass cancel done: 2 cancelled",
        "reset done",
    } <= set(said)
