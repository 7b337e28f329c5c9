"""The optional compiled build. scripts/test-compiled runs other tests on it."""

import os
import shutil
import subprocess
import sys


def test_it_is_refused_for_an_editable_install(root, tmp_path):
    ignore = shutil.ignore_patterns(".*", "__pycache__", "node_modules", "tests")
    source = shutil.copytree(root, tmp_path / "source", ignore=ignore)
    install = [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-index", "--no-deps"]
    command = [*install, "--ignore-installed", "--prefix", tmp_path / "site", "--editable", source]
    outcome = subprocess.run(command, env=os.environ | {"TAKTLINE_COMPILE": "1"}, capture_output=True, text=True)

    assert outcome.returncode
    assert "would hide your edits" in outcome.stderr
