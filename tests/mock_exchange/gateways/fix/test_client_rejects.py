"""What a client rejects, and a logon that cannot be read, reach the operator with who and why."""

import re

import pytest

from mock_exchange.gateways.fix.client_rejects import NOTED_A_SECOND
from tests.support.peers import frame

LOGON = frame("FIX.4.4", "35=A|49=ALDR-FIX1|56=PITWATCH|34=1|52=20270301-14:30:00|98=0|108=30|")


@pytest.mark.parametrize(
    ("kind", "fields", "told"),
    [
        (
            "3",
            "45=2|372=8|371=48|373=2|58=no such\x1b tag|",
            "our ExecutionReport 2: tag not defined for this message (373=2), in SecurityID (48), "
            '"no such\ufffd tag"',
        ),
        ("j", "45=2|372=b|380=3|", "our QuoteAcknowledgement 2: unsupported message type (380=3)"),
        ("3", "58=|", "our message: it gave no reason"),
    ],
)
def test_a_reject_is_an_event_and_an_alert_and_gets_no_reply(venue, kind, fields, told):
    peer = venue.fix("ALDR-FIX1")
    peer.send(kind, fields)
    (event,), (alert,) = venue.events("client-reject"), venue.run("alerts")
    assert (
        (event.client, event.text)
        == (alert.client, alert.text)
        == ("ALDR-FIX1", f"ALDR-FIX1 rejected {told}")
    )
    assert peer.read() == []


def test_the_alert_for_373_9_gives_a_remedy_that_works(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.send("3", "45=2|372=8|373=9|")
    (alert,) = venue.run("alerts")
    assert 'fix_reports = "echo"' in alert.text
    venue.run(re.search("`(.*)`", alert.text)[1])
    peer.order("o")
    assert 128 not in peer.one()


@pytest.mark.parametrize("then", ["waits", "leaves"])
def test_a_flood_of_rejects_is_counted(venue, then):
    peer = venue.fix("ALDR-FIX1")
    peer.pipe.send(b"".join(peer.encode("3", f"45={number}|") for number in range(NOTED_A_SECOND + 500)))
    venue.advance(30) if then == "waits" else peer.pipe.drop()
    events = venue.events("client-reject")
    assert len(events) == NOTED_A_SECOND + 1
    assert any(
        f"500 more messages, the last being our message {NOTED_A_SECOND + 499}" in e.text for e in events
    )


def test_the_text_of_a_clients_logout_is_recorded(venue):
    venue.fix("ALDR-FIX1").send("5", "58=MsgSeqNum too low|")
    assert "MsgSeqNum too low" in venue.events("logoff")[0].text


@pytest.mark.parametrize("piece", [1_000, 7])
@pytest.mark.parametrize(
    ("data", "why"),
    [
        (LOGON[:-4] + b"42\x01", "CheckSum (10) must have three digits, not 42"),
        (LOGON.replace(b"9=68", b"9=99"), "BodyLength (9) should be 68, not 99"),
        (LOGON.replace(b"9=68", b"9=60"), "BodyLength (9)"),
        (LOGON.replace(b"9=68", b"9=99999999"), "is over the limit of 262,144"),
        (LOGON.replace(b"\x01", b"|"), "does not start with 8=FIX and 9=BodyLength"),
    ],
    ids=["checksum", "too long", "too short", "over the limit", "bars"],
)
def test_a_garbled_logon_is_refused_at_once(venue, data, why, piece):
    pipe = venue.connect_fix("ALDR-FIX1").pipe
    head = data.index(b"56=")
    for part in (data[:head], *(data[at : at + piece] for at in range(head, len(data), piece))):
        pipe.send(part)
    (event,) = venue.events("logon-refused")
    assert (event.client, pipe.closed) == ("ALDR-FIX1", True)
    assert why in event.text


@pytest.mark.parametrize("then", ["waits", "leaves"])
def test_a_logon_that_never_ends_is_put_down_to_its_sender(venue, then):
    pipe = venue.connect_fix("ALDR-FIX1").pipe
    pipe.send(LOGON[:-1])
    venue.advance(10) if then == "waits" else pipe.drop()
    (event,) = venue.events("logon-refused")
    assert (event.client, "stops short of a CheckSum (10)" in event.text) == ("ALDR-FIX1", True)


def test_a_logons_sub_ids_come_back_on_session_messages(venue):
    peer = venue.fix("ALDR-FIX1", more="50=0001|57=TEST|")
    peer.send("1", "112=x|")
    peer.send("2", "7=1|16=0|")
    peer.send("D", "50=ann|11=o|")
    assert [message.only(35, 50, 57) for message in (peer.ack, *peer.read())] == [
        "35=A|50=TEST|57=0001",
        "35=0|50=TEST|57=0001",
        "35=4|50=TEST|57=0001",
        "35=3|57=ann",
    ]
