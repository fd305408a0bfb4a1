"""From a TOML file to a checked `Config`."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from mock_exchange.basics.folder import user_path
from mock_exchange.basics.textfile import parse_toml, read_text
from mock_exchange.config import checks, values
from mock_exchange.config.keys import key_lines
from mock_exchange.config.model import Client, Config, Operator

CBOE_LARGEST_ORDER = 25_000
CBOE_ORDERS_A_SECOND = 5_000


def load(path: Path) -> Config:
    text = read_text(path)
    with checks.at(path):
        return parse(text, path.absolute().parent)


def parse(text: str, folder: Path = Path()) -> Config:
    """Paths in the text are relative to `folder`."""
    table = parse_toml(text)
    _accept_single_efids(table)
    config = values.read(table, Config)
    config = replace(config, clients=tuple(map(_with_port_defaults, config.clients, _clients_in(table))))
    config = replace(config, operators=tuple(_with_file_keys(each, folder) for each in config.operators))
    if tls := config.tls:
        certificate, key = (str(folder / user_path(path)) for path in (tls.certificate, tls.key))
        config = replace(config, tls=replace(tls, certificate=certificate, key=key))
    checks.check(config)
    return config


def unstated(path: Path, key: str) -> set[str]:
    """The clients for which a valid file leaves this key to its default."""
    return {each["id"].strip() for each in _clients_in(parse_toml(read_text(path))) if key not in each}


def starter() -> str:
    return files(__package__).joinpath("starter.toml").read_text("utf-8")


def _key(written: str) -> str:
    return written.strip().casefold().replace("-", "_")


def _clients_in(table: dict[str, Any]) -> list[dict[str, Any]]:
    """What a valid file states of each."""
    clients = (each for name, tables in table.items() if _key(name) == "clients" for each in tables)
    return [{_key(name): value for name, value in client.items()} for client in clients]


def _with_port_defaults(client: Client, stated: dict[str, Any]) -> Client:
    if not client.is_cboe_port:
        return client
    rate = CBOE_ORDERS_A_SECOND if client.port_kind == "order" and client.trades else None
    defaults: dict[str, object] = {
        "disconnect_rule": "port",
        "max_messages_per_second": rate,
        "max_order_size": CBOE_LARGEST_ORDER,
    }
    if client.fix_dialect == "cboe":  # BOE was released with these resets allowed
        defaults["efid_risk_reset"] = False
    return replace(client, **{key: value for key, value in defaults.items() if key not in stated})


def _accept_single_efids(table: dict[str, Any]) -> None:
    """A limit's `efid = "ALDR"` is short for `efids = ["ALDR"]`."""
    for section, limits in table.items():
        if _key(section) == "risk_monitor" and isinstance(limits, list):
            for limit in filter(lambda each: isinstance(each, dict), limits):
                for key in [key for key in limit if key.casefold() == "efid"]:
                    limit[" efids"] = [limit.pop(key)]  # beside a real `efids`, this is "given twice"


def _with_file_keys(operator: Operator, folder: Path) -> Operator:
    keys = operator.keys
    if operator.authorized_keys is not None:
        with checks.at(f"operators ({operator.name}): authorized_keys"):
            keys += key_lines(read_text(folder / user_path(operator.authorized_keys)))
    return replace(operator, keys=keys, authorized_keys=None)
