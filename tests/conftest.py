import gc
import signal

import pytest

from gridrisk.cli.main import main


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks every imported module again.


@pytest.fixture
def gridrisk(monkeypatch, capsys):
    """Runs the command in this process, and returns its exit code, output and messages."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["gridrisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    handler = signal.getsignal(signal.SIGINT)
    yield run
    signal.signal(signal.SIGINT, handler)
