"""A plan in the real desktop, by mouse and keyboard. Code only looks on."""

from support.desktop import Desktop, needs_desktop
from support.sketched_plan import enter, sketch

pytestmark = needs_desktop

ANSWER = "widget('trigpoint_plan_answer').text()"
GROUP = "QgsProject.instance().layerTreeRoot().findGroup('Plan')"
LIVE_ELLIPSES = (
    "QgsProject.instance().layerTreeRoot().findLayer(workbench.session.drawn.ids['ellipses'])"
)


def press(desktop, name):
    desktop.click(f"trigpoint_plan_{name}")
    desktop.wait_idle()


def test_a_plan_is_sketched_dragged_and_optimised(tmp_path):
    with Desktop(tmp_path) as desktop:
        sketch(desktop, tmp_path / "site.gpkg")
        features = "workbench.session.layer('observations').getFeatures()"
        sights = desktop.ask(f"[f['station'] + f['target'] for f in {features}]")
        assert "P1P2" in sights
        assert "P1P3" not in sights  # behind the hall

        before = desktop.ask("predicted()['P5']")
        desktop.key("alt+3")
        desktop.drag_map(desktop.point("P5"), (1340, 2370), release=False)
        desktop.wait_until(f"predicted()['P5'] < {0.9 * before}")
        desktop.release()
        desktop.wait_idle()

        enter(desktop, "tolerance", 1.1)
        assert desktop.ask("predicted()['P5']") > 1.1
        press(desktop, "optimise")
        assert "Verified by pre-analysis" in desktop.ask(ANSWER)
        planned = desktop.ask(
            f"[f['ellipse_a'] for f in {GROUP}.findLayers()[1].layer().getFeatures()]"
        )
        assert len(planned) == 5
        assert max(planned) <= 1.1
        assert desktop.ask("planner.plan.cost < 0.7 * planner.plan.equal_cost")
        assert not desktop.ask(f"{LIVE_ELLIPSES}.isVisible()")

        desktop.click("trigpoint_plan_simulate")
        desktop.wait_until("QApplication.activeModalWidget()")
        desktop.key("ctrl+a")
        desktop.type(f"{tmp_path / 'simulated.gpkg'}\n")
        desktop.wait_until("not QApplication.activeModalWidget()")
        desktop.wait_idle()
        assert (tmp_path / "simulated.gpkg").exists()

        # An edit ends the plan, and the live ellipses come back.
        desktop.drag_map(desktop.point("P5"), (1400, 2380))
        desktop.wait_idle()
        assert desktop.ask(f"[{GROUP} is None, {ANSWER}, {LIVE_ELLIPSES}.isVisible()]") == [
            True,
            "",
            True,
        ]

        enter(desktop, "tolerance", 0.1)
        press(desktop, "optimise")
        assert "limit of 20 repetitions" in desktop.ask(ANSWER)

        enter(desktop, "tolerance", 2)
        desktop.run("widget('trigpoint_plan_schreiber').setCollapsed(False)")
        enter(desktop, "from", "P1")
        enter(desktop, "to", "P3")
        press(desktop, "share")
        assert "distance P1 to P3" in desktop.ask(ANSWER)
        assert desktop.errors() == []
