"""The manual builds, its examples run, and its reference pages are those of the code."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk.cli.main import app
from gridrisk.planning import one_period
from scripts.evidence import methods
from scripts.generate import reference

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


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
        patch.setattr(one_period, "run", stop)
        patch.setattr(methods, "planner_for", stop)
        run(*arguments)


def follow(words):
    """What a command prints. Those on case118 are checked up to their first solve."""
    match words:
        case ["gridrisk", *arguments] if "case118" in " ".join(arguments):
            accepts(gridrisk, arguments)
        case ["gridrisk", *arguments]:
            return gridrisk(arguments)
        case ["python", "-m", "scripts.evidence.methods", *arguments]:
            accepts(methods.main, arguments)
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


@pytest.mark.parametrize(
    ("page", "report"), [("README.md", "out/today"), ("docs/tutorial.md", "out/tutorial")]
)
def test_a_new_user_sees_what_the_page_shows(page, report, clone, capsys):
    printed = ""
    for language, text in blocks(ROOT / page):
        if language == "sh":
            printed = "".join(map(follow, commands(text)))
        elif language == "python":
            exec(text, {})
            printed = capsys.readouterr().out
        elif language == "csv":
            assert any(text in path.read_text("utf-8") for path in clone.glob("scenarios/*.csv"))
        else:
            assert [
                line for line in text.splitlines() if wording(line) not in wording(printed)
            ] == []
    assert (clone / report / "report.html").is_file()


@pytest.mark.parametrize("page", ["secure.md", "judge.md"])
def test_a_jobs_commands_give_a_verdict_and_a_report(page, clone):
    (clone / "market.csv").write_text(joined(DOCS / page, "csv"), "utf-8")
    listed = commands(joined(DOCS / page, "sh"))
    assert listed
    for words in listed:
        assert "N-1 secure: " in follow(words)
        assert (clone / words[-1] / "report.html").is_file()


def test_the_first_run_is_the_tutorials():
    (arguments,) = re.findall(r"set -- (.*)", (ROOT / "scripts" / "run").read_text("utf-8"))
    assert ["gridrisk", *arguments.split()] in commands(joined(DOCS / "tutorial.md", "sh"))


def test_the_documented_groups_are_accepted(clone):
    page = DOCS / "generator-outages.md"
    (clone / "groups.csv").write_text(joined(page, "csv"), "utf-8")
    accepts(gridrisk, commands(joined(page, "sh"))[-1][1:])


def test_no_method_beats_knowing_the_true_law(clone, capsys):
    gridrisk(["log", "simulate", "case5", "--periods", "8760", "--realistic", "--out", "year.h5"])
    methods.main(["case5", "year.h5", "--jobs", "1"])
    rows = re.findall(r"\| ([\d,]+) \| 0 \|$", capsys.readouterr().out, re.M)
    *others, knowing = (float(total.replace(",", "")) for total in rows)
    assert len(others) == 4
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


def test_the_reference_is_current():
    for name, text in reference.pages().items():
        assert (DOCS / name).read_text("utf-8") == text, "Run python -m scripts.generate.reference."


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"\b(?:\w+/)+\w+\.py", (DOCS / "architecture.md").read_text("utf-8"))
    assert named
    files = [
        path.as_posix()
        for top in ("gridrisk", "scripts", "tests")
        for path in (ROOT / top).rglob("*.py")
    ]
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_manual_builds_in_strict_mode(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_works_in_plain_markdown_too():
    links = [
        (page.parent / target if target else page, anchor)
        for page in (*ROOT.glob("*.md"), *ROOT.glob("[cds]*/*.md"))
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8"))
    ]
    assert links
    assert [path for path, _ in links if not path.exists()] == []
    assert [
        (path, anchor) for path, anchor in links if anchor and anchor not in anchors(path)
    ] == []
