"""Remake docs/report.png, the top of the case118 report. Needs chromium on PATH.

python -m scripts.generate.report_picture [REPORT.html]

Without a report, it first dispatches case118 on its synthetic year.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import gridrisk

ROOT = Path(__file__).parents[2]
WIDTH, HEIGHT, SCALE = 1040, 1060, 1.5
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--hide-scrollbars"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    f"--window-size={WIDTH},{HEIGHT + 200}",
    f"--force-device-scale-factor={SCALE}",
)


def main(scratch: Path, report: Path | None) -> None:
    chromium = shutil.which("chromium") or sys.exit("error: chromium is not on PATH.")
    if report is None:
        log = ROOT / "scenarios" / "case118_storms.h5"
        gridrisk.save(gridrisk.dispatch("case118", log, frontier=True, progress=print), scratch)
        report = scratch / "report.html"
    shot = scratch / "shot.png"
    places = f"--user-data-dir={scratch / 'profile'}", f"--screenshot={shot}"
    page = report.absolute().as_uri()
    subprocess.run([chromium, *FLAGS, *places, page], check=True, capture_output=True)
    with Image.open(shot) as image:
        top = image.convert("RGB").crop((0, 0, image.width, round(HEIGHT * SCALE)))
    small = top.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(ROOT / "docs" / "report.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), Path(sys.argv[1]) if sys.argv[1:] else None)
