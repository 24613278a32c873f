import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.small_network import assert_true_coordinates, write_tables
from trigpoint.core import Options, adjust, read_csv, write_csv, write_json
from trigpoint.core.formats import result_files, text_rows
from trigpoint.core.formats.result_table import ResultColumn, ResultTable
from trigpoint.core.formats.table_reader import read_table


def through_json(values, decimals=6):
    table = ResultTable("t", (ResultColumn("v", "", values, decimals=decimals),))
    text = "".join(result_files.json_chunks("test", {}, [table]))
    assert text.isascii()
    return [row["v"] for row in json.loads(text, parse_float=Decimal)["t"]]


@given(st.lists(st.floats(-1e9, 1e9) | st.floats()), st.integers(0, 12))
def test_numbers_are_rounded_to_their_decimals(values, decimals):
    found = through_json(np.array(values), decimals)
    assert len(found) == len(values)
    for written, value in zip(found, values):
        if not math.isfinite(value):
            assert written is None
        elif float(written) != value:
            assert (
                abs(written - Decimal(value))
                <= Decimal("0.501") / 10**decimals + abs(Decimal(value)) / 10**16
            )


def test_numbers_have_no_needless_digits():
    values = np.array([0, -1e-9, 0.99999999, -12.5, 10_000.0001, 100_000_000])
    expected = ["0.0", "0.0", "1.0", "-12.5", "10000.0001", "100000000.0"]
    assert list(map(str, through_json(values))) == expected


def test_other_cells_across_chunks(monkeypatch):
    monkeypatch.setattr(text_rows, "CHUNK_ROWS", 3)
    monkeypatch.setattr(text_rows, "MOST_COLUMN_BYTES", 20)
    texts = ["a", None, 'é"\n\0', "x" * 50, "", "a", "b"]
    assert through_json(np.array(texts, dtype=object)) == texts
    assert through_json(np.arange(-3, 4)) == list(range(-3, 4))
    assert through_json(np.array([True, False])) == [True, False]


@pytest.fixture
def network(tmp_path):
    write_tables(tmp_path)
    return read_csv(tmp_path / "o.csv", tmp_path / "p.csv", angles="gon")


def test_json_and_csv_hold_the_same(network, tmp_path):
    result = adjust(network)
    write_json(result, tmp_path / "r.json")
    write_csv(result, tmp_path / "r")
    found = json.loads((tmp_path / "r.json").read_text())
    assert (found["format"], found["version"], found["units"]["points"]["sigma_east"]) == (
        "trigpoint-result",
        1,
        "mm",
    )
    assert_true_coordinates(found["points"])
    for name, column in (("points", "north"), ("observations", "redundancy")):
        cells = read_table(tmp_path / "r" / f"{name}.csv", name).columns
        assert list(cells) == list(found[name][0])
        assert list(map(float, cells[column])) == [row[column] for row in found[name]]
    assert f"\ndof,{found['summary']['dof']}\n" in (tmp_path / "r" / "summary.csv").read_text()


def test_a_new_result_removes_only_the_old_ones_own_tables(network, tmp_path):
    folder = tmp_path / "r"
    write_csv(adjust(network, Options(pairs=[("A", "12")])), folder)
    (folder / "blunders.csv").write_text("mine")
    assert (folder / "pairs.csv").exists()
    write_csv(adjust(network), folder)
    assert not (folder / "pairs.csv").exists() and (folder / "blunders.csv").read_text() == "mine"


def test_an_interrupted_folder_keeps_every_old_file(network, tmp_path):
    folder = tmp_path / "r"
    write_csv(adjust(network), folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}

    def interrupt(_, stage):
        if "observations" in stage:
            raise KeyboardInterrupt

    result = adjust(network, Options(confidence=0.5))
    with pytest.raises(KeyboardInterrupt):
        result_files.write_folder(result, result_files.all_tables(result), folder, interrupt)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
