import pytest

from console.remote.hosts import is_our_host


@pytest.mark.parametrize(
    ("header", "on_loopback", "beyond"),
    [
        *((ours, True, True) for ours in ("127.0.0.1:8000", "[::1]:80", "LOCALHOST", "desk.example.:9")),
        *((address, False, True) for address in ("192.0.2.7:8000", "[2001:db8::1]")),
        *(
            (foreign, False, False)
            for foreign in ("", "other.example", "127.0.0.1.other.example", "localhost@other.example", "[::1")
        ),
    ],
)
def test_a_host_is_ours_by_its_name_or_as_an_address(header, on_loopback, beyond):
    assert is_our_host(header, ["desk.example"], on_loopback=True) == on_loopback
    assert is_our_host(header, ["desk.example"], on_loopback=False) == beyond
