# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import pytest
from gnuradio.otfs.io import atomic


@pytest.fixture(params=["unnamed", "named"])
def older(request, tmp_path, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE")
    (tmp_path / "result").write_text("older")
    return tmp_path / "result"


def test_a_failure_leaves_the_older_file(older):
    with pytest.raises(KeyboardInterrupt), atomic.atomic_open(older, "w") as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in older.parent.iterdir()] == ["older"]


def test_links_and_permissions_stay(older):
    older.chmod(0o600)
    link = older.with_name("link")
    link.symlink_to(older)
    atomic.write_text(link, "newer")
    assert (older.read_text(), older.stat().st_mode & 0o777) == ("newer", 0o600)
    assert link.is_symlink()
    assert len(list(older.parent.iterdir())) == 2


def test_an_error_names_the_target(older):
    with pytest.raises(FileNotFoundError, match="missing/result'"):
        atomic.write_text(older.parent / "missing" / "result", "")


def test_a_kill_leaves_no_result(tmp_path):
    script = f"""
import os, runpy
with runpy.run_path({atomic.__file__!r})["atomic_open"]("result") as file:
    file.write(bytes(100000))
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert not (tmp_path / "result").exists()
