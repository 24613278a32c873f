"""trigpoint:importfield"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ....core.formats.atomic import atomic_text
from ....core.network.units import ANGLE_UNITS, LENGTH_UNITS
from ...field_inputs import (
    CORRECTIONS,
    FILE_FILTER,
    SIGMAS,
    TEXTS,
    control_points,
    import_settings,
)
from ...layers.network_layers import NetworkSnapshot
from ...layers.projection import metres_per_unit
from ...layers.settings import NetworkSettings
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..control_inputs import CONTROL_COLUMNS
from ..job import Job
from ..network_inputs import ANGLE_TITLES, LENGTH_TITLES, add_field_input, chosen_fields
from ..network_output import add_network_output, write_network_output


class ImportField(TrigpointAlgorithm):
    NAME = "importfield"
    TITLE = tr("Import instrument files")
    GROUP = "exchange"
    ICON = "import"
    TAGS = tr("leica, gsi, sokkia, sdr, carlson, tds, rw5, trimble, jobxml, total station, level")
    HELP = tr(
        "<p>Reads Leica GSI, Sokkia SDR, Carlson or TDS RW5 and Trimble JobXML files into a "
        "GeoPackage that is ready to adjust. Faces are paired, rounds averaged, and level lines "
        "reduced to sections.</p>"
        "<p>The log says what was read, which corrections were applied, and which ids probably "
        "name one mark. Run it again with those under <i>Ids that are one point</i>.</p>"
        "<p>If you fix no point, the control layer is fixed, or else the coordinates that were "
        "keyed into the instrument. Without either the network is free.</p>"
    )

    def define(self) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("Instrument file"), fileFilter=FILE_FILTER))
        files = QgsProcessing.SourceType.TypeFile
        self.add(
            QgsProcessingParameterMultipleLayers("MORE", tr("Further files"), files, optional=True),
            tr("They are joined with the first into one network."),
        )
        self.add(
            QgsProcessingParameterCrs("CRS", tr("CRS of the coordinates"), optional=True),
            tr("If not set, that of the control layer, or else a local system in metres."),
        )
        self._define_points()
        self._define_advanced()
        add_network_output(self)
        self.add(
            QgsProcessingParameterFileDestination(
                "ACCOUNT", tr("Account of the import"), tr("Text (*.txt)"), None, True, False
            ),
            tr("Lists every record that was left out or not understood."),
        )
        self.add_sink("OUTPUT_SETUPS", tr("Setups: collimation and precision"), by_default=False)

    def _define_points(self) -> None:
        self.add(
            QgsProcessingParameterString("FIX", tr("Fixed points"), optional=True),
            tr("Ids with blanks between. ID=EAST,NORTH,HEIGHT or ID=HEIGHT gives coordinates."),
        )
        self.add(QgsProcessingParameterBoolean("FREE", tr("Free network"), False))
        self.add(
            QgsProcessingParameterString("SAME", tr("Ids that are one point"), optional=True),
            tr("Such as: 1087=103 1093=104. A control point's id is kept, or else the second."),
        )
        self.add(
            QgsProcessingParameterBoolean("MERGE_PROPOSED", tr("Accept all proposed merges"), False)
        )
        vector = [QgsProcessing.SourceType.TypeVector]
        self.add(QgsProcessingParameterFeatureSource("CONTROL", tr("Control"), vector, None, True))
        for column in CONTROL_COLUMNS:
            add_field_input(self, "CONTROL", tr("Control"), column)

    def _define_advanced(self) -> None:
        self.add(
            QgsProcessingParameterEnum("ANGLE_UNIT", tr("Angle unit"), ANGLE_TITLES, optional=True),
            tr("Only for a file that states none."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterEnum(
                "LENGTH_UNIT", tr("Length unit"), LENGTH_TITLES, optional=True
            ),
            tr("For a file that states none or says only “feet”, and for the control's heights."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterBoolean("PLAN", tr("Reduce to plan, without heights"), False),
            advanced=True,
        )
        for each in (*TEXTS, *CORRECTIONS, *SIGMAS):
            title = tr("Sigma: {what}").format(what=each.title) if each in SIGMAS else each.title
            if each.unit is None:
                parameter = QgsProcessingParameterString(each.name.upper(), title, optional=True)
            else:
                double = QgsProcessingParameterNumber.Type.Double
                parameter = QgsProcessingParameterNumber(
                    each.name.upper(), title, double, None, True
                )
                parameter.setMetadata({"widget_wrapper": {"decimals": 8}})
            self.add(parameter, each.help, advanced=True)

    def gather(self, job: Job) -> None:
        self.control = None
        if (layer := job.snapshot("CONTROL")) is not None:
            self.control = NetworkSnapshot(
                {"points": layer},
                layer.crs,
                NetworkSettings(length_unit=job.choice("LENGTH_UNIT", tuple(LENGTH_UNITS))),
                {"points": chosen_fields(job, "CONTROL", CONTROL_COLUMNS)},
            )

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.field.account import account, setup_table
        from ....core.field.importing import import_files
        from ....core.field.typed import fixed_points, same_points, words

        crs = job.crs("CRS")
        if not crs.isValid() and self.control is not None:
            crs = self.control.crs
        values = {each.name: job.text(each.name.upper()) or None for each in TEXTS}
        numbers = {each.name: job.number(each.name.upper()) for each in (*CORRECTIONS, *SIGMAS)}
        fix, typed = fixed_points(words(job.text("FIX")))
        unit = metres_per_unit(crs)
        settings = import_settings(
            {**values, **numbers},
            crs,
            angle_unit=job.choice("ANGLE_UNIT", ANGLE_UNITS),
            length_unit=job.choice("LENGTH_UNIT", tuple(LENGTH_UNITS)),
            plan=job.flag("PLAN"),
            same=same_points(words(job.text("SAME"))),
            merge_proposed=job.flag("MERGE_PROPOSED"),
            control=None if self.control is None else control_points(self.control, crs),
            fix=fix,
            coordinates={point: (e * unit, n * unit, h) for point, (e, n, h) in typed.items()},
            free=job.flag("FREE"),
        )
        more = self.parameterAsFileList(job.parameters, "MORE", job.context)
        paths = [job.input_file("INPUT"), *filter(None, more)]
        imported = import_files(paths, settings, job.progress.part(0, 0.5))
        for line in account(imported, rest=tr("in the account of the import")):
            job.say(line)
        for warning in imported.warnings:
            job.warn(warning)
        plane = not settings.ground
        write_network_output(job, imported.network, crs, plane, group=Path(paths[0]).stem)
        if job.wants("ACCOUNT") and (path := job.output_file("ACCOUNT")):
            with atomic_text(path) as stream:
                stream.writelines(f"{line}\n" for line in account(imported, complete=True))
        job.write("OUTPUT_SETUPS", setup_table(imported))
        return {}


ALGORITHM = ImportField
