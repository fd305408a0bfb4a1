import pytest

from mock_exchange.config import passwords
from tests.support.peers import frame
from tests.support.venue import CONFIG, Venue

GOOD = "35=A|49=ALDR-FIX1|56=PITWATCH|34=1|52=20270301-14:30:00|98=0|108=30|141=Y|"


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_both_versions_log_on_at_one_port(venue, version):
    ack = venue.fix("ALDR-FIX1", version, n=7).ack
    assert (
        ack.only(8, 35, 49, 56, 34, 52, 98, 108, 141)
        == f"8={version}|35=A|49=PITWATCH|56=ALDR-FIX1|34=1|52=20270301-14:30:00.000|98=0|108=7|141=Y"
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ALDR-FIX1", "ALDR-FX1", "unknown SenderCompID ALDR-FX1; did you mean ALDR-FIX1?"),
        ("ALDR-FIX1", "ZZZZZZ", "add it to [[clients]]"),
        ("ALDR-FIX1", "ALDR-Q1", "is configured as a cmi2 client"),
        ("56=PITWATCH", "56=CBOE", "TargetCompID (56) must be PITWATCH, not CBOE"),
        ("14:30:00", "14:32:01", "over 120 s from the exchange's clock"),
        ("108=30", "108=4", "must be 5 s or more"),
        ("108=30", "108=soon", "HeartBtInt (108) cannot be soon"),
        ("108=30|", "", "HeartBtInt (108) is missing"),
        ("98=0", "98=1", "EncryptMethod (98) must be 0"),
        ("34=1", "34=2", "must be 1 when 141=Y"),
        (
            "141=Y|",
            "",
            "MsgSeqNum too low, expecting 4 but received 1; carry on from there, or log on with 141=Y",
        ),
        ("141=Y", "141=Y|8013=maybe", "CancelDayOrders (8013) must be Y or N"),
    ],
)
def test_a_refused_logon_tells_both_sides_why_and_changes_nothing(venue, old, new, cause):
    first = venue.fix("ALDR-FIX1")
    first.order("o")
    first.log_out()
    stranger = venue.connect_fix("ALDR-FIX1")
    stranger.pipe.send(frame("FIX.4.4", GOOD.replace(old, new)))
    assert cause in stranger.one()[58]
    assert stranger.pipe.closed
    assert cause in venue.events("logon-refused")[0].text
    again = venue.connect_fix("ALDR-FIX1", next_number=4)
    again.log_on(reset=False)
    assert (again.ack[34], again.read()) == ("4", [])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (frame("FIX.4.4", GOOD.replace("35=A", "35=D")), "must be a Logon"),
        (frame("FIX.4.3", GOOD), "must be FIX.4.2 or FIX.4.4, not FIX.4.3"),
        (frame("FIXT.1.1", GOOD), "not FIXT.1.1"),
        (frame("FIX.4.4", GOOD)[:-4] + b"999\x01", "CheckSum"),
        (b'{"type":"logon"}\n', "the line protocol, which has its own port"),
        (b"\x16\x03\x01", "TLS"),
    ],
)
def test_a_first_message_that_is_no_logon_ends_the_connection(venue, data, cause):
    stranger = venue.connect_fix("ALDR-FIX1")
    stranger.pipe.send(data)
    assert stranger.pipe.closed
    assert cause in venue.events("logon-refused")[0].text


@pytest.mark.parametrize(("reset", "number", "replies"), [("141=Y|", 1, 1), ("", 3, 0)])
def test_a_second_logon_leaves_the_live_connection_alone(venue, reset, number, replies):
    live = venue.fix("ALDR-FIX1")
    live.quote("q")
    second = venue.connect_fix("ALDR-FIX1", next_number=number)
    second.send("A", f"98=0|108=30|{reset}")
    assert (len(second.read()), second.pipe.closed) == (replies, True)
    second.pipe.drop()
    live.order("o")
    assert [message.only(34, 35) for message in live.read()] == ["34=2|35=b", "34=3|35=8"]
    assert venue.resting() == ["o", "q", "q"]


def test_a_session_keeps_its_version_until_a_reset(venue):
    venue.fix("ALDR-FIX1", "FIX.4.2").log_out()
    other = venue.connect_fix("ALDR-FIX1", "FIX.4.4", next_number=3)
    other.send("A", "98=0|108=30|")
    assert "has been FIX.4.2" in other.one()[58]
    assert venue.fix("ALDR-FIX1", "FIX.4.4").ack[8] == "FIX.4.4"


@pytest.mark.parametrize(
    "setting",
    [f'password_hash = "{passwords.hashed("s3cret")}"', 'password_env = "ALDER"'],
    ids=["hash", "env"],
)
def test_passwords(setting, monkeypatch, tmp_path):
    monkeypatch.setenv("ALDER", "s3cret")
    config = CONFIG.replace('api = "fix"', f'api = "fix"\n{setting}').replace(
        'api = "cmi2"', f'api = "cmi2"\n{setting}'
    )
    venue = Venue(config, tmp_path / "journal.db")
    for password, cause in (("554=s3cre|", "wrong password"), ("", "no password")):
        fix, cmi = venue.connect_fix("ALDR-FIX1"), venue.connect_cmi()
        fix.send("A", f"98=0|108=30|{password}")
        cmi.send("logon", client="ALDR-Q1", n=3, password=password[4:-1] or None)
        assert cause in fix.one()[58]
        assert cause in cmi.one()["reason"]
    venue.connect_cmi().pipe.send(b'{"type":"logon","client":"ALDR-Q1","pasword":"s3cret"}\n')
    venue.connect_fix("").pipe.send(frame("FIX.4.4", GOOD + "554=s3cret|")[:-4] + b"999\x01")
    venue.fix("ALDR-FIX1", more="554=s3cret|95=6|96=s3cret|")
    venue.cmi("ALDR-Q1", password="s3cret")
    shown = [venue.run("client ALDR-FIX1").messages, venue.run("client ALDR-Q1").messages]
    assert ("Password", "(hidden)") in shown[0][-2].fields
    assert "s3cre" not in repr(shown) + repr(venue.run("events"))
    assert all(b"s3cre" not in path.read_bytes() for path in tmp_path.iterdir())

    stranger = venue.connect_fix("ALDR-FX1")
    stranger.send("A", "98=0|108=30|")
    assert "did you mean" not in stranger.one()[58]
    assert "did you mean ALDR-FIX1" in venue.events("logon-refused")[-1].text


def test_a_password_is_compared_as_utf_8(monkeypatch):
    monkeypatch.setenv("ALDER", "pässword")
    venue = Venue(CONFIG.replace('api = "fix"', 'api = "fix"\npassword_env = "ALDER"'))
    assert venue.fix("ALDR-FIX1", more=f"554={'pässword'.encode().decode('latin-1')}|").ack[35] == "A"
