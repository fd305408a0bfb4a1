from tests.support.venue import CONFIG


def test_check_names_the_ports_that_take_our_default(pitwatch, tmp_path):
    path = tmp_path / "venue.toml"
    path.write_text(CONFIG + 'Cancel-On-Disconnect = "all"\n')
    status, out, _ = pitwatch(f"check {path}")
    assert status == 0
    assert 'CEDR-Q1 is a port with no cancel_on_disconnect, so it gets our default, "all"' in out
    assert out.count("is a port") == 1
