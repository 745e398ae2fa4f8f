import signal
import subprocess
import sys

import pytest


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell starts background jobs deaf to Ctrl-C, and the tests that send it would then wait for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(tmp_path):
    """Run `metalot ARGUMENTS` in a fresh process, in the test's own folder."""

    def run(*arguments, status=0):
        command = [sys.executable, "-m", "metalot", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
