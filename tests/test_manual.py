"""The manual builds, its links work, and its reference pages are those of the code."""

import re
import subprocess
import sys
from pathlib import Path

from scripts.generate import reference

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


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
