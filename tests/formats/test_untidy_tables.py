"""Tables as people save them give the result of a clean file, or name what is ambiguous."""

import pytest
from support.command import adjusted, refusal
from support.small_network import (
    FORMS,
    OBSERVATIONS,
    POINTS,
    assert_true_coordinates,
    respelled,
    text,
    write_tables,
)
from support.workbooks import write_workbook
from trigpoint.core.errors import InputError
from trigpoint.core.formats.network_files import read_csv
from trigpoint.core.formats.table_reader import read_table


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return adjusted(*write_tables(tmp_path_factory.mktemp("clean")))


def assert_same(result, clean):
    assert_true_coordinates(result["points"])
    for name in ("kind", "station", "target", "value", "sigma", "redundancy"):
        found, expected = ([row[name] for row in each["observations"]] for each in (result, clean))
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("form", FORMS)
def test_form(form, clean, tmp_path):
    result = adjusted(*write_tables(tmp_path, form))
    assert_same(result, clean)
    noticed = set(result["warnings"]) - set(clean["warnings"])
    assert bool(noticed) == (form in ("windows code page", "ids turned into numbers")), noticed


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_workbooks(suffix, clean, tmp_path):
    numeric = respelled(OBSERVATIONS, {"007": 7, "1e3": 1000, "12": 12})
    sheets = {"Notes": [["Bridge"]], "Points": POINTS, "Observations": [["Stage", 2], [], *numeric]}
    book = write_workbook(tmp_path / f"job{suffix}", sheets)
    assert_same(adjusted(book, "--angles", "gon"), clean)

    write_workbook(book, {"Control": POINTS, "Day 1": OBSERVATIONS})
    assert_same(adjusted(book, "--points", book, "--angles", "gon"), clean)

    write_workbook(book, {"Control": POINTS, "Day 1": OBSERVATIONS, "Day 2": OBSERVATIONS[:3]})
    assert "several sheets" in refusal("adjust", book, "--points", book, "--angles", "gon")
    assert_same(adjusted(f"{book}#Day 1", "--points", book, "--angles", "gon"), clean)


def test_special_cells_of_a_workbook(tmp_path):
    row = [('s="1"', "<v>45443</v>"), ('s="2"', "<v>5.15625</v>"), ("", "<f>A1</f>")]
    row += [('t="inlineStr"', "<is><r><t>a</t></r><r><t>b</t></r></is>"), ('t="b"', "<v>1</v>")]
    xlsx = write_workbook(tmp_path / "a.xlsx", {"a": [list("abcde"), row]})
    expected = ["2024-05-31T00:00:00", "123:45:00", "#formula without a value", "ab", True]
    assert [column[0] for column in read_table(xlsx).columns.values()] == expected

    row = [('office:value-type="float" office:value="2" table:number-columns-repeated="2"', "")]
    row += [("", "<office:annotation><text:p>no</text:p></office:annotation><text:p>a</text:p>")]
    ods = write_workbook(tmp_path / "a.ods", {"a": [list("abc"), row]})
    assert read_table(ods).columns == {"a": [2], "b": [2], "c": ["a"]}


def test_x_and_y_are_never_guessed(clean, tmp_path):
    words = write_tables(tmp_path, points=respelled(POINTS, {"east": "Y", "north": "X"}))
    assert "'X' and 'Y' are ambiguous" in refusal("adjust", *words)
    assert_same(adjusted(*words, "--column", "east=Y", "--column", "points.north=x"), clean)


@pytest.mark.parametrize("form", ["clean", "spaces", "decimal commas", "a title"])
def test_a_point_list_without_a_header(form, clean, tmp_path):
    points = [[name, north, east, up, "iron pin"] for name, east, north, up, *_ in POINTS[1:]]
    words = write_tables(tmp_path, form, points=points)
    assert "has no header" in refusal("adjust", *words)
    result = adjusted(*words, "--point-columns", "PNEZD", "--fix", "A", "007")
    assert_true_coordinates(result["points"])
    assert result["points"][0]["code"] == "iron pin"


@pytest.mark.parametrize(
    ("name", "page"), [("Kříž", "cp1250"), ("В1", "cp1251"), ("Sør", "cp1252")]
)
def test_an_id_that_differs_between_code_pages_needs_the_encoding(name, page, tmp_path):
    words = write_tables(tmp_path)
    for file, rows in (("p.csv", POINTS), ("o.csv", OBSERVATIONS)):
        (tmp_path / file).write_bytes(text(respelled(rows, {"Süd": name})).encode(page))
    assert "encoding is ambiguous" in refusal("adjust", *words)
    assert adjusted(*words, "--encoding", page)["points"][-1]["id"] == name


def table(tmp_path, content, kind=None):
    (tmp_path / "t.txt").write_bytes(content.encode())
    return read_table(tmp_path / "t.txt", kind)


@pytest.mark.parametrize(
    "content",
    [
        "id  east  north  height  role\nA   1.0   2.0            fixed\nB                3.0\n",
        "id east north height role\nA 1.0 2.0  fixed\nB   3.0 \n",
        "id\teast\tnorth\theight\trole\nA\t1.0\t2.0\t\tfixed\nB\t\t\t3.0\n",
    ],
)
def test_empty_cells_between_spaces_stay_in_their_columns(content, tmp_path):
    found = table(tmp_path, content, "points").columns
    assert (found["east"], found["height"], found["role"]) == (
        ["1.0", ""],
        ["", "3.0"],
        ["fixed", ""],
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from to hz sd\nA B 12.3456 100.123\nA C 250.5\nA D 1.5 3\n", "line 3: .* ambiguous"),
        ("from,to,dh\nA,B,1.5\nA,C,2,5\n", "line 3: .* decimal commas are ambiguous"),
        ("from,to,dh,sigma\nA,B,1.5,1\nA,C,2", "line 3: the file is cut off"),
        ('from,to,dh\nA,B,1\n"A,C,2\nA,D,3\n', "line 3: a quote is not closed"),
        ('from,to,dh\nA,B,1\n",C,2\n",D,3\n', "line 3: a quote is not closed"),
        ("\n \n", "is empty"),
    ],
)
def test_damage_is_named(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        table(tmp_path, content, "observations")


def test_a_last_number_that_may_be_cut_off_is_noted(tmp_path):
    assert "cut off" in table(tmp_path, "from,to,dh\nA,B,1.234\nA,C,2.345\nA,D,3.4").notes[0]
    assert not table(tmp_path, "from,to,dh\nA,B,1.234\nA,C,2.345\nA,D,3.456").notes


def test_lines_are_counted_through_cells_of_several_lines(tmp_path):
    assert list(table(tmp_path, 'id,h,code\nA,1,"a\nb"\n\nB,2,c\n', "points").lines) == [2, 5]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("x,y\n1,5\n2,7\n", {"x": ["1", "2"], "y": ["5", "7"]}),
        ("x\n1,5\n2,7\n", {"x": ["1,5", "2,7"]}),
        ("Series of 2024\n\nx y\n1,5 2\n2,7 3\n", {"x": ["1,5", "2,7"], "y": ["2", "3"]}),
        ("1.5\n2.5\n", {"column 1": ["1.5", "2.5"]}),
        ("k,v\na,1\nb,c\nd,2\ne,3\n", {"k": list("abde"), "v": list("1c23")}),
    ],
)
def test_tables_with_other_headings(content, columns, tmp_path):
    assert table(tmp_path, content).columns == columns


SIGHTS = "kind,station,target,value,sigma,setup,length\n"


@pytest.mark.parametrize("other", ["distance,A,C,99.5,2,,", "distance,A,C,99,5,2,,"])
def test_a_decimal_comma_between_commas_cannot_hide_in_empty_columns(other, tmp_path):
    (tmp_path / "a.csv").write_text(f"{SIGHTS}distance,A,B,141,421,2,,\n{other}\n")
    with pytest.raises(InputError, match=r"line 2.*decimal commas are ambiguous"):
        read_table(tmp_path / "a.csv", "observations")


def test_a_comma_may_end_every_row(tmp_path):
    (tmp_path / "a.csv").write_text(f"{SIGHTS}distance,A,B,141,2,,,\ndistance,A,C,99.5,2,,,\n")
    assert read_table(tmp_path / "a.csv", "observations").columns["value"] == ["141", "99.5"]


@pytest.mark.parametrize("target", ["B", "1.2"])
def test_angles_show_the_decimal_mark_of_the_distances_in_their_column(target, tmp_path):
    rows = f"kind from to value\nhz A {target} 50,12345\nhd A {target} 141,421\n"
    (tmp_path / "a.txt").write_text(rows)
    assert read_csv(tmp_path / "a.txt", angles="gon").observations.value[1] == 141.421


def test_sd_is_no_reading_in_a_table_of_kinds(tmp_path):
    (tmp_path / "a.csv").write_text("kind,from,to,wert,sd\ndistance,A,B,141.421,2\n")
    assert "no column value" in refusal("adjust", tmp_path / "a.csv")


def test_an_error_names_the_columns_that_were_not_used(tmp_path):
    (tmp_path / "a.csv").write_text("id,rechts,hoch,role_xy\nA,1.0,2.0,fixed\n")
    with pytest.raises(InputError, match=r"(?s)no coordinates.*rechts"):
        read_csv(None, tmp_path / "a.csv")
