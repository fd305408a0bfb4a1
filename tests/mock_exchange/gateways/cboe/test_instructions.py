"""FIX and BOE take the same values of Cboe's fields."""

import pytest

from tests.support import boe
from tests.support.venue import Venue

FIELDS = [  # the tag, BOE's field, what is taken, and what is refused
    (9303, "routing", "B P R S X RS BL PS XL", "Q RX L"),
    (9350, "delivery", "RTI RTF", "RTX"),
    (9400, "strategy", "SWPA ROUT DIRC", "FAST"),
    (100, "destination", "W H", "A"),
    (9479, "display", "V P m R", "I"),
    (22017, "eligible", "R A B", "Z"),
    (9732, "attributed", "N", "Y"),
    (22006, "compression", "N", "Y"),
    (22003, "subsidy", "N Y", "X"),
    (20012, "held", "N Y", "X"),
    (22303, "pit_inst", "E", "D"),
    (423, "price_type", "2", "0"),
    (111, "floor", "0 5 6", "4"),
]


@pytest.fixture
def venue():
    return Venue(boe.VENUE)


@pytest.mark.parametrize(("tag", "name", "taken", "refused"), FIELDS, ids=[row[1] for row in FIELDS])
def test_both_protocols_take_and_refuse_the_same_values(venue, tag, name, taken, refused):
    fix, port = venue.fix("ALDR-FIX1"), boe.log_on(venue, "ALDR-BOE1")
    for value in f"{taken} {refused}".split():
        fix.send("D", fix.order_fields(value) + f"{tag}={value}|")
        port.order(value, **{name: int(value) if name == "floor" else value})
    assert venue.resting("ALDR-FIX1") == venue.resting("ALDR-BOE1") == sorted(taken.split())


def test_post_only_holds_whatever_the_second_letter(venue):
    fix, port = venue.fix("ALDR-FIX1"), boe.log_on(venue, "ALDR-BOE1")
    venue.cmi("BRCH-C1").order("offer", "sell")
    fix.send("D", fix.order_fields("o") + "9303=PS|")
    port.order("o", routing="PS")
    assert (fix.news(), port.news()) == ([("rejected", "o", "post-only")], [("rejected", "o", "W")])


def test_a_max_floor_is_judged_for_each_order_however_alike_they_are(venue):
    fix = venue.fix("ALDR-FIX1")
    for number in range(70):
        fix.send("D", fix.order_fields(f"o{number}") + "111=5|")
    fix.send("D", fix.order_fields("large", quantity=6) + "111=5|")
    assert fix.news()[-2:] == [("accepted", "o69", None), ("rejected", "large", "unsupported")]


def test_only_the_exchange_starts_a_boe_id_with_a_tilde(venue):
    port = boe.log_on(venue, "ALDR-BOE1")
    port.order("~o")
    port.order("o~")
    port.replace("o~", "~r")
    assert [kind for kind, _, _ in port.news()] == ["rejected", "accepted", "not modified"]


def test_a_long_boe_text_ends_with_a_nul(venue):
    venue.run("block ALDR")
    port = boe.log_on(venue, "ALDR-BOE1")
    port.order("o")
    assert len(port.one()["text"]) == 59
