"""The further firms of `--firms N`. They trade underlyings of their own, so as to disturb no drill."""

import itertools
import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from mock_exchange.config.model import Api, Client, Firm, Listing
from mock_exchange.simulation.cast import BotSpec
from mock_exchange.simulation.chains import made_up_listing

# A name is made up of a beginning and an ending, and its EFID of two letters from each.
_BEGINNINGS = (
    *("Avel", "Bexen", "Corva", "Drumel", "Esken", "Tarrin", "Gilden", "Haxel", "Ilmer", "Jarren"),
    *("Kelver", "Lornen", "Marrel", "Norrel", "Ormen", "Pellen", "Quenner", "Rusken", "Stavel"),
)
_ENDINGS = {
    "brook": "BK",
    "combe": "CM",
    "dale": "DL",
    "field": "FD",
    "gate": "GT",
    "haven": "HV",
    "holt": "HT",
    "hurst": "HS",
    "mere": "MR",
    "moor": "MO",
    "ridge": "RG",
    "stead": "SD",
    "ton": "TN",
    "vale": "VL",
    "wick": "WK",
    "worth": "WT",
}
_KINDS_OF_MAKER = ("Markets", "Options", "Trading")
_KINDS_OF_BROKER = ("Securities", "Capital", "Brokerage", "Partners", "& Co")
_UNDERLYINGS = (
    *("KIWI", "PLUM", "PEAR", "LIME", "KALE", "LEEK", "BEET", "OKRA", "YUZU", "TARO", "MINT", "SAGE"),
    *("DILL", "FIGS", "YAMS", "PEAS", "OATS", "RICE", "NORI", "CHIA", "SLOE", "ACAI", "MISO", "TOFU"),
)
_ONE_MAKER_IN = 4
_CLIENTS_A_SERVER = 25
_FIRST_SERVER = 4  # the plain demo has three
_LOGONS_A_SECOND = 60

MOST_FIRMS = 300


class Role(NamedTuple):
    """One kind of client."""

    suffix: str
    api: Api
    protocol: str
    heartbeat: dict[str, object]
    quotes: bool = False


_MAKERS = (
    Role("Q1", "cmi2", "CMi", {"heartbeat": "idle", "n": 10}, quotes=True),
    Role("Q2", "cmi", "CMi", {}, quotes=True),
    Role("FIX1", "fix", "FIX.4.4", {"n": 15}),
)
_BROKERS = (
    Role("FIX1", "fix", "FIX.4.2", {"n": 10}),
    Role("C1", "cmi2", "CMi", {"heartbeat": "idle", "n": 10}),
    Role("FIX2", "fix", "FIX.4.4", {"n": 30}),
    Role("C2", "cmi", "CMi", {}),
)


class Crowd(NamedTuple):
    firms: list[Firm]
    clients: list[Client]
    cast: list[BotSpec]
    listings: list[Listing]


def crowd(count: int) -> Crowd:
    """The same for the same count, whatever the seed, so that a data folder can be used again."""
    random = Random("crowd")
    underlyings = _UNDERLYINGS[: math.ceil(count / _ONE_MAKER_IN)]
    made = Crowd([], [], [], [made_up_listing(each, random.randrange(60, 300, 5)) for each in underlyings])
    for number, (stem, efid) in zip(range(count), _names(), strict=False):
        group, place = divmod(number, _ONE_MAKER_IN)
        is_maker = place == 0
        kinds = _KINDS_OF_MAKER if is_maker else _KINDS_OF_BROKER
        name = f"{stem} {kinds[number % len(kinds)]}"
        # Each maker takes the next two underlyings, so every one is quoted, and most by two firms.
        pair = tuple(dict.fromkeys(underlyings[(group + step) % len(underlyings)] for step in (0, 1)))
        made.firms.append(Firm(name=name, efids=(efid,), market_maker=is_maker))
        for role in _MAKERS if is_maker else _BROKERS[: 2 + number % 3]:
            client, joined = f"{efid}-{role.suffix}", len(made.clients)
            server = f"CAS-{_FIRST_SERVER + joined // _CLIENTS_A_SERVER}"
            made.clients.append(
                Client(
                    id=client,
                    firm=name,
                    api=role.api,
                    efid=efid,
                    capacity="M" if is_maker else "C",
                    server=server,
                )
            )
            spec = BotSpec(
                client, role.protocol, role.heartbeat, trades=pair, waits=joined / _LOGONS_A_SECOND
            )
            if role.quotes:
                spec = spec._replace(quotes=pair, edge=random.uniform(1, 1.5), quotes_a_second=1)
            else:
                spec = spec._replace(orders_a_second=random.uniform(0.1, 0.6), takes=0.2)
            made.cast.append(spec)
    return made


def _names() -> Iterator[tuple[str, str]]:
    """The two lists' lengths have no common factor, so every pairing comes up before any comes again."""
    for start, (end, code) in zip(itertools.cycle(_BEGINNINGS), itertools.cycle(_ENDINGS.items())):
        yield start + end, start[:2].upper() + code
