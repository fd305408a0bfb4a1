import re

import pytest

from tests.support.venue import CONFIG, LISTINGS


def test_check_names_the_ports_that_take_our_default(pitwatch, tmp_path):
    path = tmp_path / "venue.toml"
    path.write_text(CONFIG + 'Cancel-On-Disconnect = "all"\n')
    status, out, _ = pitwatch(f"check {path}")
    assert status == 0
    assert 'CEDR-Q1 is a port with no cancel_on_disconnect, so it gets our default, "all"' in out
    assert out.count("is a port") == 1


STRICT = f"""
[venue]
underlyings = ["SPY"]
listed_only = true
day_ends = "16:15 America/New_York"
{LISTINGS}
[limits]
open_orders = 200_000
[[firms]]
name = "Alder"
efids = ["ALDR"]
[[clients]]
id = "ALDR-1"
firm = "Alder"
efid = "ALDR"
price_protection = true
api = "fix"
fix_dialect = "cboe"
"""
DIALECT = 'fix_dialect = "cboe"'


@pytest.mark.parametrize(
    ("old", "new", "keys"),
    [
        ("", "", ""),
        (DIALECT, "", "fix_dialect efid_risk_reset max_order_size max_messages_per_second"),
        (DIALECT, 'drop_copy = "all"', "fix_dialect"),
        (DIALECT, f"{DIALECT}\nefid_risk_reset = true", "efid_risk_reset"),
        (DIALECT, f"{DIALECT}\nmax_order_size = 25_001", "max_order_size"),
        (DIALECT, f"{DIALECT}\nmax_messages_per_second = 5_001", "max_messages_per_second"),
        (
            f'"fix"\n{DIALECT}',
            '"boe"\nsession_id = "A"\nsession_sub_id = "1"',
            "efid_risk_reset password_hash",
        ),
        ("price_protection = true", "", "price_protection"),
        ("listed_only = true", "", "listed_only"),
        ("day_ends", "# day_ends", "day_ends"),
        ("200_000", "200_001", "open_orders"),
    ],
)
def test_check_names_each_way_in_which_a_venue_is_kinder_than_cboe(pitwatch, tmp_path, old, new, keys):
    path = tmp_path / "venue.toml"
    path.write_text(STRICT.replace(old, new))
    status, out, _ = pitwatch(f"check {path}")
    assert (status, re.findall(r"\. Set (\w+)", out)) == (0, keys.split())
    assert "is a port" not in out
