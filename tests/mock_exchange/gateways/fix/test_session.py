"""The session layer, a case a test, on both versions."""

import pytest

from tests.support.peers import frame
from tests.support.venue import CONFIG, Venue


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def peer(request, venue):
    return venue.fix("ALDR-FIX1", request.param)


def shown(peer, *tags):
    return [message.only(35, *tags) for message in peer.read()]


def come_back(venue, peer, skip=0):
    again = venue.connect_fix(peer.client, peer.version, peer.next_number + skip)
    again.log_on(reset=False)
    return again


def is_in_step(peer):
    peer.send("1", "112=ping|")
    return shown(peer, 112) == ["35=0|112=ping"]


def test_numbers_carry_on_across_connections_and_restarts(venue, peer):
    peer.order("o")
    peer.log_out()
    assert shown(peer, 34) == ["35=8|34=2", "35=5|34=3"]
    assert peer.pipe.closed
    venue.restart()
    again = come_back(venue, peer)
    assert again.ack[34] == "4"
    assert is_in_step(again)


def test_a_gap_is_asked_for_once_and_what_waited_is_processed_in_order(venue, peer):
    peer.send("D", peer.order_fields("third"), number=4)
    peer.send("D", peer.order_fields("fourth"), number=5)
    assert shown(peer, 7, 16) == ["35=2|7=2|16=0"]
    for number, name in enumerate(("first", "second", "third", "fourth"), 2):
        peer.send("D", peer.order_fields(name), number=number, again=True)
    assert [name for _, name, _ in peer.news()] == ["first", "second", "third", "fourth"]


def test_a_second_hole_is_asked_for_when_the_first_is_filled(peer):
    peer.send("0", number=3)
    peer.send("0", number=6)
    peer.send("4", "123=Y|36=3|", number=2, again=True)
    assert shown(peer, 7) == ["35=2|7=2", "35=2|7=4"]


def test_a_resend_request_that_was_lost_is_made_again(venue, peer):
    peer.send("0", number=3)
    venue.advance(29)
    peer.send("0", number=4)
    assert shown(peer, 7) == ["35=2|7=2"]
    venue.advance(1)
    peer.send("0", number=5)
    assert "35=2|7=2" in shown(peer, 7)


def test_a_logon_ahead_of_the_expected_number_is_accepted_and_the_gap_asked_for(venue, peer):
    peer.pipe.drop()
    again = come_back(venue, peer, skip=2)
    assert shown(again, 7, 16) == ["35=2|7=2|16=0"]
    again.send("4", "123=Y|36=4|", number=2, again=True)
    assert is_in_step(again)


def test_gaps_in_both_directions_do_not_wait_for_each_other(venue, peer):
    peer.quote("q")
    peer.pipe.drop()
    again = come_back(venue, peer, skip=1)
    again.read()
    again.send("2", "7=3|16=0|")
    assert shown(again, 34, 150, 36) == ["35=8|34=3|150=4", "35=8|34=4|150=4", "35=4|34=5|36=7"]
    again.send("4", "123=Y|36=6|", number=3, again=True)
    assert is_in_step(again)


def test_a_resend_repeats_reports_as_they_were_and_fills_the_gaps(venue, peer):
    peer.order("a")
    peer.send("1", "112=x|")
    peer.send("1", "112=y|")
    peer.order("b")
    original = peer.read()
    venue.advance(1)
    peer.send("2", "7=1|16=0|")
    resent = peer.read()
    assert [message.only(35, 34, 43, 123, 36) for message in resent] == [
        "35=4|34=1|43=Y|123=Y|36=2",
        "35=8|34=2|43=Y",
        "35=4|34=3|43=Y|123=Y|36=5",
        "35=8|34=5|43=Y",
    ]
    assert (resent[1][122], resent[1][52]) == (original[0][52], "20270301-14:30:01.000")
    assert resent[1].text.partition("|37=")[2][:-7] == original[0].text.partition("|37=")[2][:-7]


@pytest.mark.parametrize(
    ("span", "replies"),
    [
        ("7=3|16=3", ["35=8|34=3"]),
        ("7=3|16=999999", ["35=8|34=3", "35=8|34=4"]),
        ("7=0|16=0", ["35=3|34=5|373=5"]),
        ("7=5|16=0", ["35=3|34=5|373=5"]),
        ("7=3|16=2", ["35=3|34=5|373=5"]),
        ("7=x|16=0", ["35=3|34=5|373=6"]),
    ],
)
def test_the_range_of_a_resend(peer, span, replies):
    for name in "abc":
        peer.order(name)
    peer.read()
    peer.send("2", f"{span}|")
    assert shown(peer, 34, 373) == replies


def test_a_number_too_low_ends_the_session_unless_it_is_a_possible_duplicate(venue, peer):
    peer.order("o")
    peer.read()
    peer.send("D", peer.order_fields("again"), number=2, again=True)
    assert (peer.read(), venue.resting()) == ([], ["o"])
    peer.send("0", number=2)
    assert "MsgSeqNum too low, expecting 3 but received 2" in peer.one()[58]
    assert peer.pipe.closed


@pytest.mark.parametrize(
    ("fields", "number", "replies", "expected"),
    [
        ("123=Y|36=9|", 2, [], 9),
        ("123=Y|36=2|", 2, ["35=3|373=5"], 3),
        ("36=9|", 77, [], 9),  # a reset ignores its own number
        ("123=N|36=9|", 1, [], 9),
        ("36=2|", 5, [], 2),
        ("36=1|", 2, ["35=3|373=5"], 2),
    ],
)
def test_both_kinds_of_sequence_reset(peer, fields, number, replies, expected):
    peer.send("4", fields, number=number)
    assert shown(peer, 373) == replies
    peer.next_number = expected
    assert is_in_step(peer)


def test_a_logon_with_141_resets_a_live_session(peer):
    peer.order("o")
    peer.read()
    peer.next_number = 1
    peer.log_on()
    peer.order("p")
    peer.send("2", "7=2|16=0|")
    assert [peer.ack[34], *shown(peer, 34, 11)] == ["1", "35=8|34=2|11=p", "35=8|34=2|11=p"]


def test_what_a_client_missed_survives_its_reset_marked_as_a_possible_resend(venue, peer):
    peer.quote("q")
    peer.send("0")
    peer.pipe.drop()
    again = venue.fix("ALDR-FIX1", peer.version)
    assert shown(again, 34, 97, 150) == ["35=8|34=2|97=Y|150=4", "35=8|34=3|97=Y|150=4"]
    again.log_out()
    assert venue.fix("ALDR-FIX1").read() == []


def test_a_possible_resend_of_a_known_order_gets_its_status_and_no_twin(venue, peer):
    peer.order("o", tif="ioc")
    peer.send("D", "97=Y|" + peer.order_fields("o"))
    peer.send("D", "97=Y|" + peer.order_fields("new"))
    assert shown(peer, 11, 39)[2:] == ["35=8|11=o|39=4", "35=8|11=new|39=0"]
    assert venue.resting() == ["new"]


def test_a_garbled_message_is_ignored_and_its_number_asked_for_again(peer):
    peer.pipe.send(peer.encode("0")[:-4] + b"999\x01")
    assert peer.read() == []
    peer.send("0")
    assert shown(peer, 7) == ["35=2|7=2"]


@pytest.mark.parametrize(
    ("old", "new", "replies"),
    [
        ("49=ALDR-FIX1", "49=BRCH-FIX1", ["35=3|371=49|373=9", "35=5"]),
        ("56=PITWATCH", "56=OTHER", ["35=3|371=56|373=9", "35=5"]),
        ("14:30:00", "14:27:59", ["35=3|371=52|373=10", "35=5"]),
        ("34=2|", "34=2|43=Y|122=20270301-14:30:01|", ["35=3|371=122|373=10", "35=5"]),
        ("34=2|", "", ["35=5"]),
        ("34=2", "34=two", ["35=5"]),
    ],
)
def test_faults_that_end_the_session(venue, peer, old, new, replies):
    body = "35=D|49=ALDR-FIX1|56=PITWATCH|34=2|52=20270301-14:30:00|" + peer.order_fields("o")
    peer.pipe.send(frame(peer.version, body.replace(old, new)))
    assert shown(peer, 371, 373) == replies
    assert (peer.pipe.closed, venue.resting()) == (True, [])


def test_another_begin_string_ends_the_session(peer):
    peer.version = "FIX.4.1"
    peer.send("0")
    assert "BeginString (8) must be" in peer.one()[58]


@pytest.mark.parametrize(
    ("old", "new", "reject"),
    [
        ("11=o|", "", "371=11|373=1"),
        ("52=20270301-14:30:00|", "", "371=52|373=1"),
        ("34=2|", "34=2|43=Y|", "371=122|373=1"),
        ("11=o|", "11=|", "371=11|373=4"),
        ("54=1", "54=Z", "371=54|373=5"),
        ("38=5", "38=five", "371=38|373=6"),
        ("14:30:00", "teatime", "371=52|373=6"),
        ("59=0", "59=6|432=soon", "371=432|373=6"),
        ("59=0", "x=0", "373=0"),
        ("59=0", "0=0", "373=0"),
        ("59=0", "no-equals", "373=0"),
        ("35=D", "35=*", "371=35|373=11"),
        ("38=5", "38=5|38=6", "371=38|373=13"),
        ("38=5", "38=5|78=2|79=only|", "373=0"),
        ("38=5", "38=5|78=2|79=only", "371=78|373=16"),
    ],
)
def test_faults_that_reject_one_message_with_the_standard_code(venue, peer, old, new, reject):
    body = "35=D|49=ALDR-FIX1|56=PITWATCH|34=2|52=20270301-14:30:00|" + peer.order_fields("o")
    peer.pipe.send(frame(peer.version, body.replace(old, new)))
    if peer.version == "FIX.4.2":  # its dictionary stops at 11
        reject = reject.removesuffix("|373=13").removesuffix("|373=16")
    assert shown(peer, 45, 371, 373) == [f"35=3|45=2|{reject}"]
    peer.next_number = 3
    assert is_in_step(peer)
    assert venue.resting() == []


def test_business_rejects_are_numbered_and_sent_again_like_any_report(peer):
    peer.send("R", "131=rfq|")
    peer.send("D", peer.order_fields("o").replace("44=4.00|", ""))
    peer.send("2", "7=2|16=0|")
    assert shown(peer, 45, 372, 379, 380) == ["35=j|45=2|372=R|380=3", "35=j|45=3|372=D|379=o|380=5"] * 2


def test_a_reject_is_never_rejected(peer):
    peer.send("3", "45=1|")
    peer.send("j", "372=8|380=0|")
    assert is_in_step(peer)


def test_groups_raw_data_and_unknown_tags_are_passed_over(peer):
    extra = "453=2|448=a|447=D|452=1|448=b|447=D|452=3|354=5|355=\x0111=x|9999=mine|"
    peer.send("D", peer.order_fields("o") + extra)
    assert peer.news() == [("accepted", "o", None)]


def test_an_operators_logoff_waits_for_the_reply_and_serves_a_resend(venue, peer):
    peer.order("o")
    venue.run("logoff ALDR-FIX1")
    peer.read()
    peer.send("2", "7=2|16=2|")
    assert (shown(peer, 11), peer.pipe.closed) == (["35=8|11=o"], False)
    peer.log_out()
    assert peer.pipe.closed
    assert is_in_step(come_back(venue, peer))


def test_nothing_trades_during_that_wait_and_it_is_short(venue, peer):
    venue.run("logoff ALDR-FIX1")
    peer.order("o")
    venue.advance(2, ns=-1)
    assert not peer.pipe.closed
    venue.advance(ns=1)
    assert (peer.pipe.closed, venue.resting()) == (True, [])


def test_the_messages_behind_a_gap_are_limited():
    peer = Venue(CONFIG + "[limits]\ngap_messages = 3").fix("ALDR-FIX1")
    for number in (3, 4, 5):
        peer.send("0", number=number)
    assert not peer.pipe.closed
    peer.send("0", number=6)
    assert "over 3 messages are waiting behind a sequence gap" in peer.read()[-1][58]


def test_a_possible_resend_of_an_order_since_replaced_makes_no_twin(venue, peer):
    peer.order("o")
    peer.replace("o", "r", quantity=6)
    peer.send("D", "97=Y|" + peer.order_fields("o"))
    assert (peer.read()[-1].only(11, 151), venue.resting()) == ("11=r|151=6", ["r"])


def test_only_the_unseen_part_of_a_mass_cancel_survives_a_reset(venue, peer, monkeypatch):
    monkeypatch.setattr("mock_exchange.gateways.session.outbox.MESSAGES_A_TURN", 2)
    for name in "abcde":
        peer.order(name)
    peer.pipe.room = 0
    venue.run("kill ALDR")
    peer.send("0")
    peer.pipe.drop()
    assert shown(venue.fix("ALDR-FIX1", peer.version), 11, 97) == [f"35=8|11={name}|97=Y" for name in "cde"]


def test_a_row_that_retention_takes_in_the_middle_of_a_resend_is_gap_filled(venue, peer, monkeypatch):
    peer.order("o")
    peer.read()
    walk = venue.journal.mail_back_to

    def walk_and_forget(*start):
        yield from walk(*start)
        venue.journal.query("DELETE FROM batches")

    monkeypatch.setattr(venue.journal, "mail_back_to", walk_and_forget)
    peer.send("2", "7=2|16=0|")
    assert shown(peer, 34, 36) == ["35=4|34=2|36=3"]
