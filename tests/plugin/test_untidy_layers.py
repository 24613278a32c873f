"""Tables as people save them, opened by QGIS's own providers."""

import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.layers import Log, by_id, make_layer
from support.workbooks import ods_parts, write_zip, xlsx_parts

POINTS = [
    ["id", "east", "north", "role_xy"],
    ["007", 1000.125, 2000.25, "fixed"],
    ["12", 1000.125, 2100.25, "fixed"],
]
SIGHTS = [
    ["kind", "station", "target", "value", "sigma"],
    ["direction", "007", "12", 10.5, 5],
    ["direction", "007", "Kříž", 110.5, 5],
    ["distance", "007", "Kříž", 40.125, 2.5],
]
TITLE = [["Survey of the north field"], []]


def text(rows, separator=",", mark=".", end="\n"):
    def cell(value):
        return str(value).replace(".", mark) if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + end for row in rows)


def retitled(rows, headings):
    return [headings.split(), *rows[1:]] if len(headings.split()) == len(rows[0]) else rows


TEXT_FORMS = {
    "clean": lambda rows: text(rows).encode(),
    "byte order mark": lambda rows: text(rows, end="\r\n").encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "semicolons and decimal commas": lambda rows: text(rows, ";", ",").encode(),
    "tabs": lambda rows: text(rows, "\t").encode(),
    "spaces": lambda rows: text(rows, "   ").encode(),
    "padding": lambda rows: text(rows, " , ").encode(),
    "old line ends": lambda rows: text(rows, end="\r").encode(),
    "empty rows": lambda rows: text([*rows[:2], [""] * len(rows[0]), [], *rows[2:]]).encode(),
    "a title": lambda rows: text(TITLE + rows, ";").encode(),
    "synonyms": lambda rows: text(
        retitled(retitled(rows, "Type FROM To Observed StDev"), "Name Easting Northing ROLE_XY")
    ).encode(),
}


def assert_right(outputs, name="Kříž"):
    points = by_id(outputs["OUTPUT_POINTS"])
    assert len(points) == 3
    place = points[name]["east"], points[name]["north"]
    assert place == pytest.approx((1040.25, 2000.25), abs=1e-6)


def files(folder, form):
    paths = {"POINTS": folder / "points.csv", "OBSERVATIONS": folder / "sights.csv"}
    for path, rows in zip(paths.values(), (POINTS, SIGHTS)):
        path.write_bytes(form(rows))
    return paths


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.parametrize("provider", ["ogr", "delimitedtext"])
def test_text_files(run, tmp_path, form, provider):
    def opened(path):
        source = str(path) if provider == "ogr" else f"{path.as_uri()}?type=csv&geomType=none"
        return QgsVectorLayer(source, path.stem, provider)

    layers = {key: opened(path) for key, path in files(tmp_path, TEXT_FORMS[form]).items()}
    if (form, provider) == ("UTF-16", "ogr") and not layers["POINTS"].isValid():
        with pytest.raises(QgsProcessingException, match="points cannot be read.*UTF-8"):
            run("adjust", ANGLE_UNIT=0, **layers)
    else:
        assert_right(run("adjust", ANGLE_UNIT=0, **layers))


def test_a_code_page_is_refused_rather_than_guessed(run, tmp_path):
    paths = files(tmp_path, lambda rows: text(rows).encode("cp1250"))
    layers = {key: QgsVectorLayer(str(path), path.stem) for key, path in paths.items()}
    with pytest.raises(QgsProcessingException, match="feature 2.*encoding"):
        run("adjust", ANGLE_UNIT=0, **layers)
    layers["OBSERVATIONS"].setProviderEncoding("windows-1250")
    assert_right(run("adjust", ANGLE_UNIT=0, **layers))


def as_gdal_needs(parts):
    sheet = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    links = parts["xl/_rels/workbook.xml.rels"].replace(" Id=", ' Type="/worksheet" Id=')
    types = f'<Types><Override ContentType="{sheet}"/></Types>'
    return {**parts, "xl/_rels/workbook.xml.rels": links, "[Content_Types].xml": types}


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
@pytest.mark.parametrize("title", [[], TITLE], ids=["plain", "a title"])
def test_workbooks(run, tmp_path, suffix, title):
    path = tmp_path / f"job.{suffix}"
    sheets = {"Control": title + POINTS, "Readings": title + SIGHTS}
    write_zip(path, as_gdal_needs(xlsx_parts(sheets)) if suffix == "xlsx" else ods_parts(sheets))
    layers = {"POINTS": f"{path}|layername=Control", "OBSERVATIONS": f"{path}|layername=Readings"}
    assert_right(run("adjust", ANGLE_UNIT=0, **layers))


def test_numeric_ids_match_their_points(run):
    marks = [dict(zip(POINTS[0], row)) for row in POINTS[1:]]
    numbers = {"007": 7.0, "12": 12.0, "Kříž": 1e3}
    sights = [dict(zip(SIGHTS[0], [numbers.get(cell, cell) for cell in row])) for row in SIGHTS[1:]]
    sights = [{**row, "sigma": 3.0} for row in sights]
    layers = {"POINTS": make_layer("Marks", marks), "OBSERVATIONS": make_layer("Sights", sights)}
    assert_right(run("adjust", ANGLE_UNIT=0, **layers), "1000")


def test_one_row_a_sight_with_angles_that_describe_themselves(run):
    marks = [dict(zip(POINTS[0], row)) for row in POINTS[1:]]
    sights = [
        {"From": "007", "To": "12", "Hz": "10°30'00\"", "HD": None},
        {"From": "007", "To": "Kříž", "Hz": "100-30-00", "HD": "40,1250"},
    ]
    outputs = run(
        "adjust",
        POINTS=make_layer("Marks", marks, points=True),
        OBSERVATIONS=make_layer("Sights", sights),
        INSTRUMENTS=make_layer("Kit", [{"sigma_direction": 2.0, "sigma_distance": 2.0}]),
        ANGLE_UNIT=2,
    )
    assert_right(outputs)


def test_a_point_list_without_a_header(run, tmp_path):
    paths = files(tmp_path, lambda rows: text(rows[rows is POINTS :]).encode())
    sights, source = str(paths["OBSERVATIONS"]), f"{paths['POINTS'].as_uri()}?type=csv"
    with pytest.raises(QgsProcessingException, match="no header"):
        run("adjust", POINTS=str(paths["POINTS"]), OBSERVATIONS=sights, ANGLE_UNIT=0)

    for header in ("No", "Yes"):
        marks = QgsVectorLayer(f"{source}&useHeader={header}&geomType=none", "M", "delimitedtext")
        names = ("POINTS_ID", "POINTS_EAST", "POINTS_NORTH", "POINTS_ROLE_XY")
        chosen = dict(zip(names, marks.fields().names()), ANGLE_UNIT=0, feedback=Log())
        if header == "No":
            assert_right(run("adjust", POINTS=marks, OBSERVATIONS=sights, **chosen))
        else:
            with pytest.raises(QgsProcessingException, match="first row was taken for a header"):
                run("adjust", POINTS=marks, OBSERVATIONS=sights, **chosen)


def test_an_id_that_our_csv_guarded_comes_back(run, tmp_path):
    paths = files(tmp_path, lambda rows: text(rows).replace("Kříž", "'=1+1").encode())
    assert_right(run("adjust", ANGLE_UNIT=0, **{k: str(v) for k, v in paths.items()}), "=1+1")
