"""A few rounds of `make crashes`, and proof that it would notice a loss."""

import shutil

import pytest

from tests.crashes import Crashes


@pytest.mark.parametrize("seed", [1, 2])
def test_everything_acknowledged_comes_back(tmp_path, seed):
    crashes = Crashes(tmp_path, seed)
    while crashes.tally["kills under load"] < 5 or not crashes.tally["orders filled"]:
        assert crashes.tally["kills under load"] < 50
        crashes.round()
    crashes.finish()


def test_a_journal_that_lost_its_last_rounds_is_noticed(tmp_path):
    (live := tmp_path / "live").mkdir()
    crashes = Crashes(live, 1)
    crashes.round()
    shutil.copytree(live, tmp_path / "earlier", ignore=shutil.ignore_patterns("*.sock"))
    for _ in range(2):  # which leaves the operator's block as it was
        crashes.round()
    shutil.copytree(tmp_path / "earlier", live, dirs_exist_ok=True)
    with pytest.raises(AssertionError, match=r"rests again|lost a fill|turned away|used twice"):
        crashes.finish()
