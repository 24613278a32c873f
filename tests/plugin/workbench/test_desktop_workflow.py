"""The whole job in the real desktop, by mouse and keyboard alone. Code only looks on."""

import math

import pytest
from support import quadrilateral
from support.desktop import Desktop, needs_desktop

pytestmark = needs_desktop

LOOKING_ON = """
def records(layer, *names):
    return [[None if each[n] == NULL else each[n] for n in names] for each in layer.getFeatures()]

def given():
    layer = workbench.session.layer("points")
    return {each["id"]: list(each.geometry().asPoint()) for each in layer.getFeatures()}

def drawn(name, *names):
    return records(workbench.session.drawn.get(name), *names)

def figures():
    points = drawn("points", "id", "east", "north", "ellipse_a", "ellipse_b")
    found = {name: [value or 0 for value in values] for name, *values in points}
    return [workbench.session.result.sigma0, *(each for n in sorted(found) for each in found[n])]
"""


def build_network(desktop, path):
    desktop.click("trigpoint_dock_toggle")
    desktop.click("trigpoint_new_button")
    desktop.wait_until("showing('trigpoint_new_dialog')")
    desktop.click("trigpoint_dialog_file")
    desktop.key("ctrl+a")
    desktop.type(f"{path}\n")
    desktop.wait_until("workbench.session.inputs")
    desktop.wait_idle()
    desktop.click("trigpoint_live")

    # The tool for adding points is already in hand. Control is typed; new points are sketched.
    for name, position in quadrilateral.SKETCHED.items():
        desktop.click_map(position)
        fixed = name in quadrilateral.FIXED
        desktop.type("{}\t{}\t{}\n".format(name, *position) if fixed else f"{name}\n")
    desktop.key("alt+4")
    for name in quadrilateral.FIXED:
        desktop.click_map(desktop.point(name))

    desktop.key("alt+6")
    *sights, last = quadrilateral.sights()
    for station in quadrilateral.TRUTH:
        desktop.click_map(desktop.point(station))
        lines = ["{}\n{}\n{}\n".format(*sight[1:]) for sight in sights if sight[0] == station]
        desktop.type("".join(lines) + "\n")
    desktop.key("alt+5")
    for keys in (f"{last[3]}\n", None):
        desktop.click_map(desktop.point(last[0]))
        desktop.click_map(desktop.point(last[1]))
        if keys is None:
            desktop.key("shift+Tab", "Up", "Tab")
        desktop.type(keys or f"{last[2]}\n")


def test_a_network_is_built_mended_applied_saved_and_reopened(tmp_path):
    with Desktop(tmp_path) as desktop:
        desktop.run(LOOKING_ON)
        build_network(desktop, tmp_path / "site.gpkg")
        desktop.wait_idle()
        assert desktop.ask("workbench.session.layer('observations').featureCount()") == 24
        assert len(desktop.ask("drawn('sketch', 'first')")) == 6
        assert desktop.ask("workbench.session.outcome") is None

        desktop.click("trigpoint_adjust_button")
        desktop.wait_idle()
        assert "did not pass" in desktop.ask("widget('trigpoint_verdict').toPlainText()")
        layers = desktop.ask("workbench.session.drawn.ids")
        spoilt = desktop.ask("figures()")

        # A click on the line offers its worst observation first, and Space switches that off.
        desktop.click("trigpoint_live")
        desktop.key("alt+1")
        desktop.click_map(desktop.between("C", "D"))
        assert desktop.ask("widget('trigpoint_card_table').rowCount()") == 4
        desktop.key("space", "Escape")
        desktop.wait_idle()
        rows = desktop.ask("drawn('observations', 'status', 'kind', 'station', 'target')")
        assert [row for row in rows if row[0] != "used"] == [["disabled", "distance", "C", "D"]]
        assert "passed" in desktop.ask("widget('trigpoint_verdict').toPlainText()")
        assert desktop.ask("workbench.session.drawn.ids") == layers
        mended = desktop.ask("figures()")
        assert mended[0] < 1.5 < spoilt[0]

        sketched = desktop.ask("given()")
        desktop.click("trigpoint_apply_button")
        desktop.wait_until("showing('trigpoint_apply_dialog')")
        assert desktop.ask("widget('trigpoint_changes').model().rowCount()") == 2
        assert desktop.ask("given()") == sketched
        desktop.click("trigpoint_dialog_accept")
        desktop.wait_idle()
        applied = desktop.ask("given()")
        for name, truth in quadrilateral.TRUTH.items():
            assert math.dist(applied[name], truth) < 0.010
        assert math.dist(sketched["C"], quadrilateral.TRUTH["C"]) > 10

        desktop.key("ctrl+z")
        assert desktop.ask("given()") == sketched
        desktop.key("ctrl+shift+z")
        assert desktop.ask("given()") == applied

        desktop.click("trigpoint_save_edits")
        desktop.wait_idle()
        desktop.key("ctrl+s")
        desktop.wait_until("QApplication.activeModalWidget()")
        desktop.settle()
        desktop.type(f"{tmp_path / 'site.qgz'}\n")
        desktop.wait_until(
            "QgsProject.instance().fileName() and not QgsProject.instance().isDirty()"
        )
        assert desktop.errors() == []

    with Desktop(tmp_path) as desktop:
        desktop.run(LOOKING_ON)
        desktop.key("ctrl+o")
        desktop.wait_until("QApplication.activeModalWidget()")
        desktop.settle()
        desktop.type(f"{tmp_path / 'site.qgz'}\n")
        desktop.wait_until("workbench.session.result")
        assert desktop.ask("figures()") == pytest.approx(mended, abs=1e-6)
        assert desktop.ask("given()") == applied
        assert desktop.ask("workbench.session.drawn.ids") == layers
        assert not desktop.ask("QgsProject.instance().isDirty()")
        assert desktop.errors() == []
