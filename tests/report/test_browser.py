import html
import json
import os
import re
import shutil
import subprocess

import pytest

import gridrisk

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1100,900"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
PROBE = """<script id="probe">addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const found = {
    title: document.title,
    heading: document.querySelector("h1").innerText,
    sections: all("section").filter(each => each.offsetHeight > 40).map(each => each.id),
    setPoints: document.querySelector("#set-points").innerText,
    tooltips: all(".bus title").map(each => each.textContent),
    figures: all("figure > svg").map(each => each.getBoundingClientRect().height),
    strokes: all(".network > svg path").map(each => getComputedStyle(each).stroke),
    active: all("script:not(#probe), img, iframe, [onerror], h1 *").length,
    links: all("[href], [src]").map(each => each.getAttribute("href") ?? each.src)
      .filter(to => !(to.startsWith("data:") || document.getElementById(to.slice(1)))),
    fetched: performance.getEntriesByType("resource").length,
    tooWide: all("html, .scroll").filter(each => each.scrollWidth > each.clientWidth)
      .map(each => each.closest("section")?.id ?? "page"),
  };
  document.body.textContent = JSON.stringify(found);
});</script>"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")


@pytest.fixture(scope="module")
def seen(hedged, tmp_path_factory):
    """The page without its ban on scripts, so that the probe runs, as would a smuggled one."""
    folder = tmp_path_factory.mktemp("browser")
    gridrisk.save(hedged, folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    page, bans = re.subn(r"<meta http-equiv=[^>]*default-src 'none'[^>]*>", PROBE, page)
    assert bans == 1
    (folder / "probed.html").write_text(page, encoding="utf-8")
    command = CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom"
    address = (folder / "probed.html").as_uri()
    done = subprocess.run([*command, address], capture_output=True, check=True, timeout=300)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout.decode())[1]))


def test_every_section_and_figure_is_drawn(seen):
    assert seen["sections"] == [
        *("set-points", "cost", "radii", "comparison", "network", "outages", "elements"),
        *("reliability", "security", "ac-check", "prices", "worst-case", "provenance"),
    ]
    assert len(seen["figures"]) >= 3
    assert min(seen["figures"]) > 100
    assert len(seen["strokes"]) == 6
    assert "none" not in seen["strokes"]
    assert seen["tooWide"] == []


def test_the_page_needs_nothing_else(seen):
    assert (seen["links"], seen["fetched"]) == ([], 0)


def test_names_that_hold_html_stay_text(seen, hedged):
    assert seen["active"] == 0
    assert seen["title"] == seen["heading"] == "Dispatch of <b>grid</b>&amp;?.m"
    for bus, tooltip in zip(hedged.buses, seen["tooltips"], strict=True):
        assert bus.name in tooltip
        assert bus.name in seen["setPoints"]
