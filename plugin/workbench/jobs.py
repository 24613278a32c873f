"""Work in the background, with progress and cancelling."""

from __future__ import annotations

import traceback
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsMessageLog
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal

from ...core.errors import Cancelled, TrigpointError
from ...core.progress import Progress
from ..translation import tr

# A cancelled job holds its thread until it next reports, so its successor needs another.
THREADS = 3


@dataclass(eq=False)
class Job:
    title: str
    done: Callable[[Any], None]
    failed: Callable[[TrigpointError], None]
    fraction: float = 0.0
    stage: str = ""
    cancelled: bool = False

    def report(self, fraction: float, stage: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction, self.stage = fraction, stage


class Jobs(QObject):
    """`work` runs on a worker and must touch no layer, project or widget. `done` or `failed`
    then runs on the main thread, unless the job was cancelled."""

    changed = pyqtSignal()
    _finished = pyqtSignal(object, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.running: list[Job] = []
        self._threads = ThreadPoolExecutor(THREADS, "trigpoint")
        self._discarded: list[object] = []
        self._sweep = QTimer(self, singleShot=True)
        self._sweep.timeout.connect(self._free_discarded)
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[TrigpointError], None],
    ) -> Job:
        job = Job(title, done, failed)
        self.running.append(job)
        self._threads.submit(self._run, job, work)
        self.changed.emit()
        return job

    def cancel(self, job: Job | None) -> None:
        if job is not None and job in self.running:
            job.cancelled = True
            self.running.remove(job)
            self.changed.emit()

    def cancel_all(self) -> None:
        for job in list(self.running):
            self.cancel(job)

    def discard(self, *large: object) -> None:
        """Let a worker free these, which for 100,000 features would hold the main thread."""
        self._discarded += large
        self._sweep.start(0)  # once the callers have let go of them

    def _free_discarded(self) -> None:
        discarded, self._discarded = self._discarded, []
        self._threads.submit(discarded.clear)

    def shut_down(self) -> None:
        self.cancel_all()
        self._sweep.stop()
        self._threads.shutdown()
        # A CRS dies with the thread that first made it, but QGIS's caches would go on serving it.
        QgsCoordinateReferenceSystem.invalidateCache()
        QgsCoordinateTransform.invalidateCache()

    def _run(self, job: Job, work: Callable[[Progress], Any]) -> None:
        value, failure = None, None
        try:
            job.report(0.0, job.title)
            value = work(Progress(job.report))
        except TrigpointError as error:
            failure = error.with_traceback(None)  # its frames would keep the layers' files open
        except Exception as error:
            failure = _unexpected(error)
        if not job.cancelled:
            self._finished.emit(job, value, failure)

    def _deliver(self, job: Job, value: Any, failure: TrigpointError | None) -> None:
        if job.cancelled:
            return
        self.running.remove(job)
        try:
            if failure is None:
                job.done(value)
            else:
                job.failed(failure)
        finally:
            self.changed.emit()


def _unexpected(error: Exception) -> TrigpointError:
    if isinstance(error, MemoryError):
        return TrigpointError(tr("The computer ran out of memory. Close other programs."))
    QgsMessageLog.logMessage(traceback.format_exc(), "Trigpoint")
    return TrigpointError(
        tr("Trigpoint met a fault of its own: {cause}. The log messages have the details.").format(
            cause=repr(error)
        )
    )
