import csv
import io
import json
import sys

import pytest

from mock_exchange.config import passwords, reader
from tests.support.live import LiveVenue
from tests.support.peers import CALL

HOSTILE = "=\x1b[2J\x9b[bold]"


@pytest.fixture
def live(tmp_path, monkeypatch):
    with LiveVenue(tmp_path) as live:
        monkeypatch.setenv("PITWATCH_DATA", str(live.folder))
        peer = live.cmi("ALDR-Q1")
        peer.quote("q")
        peer.order(HOSTILE)
        peer.next(), peer.next()
        yield live


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("", 2, "the console needs a terminal; without one, run `pitwatch serve --demo`"),
        ("attach", 2, "pitwatch clients --json"),
        ("replay", 2, "pitwatch report"),
        ("status", 1, "no exchange is running in"),
        ("report", 1, "there is no journal at"),
        ("clinets", 2, "did you mean clients?"),
        ("serv", 2, "did you mean serve?"),
        ("kill", 2, "give either an EFID or --firm"),
        ("status --data", 2, "--data needs a folder"),
        ("check absent.toml", 2, "absent.toml: No such file"),
        ("status --data ~no-such-user/x", 1, "no exchange is running in"),
        ("report --since 9:", 2, "is not a time"),
        ("check /", 2, "Is a directory"),
        ("init /absent/venue.toml", 1, "No such file"),
        ("serve --fix-port 99999", 2, "invalid port"),
    ],
)
def test_an_error_is_one_line_and_an_exit_status(pitwatch, line, status, words):
    actual, out, err = pitwatch(line)
    assert (actual, out, err.count("\n")) == (status, "", 1)
    assert words in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--help", "end-day"),
        ("help kill", "--keep-gtc"),
        ("help help", "end-day"),
        ("serve -h", "--fix-port"),
        ("--version", "pitwatch 0."),
    ],
)
def test_help(pitwatch, line, words):
    status, out, _ = pitwatch(line)
    assert (status, words in out) == (0, True)


@pytest.mark.parametrize(("flag", "clients"), [("", "2 clients"), ("--demo", "17 clients")])
def test_init_writes_what_check_accepts_and_overwrites_nothing(
    pitwatch, tmp_path, monkeypatch, flag, clients
):
    monkeypatch.chdir(tmp_path)
    assert pitwatch(f"init {flag}")[0] == 0
    assert clients in pitwatch("check venue.toml")[1]
    (tmp_path / "venue.toml").write_text("mine")
    assert (pitwatch("init")[0], (tmp_path / "venue.toml").read_text()) == (1, "mine")


def test_a_hashed_password_goes_straight_into_the_configuration(pitwatch, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("s3cret\n"))
    line = pitwatch("hash-password")[1]
    client = reader.parse(reader.starter().replace('api = "fix"', f'{line}api = "fix"', 1)).clients[0]
    assert (passwords.admits(client, "s3cret"), passwords.admits(client, "other")) == (True, False)


def test_json_listings_have_the_promised_fields(pitwatch, live):
    clients = json.loads(pitwatch("clients --json")[1])
    promised = {
        "id": "ALDR-Q1",
        "firm": "Alder Markets",
        "efid": "ALDR",
        "api": "cmi2",
        "state": "live",
        "quotes": 2,
        "orders": 1,
    }
    assert promised.items() <= clients[0].items()
    (order,) = json.loads(pitwatch(f"--data {live.folder} orders --efid aldr --underlying SPY --json")[1])
    promised = {
        "id": HOSTILE,
        "client": "ALDR-Q1",
        "efid": "ALDR",
        "series": CALL,
        "side": "buy",
        "price": "4.00",
        "quantity": 5,
    }
    assert promised.items() <= order.items()
    assert json.loads(pitwatch("quotes --client BRCH-C1 --json")[1]) == []


@pytest.mark.usefixtures("live")
def test_every_kind_of_answer_prints_and_outside_text_stays_text(pitwatch):
    pitwatch(f"block BRCH --yes --reason '{HOSTILE}'")
    pitwatch("limit ALDR volume 5 --yes")
    listings = ["clients", "orders", "quotes", "series", "blocks", "limits", "events", "operators"]
    others = [
        "status",
        "client ALDR-Q1",
        f"book {CALL}",
        "event 2",
        "kill ALDR --dry-run",
        f"cancel ALDR-Q1 '{HOSTILE}' --dry-run",
    ]
    for line in [
        *listings,
        *others,
        *(f"{each} --json" for each in listings + others),
        *(f"{each} --csv" for each in listings),
    ]:
        status, out, err = pitwatch(line)
        assert (status, err) == (0, ""), line
        assert out.strip()
        assert out.replace("\n", "").isprintable(), line
    assert "[bold]" in pitwatch("orders")[1]
    assert next(csv.DictReader(pitwatch("orders --csv")[1].splitlines()))["id"].startswith("'=")


def test_without_a_terminal_an_action_needs_yes(pitwatch, live):
    status, _, err = pitwatch("kill ALDR")
    assert (status, "add --yes" in err, "2 quotes and 1 order" in err) == (1, True, True)
    assert json.loads(pitwatch("kill ALDR --dry-run --json")[1])["done"] is False
    assert live.row("ALDR-Q1").quotes == 2
    outcome = json.loads(pitwatch("kill ALDR --yes --json --reason 'fat finger'")[1])
    assert (outcome["done"], outcome["quotes"], outcome["orders"]) == (True, 2, 1)
    event = json.loads(pitwatch("events --json")[1])[-1]
    assert (event["kind"], event["reason"], bool(event["operator"])) == ("kill", "fat finger", True)


@pytest.mark.parametrize(("answer", "status", "quotes"), [(b"y\n", 0, 0), (b"\n", 1, 2), (b"", 1, 2)])
def test_at_a_terminal_it_shows_what_it_will_do_and_asks(pitwatch, live, monkeypatch, answer, status, quotes):
    terminal = io.TextIOWrapper(io.BytesIO(answer))
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    actual, _, err = pitwatch("kill ALDR")
    assert err.startswith("This cancels 2 quotes and 1 order of ALDR; 0 stay.\nGo ahead?")
    assert (actual, live.row("ALDR-Q1").quotes) == (status, quotes)


@pytest.mark.usefixtures("live")
@pytest.mark.parametrize(
    ("line", "status"), [("kill ALDQ --yes", 1), ("block --yes", 2), ("limit ALDR volume 0 --yes", 2)]
)
def test_a_refusal_exits_1_and_bad_usage_2(pitwatch, line, status):
    assert pitwatch(line)[0] == status
