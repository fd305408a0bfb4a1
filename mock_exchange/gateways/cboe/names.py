"""What a protocol calls the fields of a kill or a reset, so that a refusal names what the client sent."""

from typing import NamedTuple


class Names(NamedTuple):
    instruction: str
    id: str
    efid: str
    root: str
    group: str
    unit: str
    reset: str


ON_BOE = Names(
    "MassCancelInst",
    "MassCancelID",
    "ClearingFirm",
    "RiskRoot",
    "CustomGroupID",
    "matching unit",
    "RiskReset",
)
