import pytest

from mock_exchange.basics.errors import BadInput, PitwatchError
from mock_exchange.config import passwords, reader
from tests.support import boe
from tests.support.boe import encode
from tests.support.venue import Venue

SESSION = 'session_id = "ALDR"\nsession_sub_id = "0001"\n'
GUARDED = boe.VENUE.replace(SESSION, f'{SESSION}password_hash = "{passwords.hashed("sesame")}"\n')


def refused(venue, **terms):
    peer = boe.connect(venue, "ALDR-BOE1")
    peer.pipe.send(peer.login(**terms))
    assert peer.pipe.closed
    return peer.one()


def test_a_login_is_told_every_unit_and_that_nothing_was_missed(venue, port):
    assert port.ack.entries == [{"unit": 1, "last": 0}, {"unit": 2, "last": 0}]
    assert (port.ack["heard"], port.ack.unit, port.ack.seq, port.missed) == (0, 0, 0, [])
    row = venue.row("ALDR-BOE1")
    assert (row.state, row.api, row.rule, row.on_loss) == ("live", "boe", "port", "all")


@pytest.mark.parametrize(
    ("terms", "status", "units"),
    [
        ({"sub": "0009"}, "S", 0),
        ({"session": "aldr"}, "S", 0),
        ({"has": {1: 1}}, "Q", 2),
        ({"has": {3: 0}}, "I", 0),
        ({"has": {0: 0}}, "I", 0),
        ({"has": {1: 0}, "replay": "F"}, "I", 0),
        ({"replay": "D"}, "X", 0),
        ({"replay": ""}, "X", 0),
    ],
)
def test_each_refusal_has_its_status_and_is_on_the_record(venue, terms, status, units):
    reply = refused(venue, **terms)
    assert (reply["status"], len(reply.entries)) == (status, units)
    assert reply["text"] in venue.events("logon-refused")[-1].text
    assert venue.row("ALDR-BOE1").state == "offline"


def test_a_second_connection_is_refused_and_the_first_goes_on(venue, port):
    assert refused(venue)["status"] == "B"
    port.order("o")
    assert port.one().kind == "accepted"


def test_an_exchange_that_can_take_nobody_says_that_the_session_is_disabled():
    venue = Venue(boe.VENUE + "[limits]\nconnections = 1")
    boe.log_on(venue, "BRCH-BOE1")
    assert refused(venue)["status"] == "D"


def test_a_replay_may_not_be_longer_than_a_reader_may_be_behind():
    venue = Venue(boe.VENUE + "[limits]\nunread_messages = 3")
    port = boe.log_on(venue, "ALDR-BOE1")
    port.order("a")
    port.order("b")
    port.pipe.drop()
    reply = refused(venue)
    assert (reply["status"], reply.entries[0]["last"]) == ("R", 4)
    assert len(boe.log_on(venue, "ALDR-BOE1", has={1: 1}).missed) == 3


@pytest.mark.parametrize(
    "login",
    [
        encode("login", [{"unit": 1}] * 2, session="ALDR", sub="0001", replay="R"),
        encode("login", session="ALDR", sub="0001", replay="R")[:-1] + b"\x01",
        b"\xb0\xe3\x0a\x00\x01\x00" + bytes(6),
    ],
    ids=["a unit twice", "a unit that is not there", "no body"],
)
def test_a_malformed_login(venue, login):
    peer = boe.connect(venue, "ALDR-BOE1")
    peer.pipe.send(login)
    assert (peer.one()["status"], peer.pipe.closed) == ("M", True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"8=FIX.4.4\x01", "which is FIX"),
        (b"\xba\xba\x1b\x00\x37", "which is BOE v2"),
        (b"G", "not 47"),
        (encode("heartbeat"), "must be a Login Request"),
        (b"\xb0\xe3\x0a\x00\xf8\x01", "0x01F8 is not a type"),
    ],
)
def test_anything_else_first_is_closed_without_a_word(venue, data, cause):
    peer = boe.connect(venue, "ALDR-BOE1")
    peer.pipe.send(data)
    assert (peer.read(), peer.pipe.closed) == ([], True)
    assert cause in venue.events("logon-refused")[-1].text


def test_a_password_is_checked_and_never_shown():
    venue = Venue(GUARDED)
    assert [refused(venue, password=each)["status"] for each in ("", "sesam")] == ["N", "N"]
    boe.log_on(venue, "ALDR-BOE1", password="sesame")
    detail = venue.run("client ALDR-BOE1")
    assert ("Password", "(hidden)") in [m for m in detail.messages if m.name == "LoginRequest"][-1].fields
    assert "sesam" not in repr(detail) + repr(venue.run("events"))


def test_a_boe_client_at_another_port_is_sent_to_its_own(venue):
    peer = venue.connect_cmi()
    peer.send("logon", client="ALDR-BOE1")
    assert peer.one()["reason"].startswith("wrong-port")


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (SESSION, "", "needs a session_id and a session_sub_id"),
        ('"0002"', '"0001"', "the session ALDR/0001 is given twice"),
        ('"0002"', '"00002"', "one to four"),
        (SESSION, SESSION + 'disconnect_rule = "technical"\n', "always a port"),
        ('"quoting"', '"quoting"\ncancel_on_disconnect = "off"', "a quoting port cannot"),
        ('api = "cmi"', 'api = "cmi"\nport_kind = "purge"', 'only for a client with api = "boe"'),
    ],
)
def test_a_bad_configuration_is_explained(old, new, error):
    with pytest.raises(BadInput, match=error):
        reader.parse(boe.VENUE.replace(old, new))


def test_an_operator_cannot_set_what_the_file_could_not(venue):
    with pytest.raises(PitwatchError, match="a quoting port cannot"):
        venue.run("set ALDR-BQ1 cancel_on_disconnect off")
