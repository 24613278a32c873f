"""A small error-free survey of our own, and the untidy ways in which people save its tables."""

import math

TRUTH = {
    "A": (1000.0, 2000.0, 100.0),
    "007": (1400.0, 2050.0, 112.5),
    "1e3": (1350.25, 2400.5, 96.125),
    "12": (980.75, 2380.0, 104.25),
    "Süd": (1200.5, 1800.25, 91.5),
}
POINTS = [
    ["id", "east", "north", "height", "role_xy", "role_z"],
    ["A", *TRUTH["A"], "fixed", "fixed"],
    ["007", *TRUTH["007"], "fixed", "adjusted"],
    ["1e3", 1350.5, 2400.0, 96.0, "adjusted", "adjusted"],
    ["12", 981.0, 2380.5, 104.5, "adjusted", "adjusted"],
    ["Süd", 1200.0, 1800.5, 91.0, "adjusted", "adjusted"],
]


def _sights():
    for zero, station in enumerate(TRUTH):
        for target in TRUTH:
            if target != station:
                east, north, up = (b - a for a, b in zip(TRUTH[station], TRUTH[target]))
                gon = (math.atan2(east, north) * 200 / math.pi - 70 * zero) % 400
                yield [station, target, round(gon, 6), round(math.hypot(east, north), 5), up]


SIGHTS = list(_sights())
OBSERVATIONS = [["kind", "station", "target", "value", "sigma"]] + [
    [kind, station, target, value, sigma]
    for station, target, *values in SIGHTS
    for kind, value, sigma in zip(
        ("direction", "distance", "height_difference"), values, (10.0, 2.5, 1.5)
    )
]


def text(rows, delimiter=",", decimal=".", end="\n", cell="{}"):
    def written(value):
        plain = "" if value is None else str(value)
        return cell.format(plain if isinstance(value, str) else plain.replace(".", decimal))

    return "".join(delimiter.join(map(written, row)) + end for row in rows)


def respelled(rows, words):
    return [[words.get(value, value) for value in row] for row in rows]


def _shouted(rows):
    return [[v.upper() if isinstance(v, str) and v not in TRUTH else v for v in r] for r in rows]


def _one_row_a_sight(rows):
    if rows is POINTS:
        return rows
    header = ["From", "To", "Hz", "HD", "dH", "sigma hz", "HD sigma", "sd_dh"]
    return [header] + [[*sight, 10.0, 2.5, 1.5] for sight in SIGHTS]


def _units(rows):
    return [None, "m", "m", "[m]"] if rows is POINTS else [None, None, None, "gon/m", "cc/mm"]


def _numeric_ids(rows):
    return rows if rows is POINTS else respelled(rows, {"007": "7", "1e3": "1000", "12": "12.0"})


_SYNONYMS = {"id": "Point", "east": "Easting", "north": "N", "height": "Elevation (m)"}
_SYNONYMS.update(kind="Type", station="From", target="To", sigma="StDev", fixed="fix")
_SYNONYMS.update(direction="Hz", distance="HD", height_difference="dh")

# Each form turns the rows of a table into the bytes of a file.
FORMS = {
    "clean": lambda rows: text(rows).encode(),
    "utf-8 with a mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "windows code page": lambda rows: text(rows, ";").encode("cp1250"),
    "windows line ends": lambda rows: text(rows, end="\r\n").encode(),
    "old mac line ends": lambda rows: text(rows, end="\r").encode(),
    "no last line end": lambda rows: text(rows).rstrip().encode(),
    "semicolons": lambda rows: text(rows, ";").encode(),
    "tabs": lambda rows: text(rows, "\t").encode(),
    "spaces": lambda rows: text(rows, " ").encode(),
    "lined up": lambda rows: text(rows, " ", cell="{:>18}").encode(),
    "decimal commas": lambda rows: text(rows, ";", ",").encode(),
    "decimal commas and spaces": lambda rows: text(rows, "  ", ",").encode(),
    "quoted decimal commas": lambda rows: text(rows, ",", ",", cell='"{}"').encode(),
    "padding": lambda rows: text(rows, cell=" {} ").encode(),
    "empty rows": lambda rows: text(rows, end="\n\n,,,,\n").encode(),
    "empty columns": lambda rows: text([[None, *row, None, None] for row in rows]).encode(),
    "a title": lambda rows: ("Bridge 7, stage 2\nDate:,2024\n\n" + text(rows)).encode(),
    "comments": lambda rows: ("# Bridge\n" + text(rows) + "# checked, 2024\n").encode(),
    "a delimiter hint": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "a row of units": lambda rows: text([rows[0], _units(rows), *rows[1:]]).encode(),
    "capitals": lambda rows: text(_shouted(rows)).encode(),
    "synonyms": lambda rows: text(respelled(rows, _SYNONYMS)).encode(),
    "one row a sight": lambda rows: text(_one_row_a_sight(rows)).encode(),
    "ids turned into numbers": lambda rows: text(_numeric_ids(rows)).encode(),
}


def write_tables(folder, form="clean", points=POINTS, observations=OBSERVATIONS):
    """Gives the arguments that name the files."""
    (folder / "p.csv").write_bytes(FORMS[form](points))
    (folder / "o.csv").write_bytes(FORMS[form](observations))
    return [folder / "o.csv", "--points", folder / "p.csv", "--angles", "gon"]


def assert_true_coordinates(points):
    found = {point["id"]: (point["east"], point["north"], point["height"]) for point in points}
    assert found.keys() == TRUTH.keys()
    for name, true in TRUTH.items():
        assert math.dist(found[name], true) < 2e-5, name
