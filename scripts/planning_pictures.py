"""Work through the case of docs/planning.md in the real desktop, and save its pictures.

usage: python scripts/planning_pictures.py [FOLDER]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.desktop import Desktop  # noqa: E402
from support.sketched_plan import enter, sketch  # noqa: E402

MAP_AND_DOCK = (0, 137, 1366, 740)
FIRST_STATIONS = (0, 0, 900, 1500)
REPAINT = 0.8  # seconds; QGIS starts to redraw a little after a change


def save(screen: Path, crop: tuple, path: Path) -> None:
    image = Image.open(screen).convert("RGB").crop(crop)
    image.quantize(200, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main(folder: Path, scratch: Path) -> None:
    screen, page = scratch / "screen.png", scratch / "field_list.html"
    with Desktop(scratch) as desktop:

        def picture(name: str) -> None:
            desktop.run("iface.messageBar().clearWidgets()")
            desktop.wait_idle()
            time.sleep(REPAINT)
            desktop.wait_idle()
            desktop.screenshot(screen)
            save(screen, MAP_AND_DOCK, folder / f"planning-{name}.png")
            print(
                name,
                desktop.ask("predicted()"),
                desktop.ask("widget('trigpoint_plan_answer').text()"),
            )

        desktop.run("widget('Browser').hide()")
        sketch(desktop, scratch / "site.gpkg")
        enter(desktop, "tolerance", 1.3)
        picture("predicted")
        enter(desktop, "least_redundancy", 0.2)
        desktop.click("trigpoint_plan_optimise")
        picture("optimised")
        desktop.run("from trigpoint.core.planning import write_field_list")
        desktop.run(f"write_field_list(planner.plan, {str(page)!r})")
    flags = [
        "--headless",
        "--no-sandbox",
        "--hide-scrollbars",
        f"--user-data-dir={scratch / 'browser'}",
    ]
    size = "--window-size={2},{3}".format(*FIRST_STATIONS)
    subprocess.run(
        ["chromium", *flags, size, f"--screenshot={screen}", page.as_uri()],
        check=True,
        capture_output=True,
    )
    save(screen, FIRST_STATIONS, folder / "planning-field-list.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "images", Path(scratch))
