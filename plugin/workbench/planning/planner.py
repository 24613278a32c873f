"""What the Plan page's buttons do. Each job reads a snapshot, and runs in the background."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ....core import planning
from ....core.errors import AdjustmentError, InputError, counted
from ....core.progress import Progress
from ...layers.geopackage import write_network
from ...layers.plans import (
    along_sights,
    plan_data,
    read_obstacles,
    setup_data,
    style_setups,
    style_sights,
)
from ...layers.reading import LayerSnapshot
from ...layers.results import result_data
from ...layers.styles import style_result
from ...libraries import require_libraries
from ...translation import tr
from ..jobs import Job
from .drawing import Drawn, PlanDrawing

if TYPE_CHECKING:
    from ....core.planning.cheapest import Plan
    from ....core.planning.preanalysis import Forecast
    from ..workbench import Workbench

Answer = tuple[Any, list[str], list[Drawn]]  # the plan, if it is one; sentences; layers


class Planner(QObject):
    answered = pyqtSignal(str)  # what to say of the plan that shows; empty once there is none

    def __init__(self, bench: Workbench, parent: QObject) -> None:
        super().__init__(parent)
        self._bench, self._session = bench, bench.session
        self._drawing = PlanDrawing(bench.session)
        self._job: Job | None = None
        self._is_showing = False
        self.plan: Plan | None = None
        self.keep_measured = False
        self._basis: tuple = ()
        self._session.layers_changed.connect(self._follow_layers)
        self._session.settings_changed.connect(self._follow_settings)
        self._session.adjusted.connect(self._follow_dragging)

    def _follow_layers(self) -> None:
        self.forget()
        self._drawing.clear()  # a saved project keeps the group, but not what its layers held
        for each in self._session.inputs.values():
            each.edited.connect(self.forget)

    def _follow_settings(self) -> None:
        basis, self._basis = self._basis, (self._session.settings.options, self._session.units)
        if basis != self._basis:
            self.forget()

    def _follow_dragging(self) -> None:
        if not self._session.is_current:
            self.forget()

    def forget(self) -> None:
        """A plan holds only for the network that it was made for."""
        self._session.jobs.cancel(self._job)
        self._job = None
        if self._is_showing:
            self.plan, self._is_showing = None, False
            self._drawing.clear()
            self._bench.view.selection.clear()
            self.answered.emit("")

    def propose(self, reach: float, layer: QgsVectorLayer | None, kinds: Sequence[str]) -> None:
        require_libraries(("scipy", "shapely"))
        snapshot, context = self._session.snapshot(), self._session.project.transformContext()
        obstacles = None if layer is None else LayerSnapshot.of(layer)

        def work(progress: Progress) -> list[dict]:
            from ....core.planning.tables import sight_table

            network = snapshot.network(progress.part(0, 0.2))
            shapes = read_obstacles(obstacles, snapshot.crs, context)
            more = planning.propose_sights(
                network, reach, shapes, kinds=kinds, progress=progress.part(0.2, 1)
            )
            table = sight_table(more, len(network.observations))
            names = ("kind", "station", "target", "instrument")
            return [dict(zip(names, row)) for row in zip(*(table[name].cells() for name in names))]

        def done(rows: list[dict]) -> None:
            if not rows:
                raise InputError(tr("No further sight is clear and within the range."))
            self._session.add_observations(rows)
            self._session.set_options(pre_analysis=True)
            self._bench.views.choose("precision")
            self._bench.tell(
                tr("Added {rows}.").format(rows=counted(len(rows), "planned observation")), True
            )

        self._start(tr("Proposing sights"), work, done)

    def optimise(self, **requirement: Any) -> None:
        exaggeration = self._bench.views.exaggeration

        def work(forecast: Forecast, progress: Progress) -> Answer:
            from ....core.planning.tables import plan_sentences

            plan = planning.cheapest_plan(forecast, planning.Requirement(**requirement), progress)
            ellipses = partial(style_result, name="ellipses", exaggeration=exaggeration)
            layers: list[Drawn] = [
                (tr("Planned setups"), setup_data(plan), style_setups),
                (tr("Planned ellipses"), result_data(plan.result, "ellipses"), ellipses),
                (tr("Planned sights"), plan_data(plan), style_sights),
            ]
            return plan, [*plan_sentences(plan), *plan.result.warnings], layers

        self._answer(tr("Planning"), work)

    def show_gain(self) -> None:
        def work(forecast: Forecast, _progress: Progress) -> Answer:
            from ....core.planning.tables import plan_sentences

            return None, plan_sentences(forecast), []

        self._answer(tr("Comparing"), work)

    def share(self, quantity: str, points: Sequence[str], effort: float) -> None:
        def work(forecast: Forecast, progress: Progress) -> Answer:
            from ....core.planning.tables import optimum_sentence, share_table

            optimum = planning.best_shares(forecast, quantity, points, effort, progress)
            data = along_sights(share_table(optimum, forecast), forecast.result)
            sentence = optimum_sentence(optimum, forecast.result.network.units)
            return (
                None,
                [sentence, *optimum.warnings],
                [(tr("Shares"), data, partial(style_sights, field="share"))],
            )

        self._answer(tr("Sharing the effort"), work)

    def write_field_list(self, path: Path) -> None:
        def show(_nothing: None) -> None:
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                self._bench.tell(tr("The field list is at {path}").format(path=path), True)

        self._with_plan(
            tr("Writing the field list"), lambda plan: planning.write_field_list(plan, path), show
        )

    def simulate(self, path: Path, seed: int) -> None:
        crs = self._session.crs
        if any(
            Path(each.layer.source().partition("|")[0]) == path
            for each in self._session.inputs.values()
        ):
            raise InputError(tr("That file holds the network itself. Choose another name."))

        def write(survey: Any) -> None:
            write_network(survey, path, crs, survey.projection is None)
            self._bench.tell(
                tr("Wrote {path}. Open it as a network to adjust it.").format(path=path), True
            )

        self._with_plan(tr("Simulating"), lambda plan: planning.simulate(plan, seed), write)

    def _with_plan(
        self, title: str, work: Callable[[Any], Any], done: Callable[[Any], None]
    ) -> None:
        """With the plan that shows, or else with every observation read once."""
        plan, forecast = self.plan, self._forecaster()
        self._start(title, lambda progress: work(plan or forecast(progress)), done)

    def _forecaster(self) -> Callable[[Progress], Forecast]:
        require_libraries(("scipy",))
        snapshot, options, keep = (
            self._session.snapshot(),
            self._session.options(),
            self.keep_measured,
        )
        return lambda progress: planning.pre_analyse(
            snapshot.network(progress.part(0, 0.5)),
            options,
            progress.part(0.5, 1),
            keep_measured=keep,
        )

    def _answer(self, title: str, work: Callable[[Forecast, Progress], Answer]) -> None:
        forecast = self._forecaster()

        def attempt(progress: Progress) -> Answer | AdjustmentError:
            try:
                return work(forecast(progress.part(0, 0.05)), progress.part(0.05, 1))
            except AdjustmentError as error:
                return error

        self.forget()
        self._start(title, attempt, self._show)

    def _start(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], None]
    ) -> None:
        self._session.jobs.cancel(self._job)
        self._job = self._bench.run_in_background(title, work, done)

    def _show(self, answer: Answer | AdjustmentError) -> None:
        self._is_showing, view = True, self._bench.view
        if isinstance(answer, AdjustmentError):
            view.selection.show(
                view.positions_of([name for each in answer.problems for name in each.points])
            )
            self.answered.emit(str(answer))
            return
        self.plan, sentences, layers = answer
        if layers:
            self._drawing.show(layers)
        self.answered.emit(" ".join(sentences))
