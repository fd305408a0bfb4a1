"""Cancel on Disconnect: C2 Rule 6.14(c)(7).

Reading: with it off, the rule speaks of "incoming" M and N orders. We cancel the resting ones.
Reading: a broken connection or a logout has the same effect as two silent intervals.
"""

from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.records.orders import GOOD_TILL

_CODE = "cancel-on-disconnect"

LOSSES = {
    "all": Loss(_CODE, "all", lambda tif, capacity: True),
    "keep-gtc": Loss(_CODE, "all but GTC", lambda tif, capacity: tif not in GOOD_TILL),
    "off": Loss(_CODE, "quotes+M/N", lambda tif, capacity: capacity in ("M", "N")),
}
