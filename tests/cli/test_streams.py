"""Standard streams that are closed, full or broken never cost a run its results."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

LOG = Path(__file__).parents[2] / "scenarios" / "case5.h5"
QUICK = "--method", "robust", "--k", 0, "--compare", "none", "--physics", "convex"
RUN = "dispatch", "case5", *QUICK
FAULTS = {"closed": "{}>&-", "full": "{}>/dev/full", "broken": "{}>&0"}
GUARDED = "import os, sys, gridrisk.cli.streams as streams\nwith streams.guarded_streams():\n    "

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def python(*words, stdout=None, stderr=None, **options):
    """Run Python with these faults. Standard input is a pipe's end that nobody reads from."""
    faults = [FAULTS[fault].format(n) for n, fault in ((1, stdout), (2, stderr)) if fault]
    line = " ".join([shlex.join(map(str, [sys.executable, *words])), *faults, "<&-"])
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as broken:
        done = subprocess.run(line, shell=True, stdin=broken, capture_output=True, **options)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def gridrisk(*words, **faults):
    return python("-m", "gridrisk", *words, **faults)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_run_needs_no_standard_error(tmp_path, fault):
    code, stdout, _ = gridrisk(*RUN, "--json", "--out", tmp_path, stderr=fault)
    assert code == 0
    assert json.loads(stdout) == json.loads((tmp_path / "result.json").read_bytes())


def test_the_files_are_written_even_if_the_summary_is_lost(tmp_path):
    code, _, stderr = gridrisk(*RUN, "--out", tmp_path, stdout="full")
    assert code == 5
    assert stderr.splitlines()[-1].startswith("error: standard output cannot be written (No space")
    assert json.loads((tmp_path / "result.json").read_bytes())["generators"]


def test_a_run_that_prints_nothing_needs_no_streams(tmp_path):
    assert gridrisk(*RUN, "--out", tmp_path, "--quiet", stdout="closed", stderr="closed")[0] == 0
    assert json.loads((tmp_path / "result.json").read_bytes())["generators"]


def test_another_code_is_kept_when_the_output_is_lost_too():
    code, _, stderr = python("-c", GUARDED + "print('summary'); sys.exit(4)", stdout="broken")
    assert code == 4
    assert "standard output cannot be written" in stderr


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("words", [["--help"], ["log", "show", LOG, "--json"]], ids=["help", "log"])
def test_lost_output_is_one_message_and_exit_code_5(words, fault):
    code, _, stderr = gridrisk(*words, stdout=fault)
    (message,) = stderr.splitlines()
    assert code == 5
    assert message.startswith("error: standard output cannot be written")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("words", [["--no-such-flag"], ["log", "show", "absent.h5"]], ids=" ".join)
def test_an_error_that_cannot_be_shown_keeps_its_code(words, fault):
    assert gridrisk(*words, stderr=fault)[:2] == (2, "")


def test_a_file_never_takes_the_number_of_a_closed_stream(tmp_path):
    program = GUARDED + (
        "with open(sys.argv[1], 'wb'):\n"
        "        os.write(1, b'solver'), os.write(2, b'solver')\n"
        "        assert os.system('echo worker && echo worker >&2') == 0"
    )
    assert python("-c", program, tmp_path / "file", stdout="closed", stderr="closed")[0] == 0
    assert (tmp_path / "file").read_bytes() == b""


def test_a_pipe_that_does_not_block_gets_the_whole_output():
    program = GUARDED + "os.set_blocking(1, False); print('x' * 2**22); sys.exit()"
    assert python("-c", program) == (0, "x" * 2**22 + "\n", "")


def test_a_letter_that_the_encoding_lacks_is_escaped():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert python("-c", GUARDED + "print(chr(0x3B5))", env=environment) == (0, "\\u03b5\n", "")
