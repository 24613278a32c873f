"""A site with a hall in its middle, sketched in the real desktop by mouse and keyboard."""

CONTROL = {"A": (1000, 2000), "B": (1400, 2020), "C": (1180, 2400)}
NEW = {
    "P1": (1110, 2110),
    "P2": (1300, 2130),
    "P3": (1330, 2290),
    "P4": (1050, 2270),
    "P5": (1440, 2390),
}
HALL = "POLYGON((1150 2160, 1260 2170, 1252 2255, 1142 2245, 1150 2160))"
PREPARE = f"""
hall = QgsVectorLayer("Polygon", "Buildings", "memory")
hall.setCrs(workbench.session.crs)
feature = QgsFeature()
feature.setGeometry(QgsGeometry.fromWkt("{HALL}"))
hall.dataProvider().addFeatures([feature])
hall.renderer().symbol().setColor(qgis.PyQt.QtGui.QColor("#d9d2c5"))
QgsProject.instance().addMapLayer(hall, False)
QgsProject.instance().layerTreeRoot().addLayer(hall)
iface.mapCanvas().setExtent(QgsRectangle(940, 1950, 1500, 2450))
iface.mapCanvas().refresh()
planner = workbench.plan_page.planner

def predicted():
    points = workbench.session.shown_result.points
    return dict(zip(points.id.tolist(), (1000 * points.ellipse_a).tolist()))
"""


def enter(desktop, name, text):
    desktop.click(f"trigpoint_plan_{name}")
    desktop.key("ctrl+a")
    desktop.type(f"{text}\n")


def sketch(desktop, path):
    """A new network with its points, and the sights that the Plan page proposes."""
    desktop.click("trigpoint_dock_toggle")
    desktop.click("trigpoint_new_button")
    desktop.wait_until("showing('trigpoint_new_dialog')")
    desktop.click("trigpoint_dialog_file")
    desktop.key("ctrl+a")
    desktop.type(f"{path}\n")
    desktop.wait_until("workbench.session.inputs")
    desktop.run(PREPARE)
    desktop.wait_idle()
    for name, position in {**CONTROL, **NEW}.items():
        desktop.click_map(position)
        desktop.type("{}\t{}\t{}\n".format(name, *position))
    desktop.key("alt+4")
    for name in CONTROL:
        desktop.click_map(desktop.point(name))
    desktop.click_tab("trigpoint_tabs", "Plan")
    enter(desktop, "range", 320)
    desktop.click("trigpoint_plan_obstacles")
    desktop.type("Buildings\n")
    desktop.click("trigpoint_plan_propose")
    desktop.wait_until("workbench.session.result")
    desktop.wait_idle()
