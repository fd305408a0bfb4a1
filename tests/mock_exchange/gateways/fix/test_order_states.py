"""The order state change matrices of FIX 4.2 (appendix D) and FIX 4.4 (volume 4), on both versions.

The exchange answers each request before it reads the next, so it sends none of the optional pending states,
and a fill that crosses a request comes before its answer. Left out are the matrices for what it never
does: telephoned and stopped orders, unsolicited replaces, and correcting or cancelling an execution.
"""

import pytest


class Story:
    """One client's order X, to buy 10 at 4.00, and what it is told."""

    def __init__(self, venue, version):
        self.peer, self.other = venue.fix("ALDR-FIX1", version), venue.cmi("BRCH-C1")
        self.modern = version == "FIX.4.4"

    def order(self, name="X", header="", **terms):
        self.peer.send("D", header + self.peer.order_fields(name, **{"quantity": 10} | terms))

    def sell(self, quantity):
        self.other.order("s", "sell", quantity=quantity)

    def cancel(self, name, old):
        self.peer.send("F", f"11={name}|41={old}|")

    def replace(self, name, old, quantity, more=""):
        self.peer.send("G", f"11={name}|41={old}|38={quantity}|{more}")

    def status(self, name):
        self.peer.send("H", f"11={name}|")

    def told(self, *rows):
        """A row is ClOrdID, OrigClOrdID, ExecType, OrdStatus, OrderQty, CumQty, LeavesQty and LastQty, or
        for an OrderCancelReject the first two, 9 and OrdStatus. `a/b` is a on 4.2 and b on 4.4."""
        expected = [" ".join(cell.split("/")[-self.modern] for cell in row.split()) for row in rows]
        assert [self._row(message) for message in self.peer.read()] == expected

    def _row(self, message):
        if message[35] == "9":
            return f"{message[11]} {message[41]} 9 {message[39]}"
        assert message.get(20) == (None if self.modern else "3" if message[17] == "0" else "0")
        return " ".join(message.get(tag, "-") for tag in (11, 41, 150, 39, 38, 14, 151, 32))


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def story(request, venue):
    return Story(venue, request.param)


@pytest.fixture
def part_filled(story):
    story.order()
    story.sell(2)
    story.told("X - 0 0 10 0 10 0", "X - 1/F 1 10 2 8 2")
    return story


def test_a_filled_order(part_filled):
    part_filled.sell(1)
    part_filled.sell(7)
    part_filled.told("X - 1/F 1 10 3 7 1", "X - 2/F 2 10 10 0 7")


def test_a_part_filled_day_order_at_the_end_of_the_day(venue, part_filled):
    venue.run("end-day")
    part_filled.told("X - C C 10 2 0 0")


def test_a_rejected_order(story):
    story.order(price="4.001")
    story.told("X - 8 8 10 0 0 0")


def test_cancelling_an_order_with_no_fills(story):
    story.order()
    story.cancel("Y", "X")
    story.told("X - 0 0 10 0 10 0", "Y X 4 4 10 0 0 0")


def test_cancelling_a_part_filled_order(part_filled):
    part_filled.sell(3)
    part_filled.cancel("Y", "X")
    part_filled.told("X - 1/F 1 10 5 5 3", "Y X 4 4 10 5 0 0")


def test_cancelling_an_order_that_fills_first(part_filled):
    part_filled.sell(8)
    part_filled.cancel("Y", "X")
    part_filled.told("X - 2/F 2 10 10 0 8", "Y X 9 2")


def test_cancelling_an_order_before_its_acknowledgement(story):
    peer = story.peer
    peer.pipe.send(peer.encode("D", peer.order_fields("X", quantity=10)) + peer.encode("F", "11=Y|41=X|"))
    story.told("X - 0 0 10 0 10 0", "Y X 4 4 10 0 0 0")


def test_cancelling_or_replacing_an_unknown_order(story):
    story.cancel("Y", "X")
    story.replace("Y", "X", 5)
    story.told("Y X 9 8", "Y X 9 8")


def test_raising_the_quantity_of_an_order_with_no_fills(story):
    story.order()
    story.replace("Y", "X", 11)
    story.sell(1)
    story.told("X - 0 0 10 0 10 0", "Y X 5 5/0 11 0 11 0", "Y - 1/F 1 11 1 10 1")


def test_raising_the_quantity_of_a_part_filled_order(part_filled):
    part_filled.replace("Y", "X", 12)
    part_filled.sell(10)
    part_filled.told("Y X 5 1 12 2 10 0", "Y - 2/F 2 12 12 0 10")


def test_raising_the_quantity_of_a_filled_order_is_too_late(part_filled):
    part_filled.sell(8)
    part_filled.replace("Y", "X", 12)
    part_filled.told("X - 2/F 2 10 10 0 8", "Y X 9 2")


def test_changing_only_the_price_of_a_part_filled_order(part_filled):
    part_filled.replace("Y", "X", 10, "44=4.01|")
    part_filled.told("Y X 5 1 10 2 8 0")


@pytest.mark.parametrize(
    ("quantity", "row"), [(8, "Y X 5 1 8 7 1 0"), (7, "Y X 5 2 7 7 0 0"), (5, "Y X 5 2 7 7 0 0")]
)
def test_lowering_the_quantity_to_above_at_or_below_what_has_filled(venue, part_filled, quantity, row):
    part_filled.sell(5)
    part_filled.replace("Y", "X", quantity)
    part_filled.told("X - 1/F 1 10 7 3 5", row)
    assert venue.resting() == (["Y"] if quantity > 7 else [])


def test_one_replace_after_another(part_filled):
    part_filled.replace("Y", "X", 8)
    part_filled.replace("Z", "Y", 6)
    part_filled.sell(4)
    part_filled.told("Y X 5 1 8 2 6 0", "Z Y 5 1 6 2 4 0", "Z - 2/F 2 6 6 0 4")


def test_a_rejected_replace_and_then_one_that_is_accepted(part_filled):
    part_filled.replace("Y", "X", 8, "44=4.001|")
    part_filled.replace("Z", "X", 6)
    part_filled.told("Y X 9 1", "Z X 5 1 6 2 4 0")


def test_an_accepted_replace_and_then_one_that_names_the_old_id(part_filled):
    part_filled.replace("Y", "X", 8)
    part_filled.replace("Z", "X", 6)
    part_filled.told("Y X 5 1 8 2 6 0", "Z X 9 1")


def test_a_cancel_behind_a_replace(part_filled):
    part_filled.replace("Y", "X", 8)
    part_filled.cancel("Z", "Y")
    part_filled.told("Y X 5 1 8 2 6 0", "Z Y 4 4 8 2 0 0")


def test_an_unsolicited_cancel(venue, part_filled):
    venue.run("kill ALDR")
    part_filled.told("X - 4 4 10 2 0 0")


def test_an_unsolicited_reduction(story):
    story.order(header="7928=DF|")
    story.order("S", "7928=DF|", side="sell", quantity=1)
    assert "X - D 0 9 0 9 0" in map(story._row, story.peer.read())


@pytest.mark.parametrize("price", ["4.00", "4.001"])
def test_a_duplicate_id_leaves_the_live_order_alive(part_filled, price):
    part_filled.order(quantity=99, price=price)
    part_filled.sell(1)
    part_filled.told("X - 8 1 10 2 8 0", "X - 1/F 1 10 3 7 1")


def test_a_possible_resend_of_a_known_order_and_of_a_new_one(part_filled):
    part_filled.order(header="97=Y|")
    part_filled.order("Y", "97=Y|")
    part_filled.told("X - 1/I 1 10 2 8 0", "Y - 0 0 10 0 10 0")


def test_a_possible_resend_of_a_replace(part_filled):
    part_filled.replace("Y", "X", 8)
    part_filled.replace("Y", "X", 8, "97=Y|")
    part_filled.told("Y X 5 1 8 2 6 0", "Y - 1/I 1 8 2 6 0")


def test_the_status_of_an_unknown_order(story):
    story.status("X")
    story.told("X - 8/I 8 - 0 0 0")


def test_the_status_through_an_orders_life(story):
    story.order()
    story.status("X")
    story.sell(2)
    story.status("X")
    story.sell(8)
    story.status("X")
    story.told(
        *("X - 0 0 10 0 10 0", "X - 0/I 0 10 0 10 0"),
        *("X - 1/F 1 10 2 8 2", "X - 1/I 1 10 2 8 0"),
        *("X - 2/F 2 10 10 0 8", "X - 2/I 2 10 10 0 0"),
    )


def test_a_gtc_order_fills_is_replaced_and_is_cancelled_on_later_days(venue, story):
    story.order(tif="gtc")
    story.sell(2)
    venue.run("end-day")
    story.sell(1)
    story.replace("Y", "X", 15)
    venue.run("end-day")
    story.cancel("Z", "Y")
    story.told(
        *("X - 0 0 10 0 10 0", "X - 1/F 1 10 2 8 2", "X - 1/F 1 10 3 7 1"),
        *("Y X 5 1 15 3 12 0", "Z Y 4 4 15 3 0 0"),
    )


def test_a_fill_or_kill_that_cannot_be_filled(story):
    story.sell(9)
    story.order(tif="fok")
    story.told("X - 0 0 10 0 10 0", "X - 4 4 10 0 0 0")


def test_an_immediate_or_cancel_that_is_partly_filled(story):
    story.sell(1)
    story.order(tif="ioc")
    story.told("X - 0 0 10 0 10 0", "X - 1/F 1 10 1 9 1", "X - 4 4 10 1 0 0")
