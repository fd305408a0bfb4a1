"""The day-order opt-in belongs to Technical Disconnect. A port client's is never acknowledged and ignored."""

import pytest


def test_on_the_line_protocol_it_is_refused(venue):
    with pytest.raises(AssertionError, match=r"unsupported: .* CEDR-Q1 is under the port rule"):
        venue.cmi("CEDR-Q1", cancel_day_orders=True)
    peer = venue.cmi("CEDR-Q1")
    peer.send("settings", cancel_day_orders=True)
    assert peer.one()["reason"].startswith("unsupported: the option to cancel day orders")
    assert not venue.row("CEDR-Q1").cancel_day_orders


@pytest.mark.parametrize(
    ("setting", "wish", "told"), [("off", True, 1), ("all", False, 1), ("off", False, 0), ("all", None, 0)]
)
def test_on_fix_the_operator_is_told(venue, setting, wish, told):
    venue.run(f"set CEDR-FIX1 cancel_on_disconnect {setting}")
    venue.fix("CEDR-FIX1", cancel_day_orders=wish)
    notes = [(event.client, "has no effect" in event.text) for event in venue.events("refused")]
    assert notes == [("CEDR-FIX1", True)] * told
