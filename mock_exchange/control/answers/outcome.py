"""What an action did, or would do."""

from datetime import datetime

from msgspec import Struct

from mock_exchange.control.answers.risk import BlockRow


class Doing(Struct):
    """Another operator's action."""

    operator: str
    command: str
    done: datetime | None  # None while they are only previewing it

    def __str__(self) -> str:
        if self.done:
            return f"{self.operator} ran `{self.command}` at {self.done.astimezone():%H:%M:%S}."
        return f"{self.operator} is about to run `{self.command}`."


class PartyChange(Struct):
    """What busts and adjustments do to one EFID."""

    efid: str
    busted: int = 0  # trades
    adjusted: int = 0
    contracts: int = 0  # added to its net position
    premium: int = 0  # dollars that it gets; negative if it pays


class Outcome(Struct):
    """What an action did or, in a preview, would do."""

    text: str
    done: bool
    quotes: int = 0  # cancelled
    orders: int = 0
    kept: int = 0
    lifted: int = 0
    undo: str | None = None  # the verb that puts a fault, a setting or a limit back as it was
    clients: list[str] = []  # those that a kill or a block reaches
    kept_elsewhere: int = 0  # resting under the firm's other EFIDs
    # The blocks that it lifts if `lifted` is not 0, and otherwise those that it sets.
    blocks: list[BlockRow] = []
    alerts: list[int] = []  # acknowledged
    changes: list[str] = []  # of a reload: each starts with + (added), - (removed) or ~ (changed)
    needs_restart: list[str] = []  # the keys that a reload leaves as they were
    edition: str | None = None  # identifies the contents of the file that a reload read
    underlyings: list[str] = []  # halted or resumed
    rtt_ms: float | None = None  # of a ping
    others: list[Doing] = []  # other operators' actions on the same target, now or in the last minute
    trades: list[int] = []  # made by `fill`, busted or adjusted
    parties: list[PartyChange] = []  # to those trades; `changes` has a sentence for each
