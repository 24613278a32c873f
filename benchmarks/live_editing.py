"""Live adjustment in the real desktop, with the dock open, against `adjust` and one plain fill.

The edit corrects a distance in a GeoPackage. The pause for typing and the repaint are left out.
A hold is the longest gap between the ticks of a 1 ms timer on the main thread, so it includes
waiting for a worker to let go of Python's lock.
"""

from __future__ import annotations

import sys
import tempfile

from measuring import ROOT, grid, ratio, report

sys.path.insert(0, str(ROOT / "tests"))
from support.desktop import Desktop

INSIDE = """
import time
from qgis.PyQt.QtCore import QEventLoop, QTimer
from trigpoint.core import adjust, read_gama
from trigpoint.plugin.layers.features import memory_layer
from trigpoint.plugin.layers.geopackage import write_network
from trigpoint.plugin.layers.results import result_data
from trigpoint.plugin.workbench.commands import open_geopackage
from trigpoint.plugin.workbench.computation import ALWAYS_DRAWN
from trigpoint.plugin.workbench.outline import Row

session, redrawn = workbench.session, []
session.redrawn.connect(lambda: redrawn.append(time.perf_counter()))
iface.mapCanvas().setRenderFlag(False)

def load(source, path):
    write_network(read_gama(source), path, QgsCoordinateReferenceSystem(), plane=True)
    open_geopackage(workbench, path)

def baseline():
    start = time.perf_counter()
    result = adjust(session.result.network)
    layers = [memory_layer(result_data(result, name), session.crs) for name in ALWAYS_DRAWN]
    return time.perf_counter() - start

def edit(number):
    sheet = session.inputs["observations"].sheet()
    row = sheet.cells("kind").index("distance", 100 * number)
    value = sheet.cells("value")[row] + 0.002
    session.editor.change({Row("observations", sheet.table.lines[row]): {"value": value}}, "edit")
    session.refresh()

def watch(begin, cancel_after=None, interval=1):
    # Returns the times until the layers and the verdict, the longest hold, and steps of progress.
    ticks, fractions, loop, timer = [], set(), QEventLoop(), QTimer()

    def tick():
        ticks.append(time.perf_counter())
        fractions.update(job.fraction for job in session.jobs.running)
        if cancel_after and ticks[-1] - ticks[0] > cancel_after:
            widget("trigpoint_cancel").click()
        if not session.is_busy:
            loop.quit()

    timer.timeout.connect(tick)
    timer.start(interval)
    ticks.append(time.perf_counter())
    begin()
    loop.exec()
    timer.stop()
    hold = max(b - a for a, b in zip(ticks, ticks[1:]))
    return redrawn[-1] - ticks[0], ticks[-1] - ticks[0], hold, len(fractions)

def work_after_cancel(seconds):
    before = session.outcome
    watch(session.adjust, cancel_after=seconds)
    start = time.process_time()
    time.sleep(4 * seconds)
    return time.process_time() - start, session.outcome is before and session.is_stale
"""


def measure(
    desktop: Desktop, points: int, repeats: int, interval: int
) -> tuple[float, list[list[float]]]:
    """The least baseline, and the figures of each edit."""
    desktop.run(f"load({str(grid(points))!r}, {str(desktop.folder / f'{points}.gpkg')!r})")
    desktop.wait_until("session.result")
    baselines, edits = [], []
    for number in range(repeats):
        baselines.append(desktop.ask("baseline()"))
        edits.append(desktop.ask(f"watch(lambda: edit({number}), interval={interval})"))
        desktop.wait_until("session.result")
    return min(baselines), edits


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Desktop(folder) as desktop:
        desktop.run(INSIDE)
        # A quick timer takes Python's lock from the worker, so it runs only where holds are wanted.
        both, edits = measure(desktop, 1000, 11, interval=20)
        ratio("Edit to updated layers / adjust + fill, 1,000 points", min(edits)[0], both, 1.5)
        verdict = min(each[1] for each in edits)
        ratio("Edit to verdict and tables / adjust + fill, 1,000 points", verdict, both, None)

        both, edits = measure(desktop, 10_000, 3, interval=1)
        ratio("Edit to updated layers / adjust + fill, 10,000 points", min(edits)[0], both, None)
        hold = max(each[2] for each in edits)
        ratio("Longest hold after an edit / adjust + fill, 10,000 points", hold, both, 0.25)
        *_, hold, steps = desktop.ask("watch(session.adjust)")
        ratio("Longest hold after Adjust / adjust + fill, 10,000 points", hold, both, 0.25)
        work, kept = desktop.ask(f"work_after_cancel({both / 2})")
        if not kept or desktop.errors():
            sys.exit(f"Cancel did not keep the old result as stale. {desktop.errors()}")
        detail = f"{work:.3g} s / {both:.3g} s; a run shows {steps} steps of progress"
        report("Work after Cancel / adjust + fill, 10,000 points", work / both, None, detail)


if __name__ == "__main__":
    main()
