"""Progress bars."""

import pytest

from numeric import progress


@pytest.mark.parametrize(
    ("terminal", "wanted", "patience", "shown"),
    [
        ("1", True, -1, True),
        ("0", True, -1, False),
        ("1", False, -1, False),
        ("1", True, 1e9, False),
    ],
)
def test_a_bar_needs_a_terminal_and_slow_work(
    terminal, wanted, patience, shown, monkeypatch, capsys
):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "PATIENCE", patience)
    assert list(progress.tracked("Working", wanted, "abc", 3)) == ["a", "b", "c"]
    assert ("Working" in capsys.readouterr().err) == shown
