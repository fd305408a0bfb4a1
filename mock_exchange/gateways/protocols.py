"""The protocols that the exchange speaks, each by the name of its port."""

from typing import Literal

from mock_exchange.gateways.cmi.acceptor import CmiAcceptor
from mock_exchange.gateways.fix.acceptor import FixAcceptor
from mock_exchange.gateways.session.protocol import Acceptor

Gateway = Literal["fix", "cmi"]

ACCEPTORS: dict[Gateway, type[Acceptor]] = {"fix": FixAcceptor, "cmi": CmiAcceptor}
