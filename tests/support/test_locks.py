"""Without waiting, a live holder is told from a dead one, wherever that was."""

import os
import re

import pytest

from extomo.support import locks
from extomo.support.locks import Busy, locked


def test_a_live_holder_is_busy_until_it_lets_go(tmp_path):
    with locked(tmp_path / "lock"), pytest.raises(Busy):
        locked(tmp_path / "lock", wait=False)
    with locked(tmp_path / "lock", wait=False):
        assert (tmp_path / "lock").exists()
    assert not list(tmp_path.iterdir())


def test_the_lease_of_another_machine_is_taken_once_nobody_renews_it(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_EXPIRY_SECONDS", 1.0)
    with locked(path := tmp_path / "lock"):
        foreign, count = re.subn("(?m)^host=.*", "host=elsewhere", path.read_text())
    assert count == 1
    path.write_text(foreign)
    with locked(path, wait=False):
        assert "elsewhere" not in path.read_text()


@pytest.mark.parametrize("wait", [False, True])
def test_an_old_empty_file_holds_nobody_up(tmp_path, wait):
    (path := tmp_path / "lock").touch()
    os.utime(path, (0, 0))
    with locked(path, wait):
        assert f"pid={os.getpid()}" in path.read_text()
