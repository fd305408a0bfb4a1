import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.config import reader
from mock_exchange.server.demo import demo_config
from mock_exchange.simulation.cast import CAST
from tests.support.operators import key_line

SAMPLE = """\
[venue]
underlyings = ["SPY"]

[[firms]]
name = "Société Aulne"
efids = ["ALDR", "ALDX"]
daily_limits = { limit_gross = 1_000 }

[[firms]]
name = "Birch"
efids = ["BRCH"]

[[clients]]
id = "ALDR-FIX1"
firm = "Société Aulne"
api = "fix"
efid = "ALDR"
cancel_on_disconnect = "keep-gtc"
duplicate_protection = { count = 3, window_seconds = 2 }

[[risk_monitor]]
efid = "ALDR"
measure = "volume"
limit = 500

[[operators]]
name = "desk"
role = "desk"
keys = []
"""


@pytest.fixture
def load(tmp_path):
    def load(data):
        path = tmp_path / "venue.toml"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return reader.load(path)

    return load


def test_the_sample_is_read_with_its_defaults(load):
    config = load(SAMPLE)
    (client,), (limit,) = config.clients, config.risk_monitor
    assert (client.firm, client.capacity, client.disconnect_rule, client.cancel_day_orders) == (
        "Société Aulne",
        "C",
        "technical",
        False,
    )
    assert (limit.efids, limit.window_seconds, config.venue.comp_id) == (("ALDR",), None, "PITWATCH")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_way_of_saving_it_loads_alike(load, encoding, newline):
    assert load(SAMPLE.replace("\n", newline).encode(encoding)) == load(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('api = "fix"', 'API = "FIX"'),
        ("[[clients]]", "[[Clients]]"),
        ('api = "fix"', 'api\xa0=\xa0"fix"'),
        ('cancel_on_disconnect = "keep-gtc"', 'Cancel-On-Disconnect = "Keep_GTC"'),
        ('efid = "ALDR"\nmeasure', 'EFIDS = ["ALDR"]\nmeasure'),
        ('efid = "ALDR"\nmeasure', 'EFID = " ALDR "\nmeasure'),
    ],
)
def test_keys_and_fixed_words_may_be_in_any_letter_case(load, old, new):
    assert load(SAMPLE.replace(old, new)) == load(SAMPLE)


def test_so_may_one_table_among_others_of_its_kind(load):
    assert load(SAMPLE.replace('[[firms]]\nname = "Birch"', '[[Firms]]\nname = "Birch"')) == load(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("api =", "apy =", "clients #1 (ALDR-FIX1): unknown key apy; did you mean api?"),
        ('"fix"', '"fixx"', 'api: must be "boe", "cmi", "cmi2" or "fix", not "fixx"; did you mean "fix"?'),
        ('api = "fix"', "", "clients #1 (ALDR-FIX1): api is missing"),
        ('api = "fix"', 'api = "fix"\nAPI = "cmi"', "api is given twice"),
        (
            'firm = "Société Aulne"',
            'firm = "Societe Aulne"',
            "unknown firm Societe Aulne; did you mean Société Aulne?",
        ),
        (
            'efid = "ALDR"\ncancel',
            'efid = "BRCH"\ncancel',
            "BRCH is not an EFID of Société Aulne; use ALDR or ALDX",
        ),
        ('["BRCH"]', '["ALDX"]', "firms: the EFID ALDX is given twice"),
        (
            '["BRCH"]',
            '["BIRCH"]',
            'firms #2 (Birch): efids: must be four capital letters or digits, not "BIRCH"',
        ),
        ('["SPY"]', "[]", "venue: underlyings: must not be empty"),
        ('["SPY"]', '"SPY"', "must be a list"),
        ("ALDR-FIX1", "A B", "id: must be up to 32 letters"),
        ("count = 3", "count = 1", "count: must be a whole number from 2 to 10,000, not 1"),
        ("window_seconds = 2", "window_seconds = nan", "must be a number from 0.001 to 3,600, not nan"),
        ("limit = 500", "limit = 0", "risk_monitor #1: limit: must be a whole number from 1 to"),
        ("limit = 500", "limit = true", "not true"),
        ("limit = 500", 'limit = 5\nunderlying = "SPX"', "unknown underlying SPX; did you mean SPY?"),
        ('efid = "ALDR"\nmeasure', 'efids = ["ALDR", "BRCH"]\nmeasure', "must belong to one firm"),
        ("limit_gross = 1_000", "limit_gross = -1", "from 1 to"),
        ('api = "fix"', 'api = "fix"\npassword_hash = "hunter2"', "make one with `pitwatch hash-password`"),
        ('role = "desk"', 'role = "firm"', 'the role "firm" needs a firm'),
        ("keys = []", 'keys = ["ssh-ed25519 AAAA"]', "is not a public key line"),
        ("keys = []", 'authorized_keys = "absent"', "No such file"),
        ("[venue]", "[venue", "(at line 1, column 7): [venue"),
        ("keys = []", 'authorized_keys = "~no-such-user/key"', "No such file"),
        ("api =", '"\\u001b[2J" =', "unknown key \ufffd[2J"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_remedy(load, old, new, error):
    with pytest.raises(BadInput) as raised:
        load(SAMPLE.replace(old, new))
    assert "venue.toml: " in str(raised.value)
    assert error in str(raised.value)


@pytest.mark.parametrize(
    ("data", "error"), [(b"", "venue is missing"), (b"\x00\x00\x81\x8d\x00", "not text")]
)
def test_a_file_that_is_no_configuration(load, data, error):
    with pytest.raises(BadInput, match=error):
        load(data)


def test_authorized_keys_are_found_beside_the_file(load, tmp_path):
    (tmp_path / "keys").write_text(f"# the desk\n\n{key_line('desk')}\n")
    assert load(SAMPLE.replace("keys = []", 'authorized_keys = "keys"')).operators[0].keys == (
        key_line("desk"),
    )


def test_the_starter_loads_and_so_do_its_commented_examples(load, tmp_path):
    (tmp_path / "key").write_text(key_line("desk"))
    header, _, body = reader.starter().partition("[venue]")
    everything = load(
        f"{header}[venue]{body}".replace("\n# ", "\n", -1)
        .partition("\n\n")[2]
        .replace("~/.ssh/id_ed25519.pub", "key")
    )
    assert (
        len(load(reader.starter()).risk_monitor),
        len(everything.risk_monitor),
        len(everything.operators),
    ) == (0, 1, 1)


def test_the_demo_uses_every_control_and_leaves_some_clients_free():
    config = demo_config()
    assert {client.id for client in config.clients} - {part.client for part in CAST} == {
        "YOUR-FIX1",
        "YOUR-Q1",
        "YOUR-BOE1",
        "FERN-BP1",
    }
    assert {limit.measure for limit in config.risk_monitor} == {
        "volume",
        "notional",
        "count",
        "percentage",
        "trips",
    }
    assert {c.cancel_on_disconnect for c in config.clients if c.disconnect_rule == "port"} == {
        "all",
        "keep-gtc",
        "off",
    }
    assert len({c.duplicate_protection.action for c in config.clients if c.duplicate_protection}) == 2
    assert any(client.cancel_on_reject for client in config.clients)
    assert any(firm.daily_limits for firm in config.firms)
