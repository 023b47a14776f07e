"""The examples of the README and the manual run, and print what the pages show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk import api
from gridrisk.cli.main import app
from gridrisk.planning.dispatch import running
from scripts.evidence import methods

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
RTS = ROOT.parent / "shared" / "data" / "rts_gmlc"
TWO_HOURS = "--from", "2025-06-17 15:00", "--to", "2025-06-17 17:00"
"""Of the synthetic day, all of which takes a minute."""


class Unsolved(Exception):
    """A dispatch has read and accepted all its inputs, and was stopped before its first solve."""


def stop(*_):
    raise Unsolved


def blocks(page, language=r"\w+"):
    """Each fenced block's language and text."""
    return re.findall(rf"^```({language})\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def joined(page, language):
    return "".join(text for _, text in blocks(page, language))


def commands(text):
    lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", "").splitlines())
    return [[word for word in words if word != "&&"] for words in lines if words]


def gridrisk(arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def accepts(run, *arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Unsolved):
        patch.setattr(running, "run", stop)
        patch.setattr(api, "plan_day", stop)
        run(*arguments)


def follow(words):
    """What a command prints. Those on large grids are checked up to their first solve."""
    match words:
        case ["gridrisk", *arguments] if re.search("case118|RTS_GMLC", " ".join(arguments)):
            accepts(gridrisk, arguments)
        case ["gridrisk", "schedule", *arguments]:
            return gridrisk(["schedule", *arguments, *TWO_HOURS])
        case ["gridrisk", *arguments]:
            return gridrisk(arguments)
        case ["source", ".venv/bin/activate"]:
            pass
        case _:
            assert words in (["scripts/setup"], ["scripts/run"], ["scripts/test"])
            assert (ROOT / words[0]).is_file()
    return ""


def wording(text):
    """Without the figures, whose last digits depend on the machine, or the spacing."""
    return " ".join(re.sub(r"[-+]?\d[\d,.]*", "#", text).split())


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in "scenarios", "casefiles":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def work_through(found, capsys):
    """Follows a page's blocks in order, and returns all that they print.

    Each line of output that the page shows must come from the block before it.
    """
    printed = []
    for language, text in found:
        if language == "sh":
            for words in commands(text):
                printed.append(follow(words))
                if printed[-1] and "--out" in words:
                    out = Path(words[words.index("--out") + 1])
                    assert (out if out.suffix else out / "report.html").is_file()
            latest = "".join(printed[-len(commands(text)) :])
        elif language == "python":
            exec(text, {})
            printed.append(latest := capsys.readouterr().out)
        elif language == "text":
            assert [
                line for line in text.splitlines() if wording(line) not in wording(latest)
            ] == []
    return " ".join(" ".join(printed).split())


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_new_user_sees_what_the_page_shows(page, clone, capsys):
    assert "Expected cost $" in work_through(blocks(ROOT / page), capsys)
    for _, text in blocks(ROOT / page, "csv"):
        assert any(text in path.read_text("utf-8") for path in clone.glob("scenarios/*.csv"))


@pytest.mark.parametrize(
    ("page", "answer"),
    [
        ("dispatch.md", "with lost load as the penalty"),
        ("secure.md", "N-1 secure: the base case holds"),
        ("storms.md", "Planned for a storm"),
        ("day.md", "The AC check passed in every period"),
        ("planned-outage.md", "The cheapest window begins at"),
        ("judge.md", "The power flow shows 4 violations"),
        ("scheduling.md", "What changed: 2-4 is newly out"),
    ],
)
def test_a_jobs_page_does_the_job(page, answer, clone, capsys):
    Path("market.csv").write_text(joined(DOCS / "judge.md", "csv"), "utf-8")
    found = [block for block in blocks(DOCS / page) if "RTS_GMLC" not in block[1]]
    assert answer in work_through(found, capsys)


@pytest.mark.skipif(not RTS.exists(), reason="RTS-GMLC is not in ../shared")
def test_the_day_of_rts_gmlc_is_accepted(tmp_path, monkeypatch):
    shutil.copytree(RTS, tmp_path / "rts", copy_function=shutil.copyfile).chmod(0o755)
    monkeypatch.chdir(tmp_path / "rts")
    (words,) = (each for each in commands(joined(DOCS / "day.md", "sh")) if "RTS_GMLC.m" in each)
    accepts(gridrisk, words[1:])


def test_the_first_run_is_accepted(clone):
    (arguments,) = re.findall(r"set -- (.*)", (ROOT / "scripts" / "run").read_text("utf-8"))
    accepts(gridrisk, arguments.split())


def test_the_documented_forecast_is_accepted(clone):
    Path("forecast.csv").write_text(joined(DOCS / "storms.md", "csv"), "utf-8")
    simulate, *_ = commands(joined(DOCS / "storms.md", "sh"))
    gridrisk(simulate[1:])
    weather = "--forecast", "forecast.csv", "--at", "2024-09-13 20:00"
    accepts(gridrisk, ["dispatch", "case5", "--outages", simulate[-1], *weather])


def test_the_documented_groups_are_accepted(clone):
    page = DOCS / "generator-outages.md"
    (clone / "groups.csv").write_text(joined(page, "csv"), "utf-8")
    accepts(gridrisk, commands(joined(page, "sh"))[-1][1:])


def test_no_method_beats_knowing_the_true_rates(clone, capsys):
    gridrisk(["log", "simulate", "case5", "--periods", "8760", "--realistic", "--out", "year.h5"])
    methods.main(["case5", "year.h5", "--jobs", "1"])
    rows = re.findall(r"\| ([\d,]+) \| 0 \|$", capsys.readouterr().out, re.M)
    *others, knowing = (float(total.replace(",", "")) for total in rows)
    assert len(others) == len(methods.METHODS) + 1  # And the economic dispatch.
    assert knowing <= 1.001 * min(others)  # The refinement stops at gains of 0.1%.
    with pytest.raises(SystemExit, match="Check the seed"):
        methods.main(["case5", "year.h5", "--seed", "1"])


@pytest.mark.parametrize("page", ["library.md", "paper.md"])
def test_the_manual_prints_what_it_shows(page, capsys):
    exec(joined(DOCS / page, "python"), {})
    shown = joined(DOCS / page, "text")
    assert shown
    assert capsys.readouterr().out == shown


@pytest.mark.parametrize("page", ["python.md", "cases.md"])
def test_the_assertions_in_an_example_hold(page, clone):
    example = joined(DOCS / page, "python")
    assert "assert " in example
    exec(example, {})
