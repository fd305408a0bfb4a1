"""The protocols that the exchange speaks. Its ports, flags, log and console follow from this list."""

from mock_exchange.config.model import Client
from mock_exchange.gateways.boe.gateway import BOE
from mock_exchange.gateways.cmi.gateway import CMI
from mock_exchange.gateways.fix.gateway import FIX
from mock_exchange.gateways.session.gateway import Decoded, Gateway

GATEWAYS = {gateway.name: gateway for gateway in (FIX, CMI, BOE)}


def gateway_of(client: Client) -> Gateway:
    return next(gateway for gateway in GATEWAYS.values() if client.api in gateway.apis)


def decode(message: bytes) -> Decoded:
    """With whichever protocol knows the bytes, as they may have come to the wrong port. Hides passwords."""
    readings = (gateway.decode(message) for gateway in GATEWAYS.values())
    return next(filter(None, readings), Decoded("unreadable", False, [("", "too long or malformed to show")]))
