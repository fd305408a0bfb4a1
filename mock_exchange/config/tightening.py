"""A firm may make its own limits and settings stricter, and never looser than the desk or the file set them.

While a firm's own value stands, the value that it replaced is kept as a `Ceiling`.
"""

from collections.abc import Iterable
from typing import Any, Literal

from msgspec import Struct

from mock_exchange.config.model import Config, DuplicateProtection

Value = bool | int | str | DuplicateProtection | None

# The client settings that a firm may change: those in which one value is stricter than another.
CLIENT_KEYS = (
    *("cancel_day_orders", "cancel_on_disconnect", "cancel_on_reject"),
    *("duplicate_protection", "max_messages_per_second", "max_order_size", "price_protection"),
)
_LOOSEST_FIRST = ("off", "keep-gtc", "all", "reject-duplicates", "disable-port")


class Setting(Struct, frozen=True):
    """The place of one value in a configuration."""

    section: Literal["clients", "firms", "risk_monitor"]
    record: str  # its key
    field: str  # for a firm, of its `daily_limits`

    def value_in(self, config: Config) -> Any:
        record = next((each for each in getattr(config, self.section) if each.key == self.record), None)
        holder = record.daily_limits if record and self.section == "firms" else record
        return getattr(holder, self.field, None)


class Ceiling(Struct, frozen=True):
    setting: Setting
    value: Value


def is_as_strict(value: Value, ceiling: Value) -> bool:
    match value, ceiling:
        case bool(on), bool(required):
            return on or not required
        case _, None | 0:  # a limit of zero is the same as none
            return True
        case int(limit), int(most):
            return 0 < limit <= most
        case str(word), str(least):
            return _LOOSEST_FIRST.index(word) >= _LOOSEST_FIRST.index(least)
        case DuplicateProtection() as new, DuplicateProtection() as old:
            sooner = new.count <= old.count and new.window_seconds >= old.window_seconds
            return sooner and is_as_strict(new.action, old.action)
    return False


def surviving(ceilings: Iterable[Ceiling], *changes: tuple[Config, Config]) -> dict[Setting, Ceiling]:
    """The ceilings that outlast a change of the configuration.

    An edit to a setting in the file ends its own.
    """
    return {
        ceiling.setting: ceiling
        for ceiling in ceilings
        if all(ceiling.setting.value_in(old) == ceiling.setting.value_in(new) for old, new in changes)
    }
