"""Settings as people write them."""

from argparse import Namespace

from taktline._settings import read_settings


def test_a_log_level_and_a_clock_may_be_in_capitals(tmp_path, monkeypatch):
    (path := tmp_path / "settings.toml").write_text('clock = "Events"')
    monkeypatch.setenv("TAKTLINE_LOG_LEVEL", "DEBUG")
    settings = read_settings(Namespace(settings=path))
    assert (settings.clock, settings.log_level) == ("events", "debug")
