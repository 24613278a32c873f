"""Work through docs/tutorial.md in the real desktop, and save its screenshots.

usage: python scripts/tutorial_pictures.py [FOLDER]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support import quadrilateral  # noqa: E402
from support.desktop import Desktop  # noqa: E402

COLOURS = 200
MAP_AND_DOCK = (300, 137, 1366, 740)
REPAINT = 0.6  # seconds; QGIS starts to redraw a little after a change
SLIP = 0.027  # metres


class Tutorial:
    def __init__(self, desktop: Desktop, folder: Path) -> None:
        self.desktop, self.folder = desktop, folder

    def picture(self, name: str, crop: tuple | None = None, widget: str | None = None) -> None:
        self.desktop.wait_idle()
        time.sleep(REPAINT)
        self.desktop.wait_idle()
        self.desktop.screenshot(self.desktop.folder / "screen.png", widget)
        image = Image.open(self.desktop.folder / "screen.png").convert("RGB").crop(crop)
        image = image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        image.save(self.folder / f"tutorial-{name}.png", optimize=True)

    def say(self, widget: str) -> None:
        """Print words that the tutorial quotes."""
        reader = "toPlainText" if widget == "trigpoint_verdict" else "text"
        print(self.desktop.ask(f"widget({widget!r}).{reader}()"), end="\n\n")

    def adjust_the_example(self) -> None:
        desktop = self.desktop
        desktop.run("widget('Browser').hide()")
        desktop.click("trigpoint_example")
        desktop.wait_idle()
        desktop.click("trigpoint_adjust_button")
        self.picture("adjusted")
        self.say("trigpoint_verdict")

    def plant_and_find_a_blunder(self) -> None:
        desktop, table = self.desktop, "trigpoint_card_table"
        desktop.click_map(desktop.between("N2", "N3"))
        names = desktop.ask(f"[widget({table!r}).item(row, 0).text() for row in range(6)]")
        row = names.index("Slope distance N2 → N3")
        right = float(desktop.ask(f"widget({table!r}).item({row}, 1).text()"))
        print(f"{right:.4f} becomes {right + SLIP:.4f}")
        desktop.click_cell(table, row, 1)
        desktop.type(f"{right + SLIP:.4f}\n")
        desktop.key("Escape")
        desktop.click_tab("trigpoint_tabs", "Problems")
        self.picture("blunder", MAP_AND_DOCK)
        self.say("trigpoint_verdict")

        desktop.click_tab("trigpoint_tabs", "Observations")
        desktop.click_map(desktop.between("N2", "N3"))
        desktop.key("space")
        self.picture("switched-off", MAP_AND_DOCK)
        self.say("trigpoint_verdict")
        desktop.key("Escape", "ctrl+z", "ctrl+z")

    def look_at_the_precision(self) -> None:
        desktop = self.desktop
        desktop.click_tab("trigpoint_tabs", "View")
        desktop.click("trigpoint_view_precision")
        desktop.click("trigpoint_tolerance")
        desktop.key("ctrl+a")
        desktop.type("2.3\n")
        desktop.key("alt+7")
        desktop.click_map(desktop.point("A0"))
        desktop.click_map(desktop.point("A4"))
        self.picture("precision", MAP_AND_DOCK)
        self.say("trigpoint_card_figures")
        desktop.key("Escape")
        desktop.click("trigpoint_view_residual")

    def apply(self) -> None:
        desktop = self.desktop
        desktop.click("trigpoint_apply_button")
        desktop.wait_until("showing('trigpoint_apply_dialog')")
        self.picture("apply", widget="trigpoint_apply_dialog")
        desktop.click("trigpoint_dialog_accept")
        desktop.click("trigpoint_save_edits")
        desktop.wait_idle()

    def start_a_network(self) -> None:
        desktop = self.desktop
        desktop.run("iface.newProject(False)")
        desktop.click("trigpoint_new_button")
        desktop.wait_until("showing('trigpoint_new_dialog')")
        desktop.click("trigpoint_dialog_file")
        desktop.key("ctrl+a")
        desktop.type(f"{desktop.folder / 'site.gpkg'}\n")
        desktop.wait_until("workbench.session.inputs")
        desktop.wait_idle()
        for name, position in quadrilateral.SKETCHED.items():
            desktop.click_map(position)
            fixed = name in quadrilateral.FIXED
            desktop.type("{}\t{}\t{}\t\tF\n".format(name, *position) if fixed else f"{name}\n")
        desktop.run("workbench.view.reveal([[100, 150], [900, 1250]], zoom=True)")
        desktop.key("alt+6")
        for station in quadrilateral.FIXED:
            desktop.key("Escape")
            desktop.click_map(desktop.point(station))
            for sight in quadrilateral.sights():
                if sight[0] == station:
                    print(*sight)
                    desktop.type("{}\n{}\n{}\n".format(*sight[1:]))
        desktop.click_tab("trigpoint_tabs", "Points")
        self.picture("setup", MAP_AND_DOCK)
        self.say("trigpoint_verdict")


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "images"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, Desktop(scratch) as desktop:
        tutorial = Tutorial(desktop, folder)
        tutorial.adjust_the_example()
        tutorial.plant_and_find_a_blunder()
        tutorial.look_at_the_precision()
        tutorial.apply()
        tutorial.start_a_network()
        if errors := desktop.errors():
            sys.exit("\n".join(errors))


if __name__ == "__main__":
    main()
