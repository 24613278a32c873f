"""Limits, hostile content, interrupted writes, and seeded fuzzing of every reader."""

import csv
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.small_network import FORMS, OBSERVATIONS, POINTS, write_tables
from support.workbooks import ods_parts, write_zip, xlsx_parts
from trigpoint.core import read_csv, read_gama
from trigpoint.core.errors import InputError
from trigpoint.core.formats import limits
from trigpoint.core.formats.atomic import atomic_text
from trigpoint.core.formats.result_table import ResultColumn, ResultTable
from trigpoint.core.formats.table import Table
from trigpoint.core.formats.table_reader import read_table
from trigpoint.core.formats.table_writer import write_table

GAMA = """<?xml version="1.0" encoding="utf-8"?>
<gama-local><network axes-xy="sw" angles="right-handed"><description>Ours</description>
<parameters sigma-apr="2" conf-pr="0.9" tol-abs="500" sigma-act="apriori"/>
<points-observations direction-stdev="10" distance-stdev="1 2 1">
<point id="A" x="1" y="2" z="3" fix="xyz"/> <point id="B" x="50" y="60" adj="XYz"/>
<obs from="A" from_dh="1.5"> <direction to="B" val="10-20-30"/> <distance to="B" val="76"/>
<angle bs="B" fs="C" val="30" stdev="5"/> <z-angle to="B" val="301" stdev="5" to_dh="2"/> </obs>
<height-differences> <dh from="A" to="B" val="1" dist="0.1"/> </height-differences>
<vectors> <vec from="A" to="B" dx="49" dy="58" dz="1"/>
<cov-mat dim="3" band="1"> 4 1 4 1 9 </cov-mat> </vectors>
<coordinates> <point id="C" x="5" y="6" adj="xy"/>
<cov-mat dim="2" band="0"> 4 4 </cov-mat> </coordinates>
</points-observations></network></gama-local>
"""
FOLDER = {
    "points": "id,east,north,height,role,sigma_e,sigma_n,sigma_h\nA,1,2,3,weighted,1,1,1\n"
    "7,5,6,,fixed,,,\n7,5,6,7,,,,\n",
    "observations": "id,from,to,bs,angle,hz,v,sd,sd_hz,sd_v,hi,enabled\n"
    "1,A,7.0,B,10-20-30,10,301,50,3,4,1.5,yes\n2,A,B,,,20,,60,3,,1.5,no\n",
    "instruments": "id,sigma_direction,sigma_distance,ppm\nT,3,2,2\n",
    "vectors": "id,from,to,dx,dy,dz,cxx,cxy,cyy,czz\nV,A,B,1,2,3,4,1,4,9\n",
    "covariances": "first,second,covariance\n1:direction,1:zenith,2\nV:x,V:z,1\n",
    "settings": "setting,value\nversion,1\nangle_unit,gon\nconfidence,0.9\n",
}
SEEDS = range(150)
TROUBLE = ["", "nan", "-1", "0", "1e308", "1e-320", "9" * 400, '"', "<", "&", ",", ";", "\n", " "]
TROUBLE += ["\0", "é", "#", "A", "7", "1,234", "1-2-3", "x", "NULL", "99999999", "²"]


def mutated(content, rng):
    """Words replaced, swapped or repeated, or the end cut off."""
    words = re.split(r"([\w.+-]+)", content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(words)), rng.choice(words)
        words[at] = rng.choice([rng.choice(TROUBLE), rng.choice(TROUBLE), other, words[at] * 2])
    content = "".join(words)
    return content[: rng.randrange(len(content))] if rng.random() < 0.1 else content


def damaged(data, rng):
    at = rng.randrange(len(data) + 1)
    return data[:at] + rng.randbytes(2) + data[at + 2 :] if rng.random() < 0.15 else data


def fuzz_gama(folder, rng):
    (folder / "a.gkf").write_bytes(damaged(mutated(GAMA, rng).encode(), rng))
    return read_gama(folder / "a.gkf")


def fuzz_folder(folder, rng):
    victim = rng.choice(list(FOLDER))
    for name, content in FOLDER.items():
        (folder / f"{name}.csv").write_bytes(
            (mutated(content, rng) if name == victim else content).encode()
        )
    return read_csv(folder)


def fuzz_text(folder, rng):
    form = rng.choice(list(FORMS))
    write_tables(folder, form, observations=OBSERVATIONS[:7])
    victim = folder / rng.choice(["p.csv", "o.csv"])
    content = mutated(victim.read_bytes().decode("latin-1"), rng)
    victim.write_bytes(damaged(content.encode("latin-1"), rng))
    read_table(victim)
    return read_csv(folder / "o.csv", folder / "p.csv", angles="gon")


def fuzz_workbook(folder, rng):
    parts = rng.choice([xlsx_parts, ods_parts])({"points": POINTS[:3], "day": OBSERVATIONS[:3]})
    victim = rng.choice(list(parts))
    book = write_zip(folder / "a.xlsx", {**parts, victim: mutated(parts[victim], rng)})
    book.write_bytes(damaged(book.read_bytes(), rng))
    return read_csv(book, angles="gon")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fuzz", [fuzz_gama, fuzz_folder, fuzz_text, fuzz_workbook])
def test_damaged_files_give_a_sound_network_or_our_own_error(fuzz, tmp_path, seeds=SEEDS):
    read = 0
    for seed in seeds:
        try:
            network = fuzz(tmp_path, random.Random(seed))
        except InputError:
            continue
        rows, read = network.observations, read + 1
        assert not (np.isinf(rows.value) | np.isinf(rows.sigma) | (rows.sigma <= 0)).any(), seed
        assert ((rows.station >= 0) & (rows.station < len(network.points))).all(), seed
        assert (np.abs(network.correlations.coefficient) < 1).all(), seed
    assert 0 < read < len(seeds)


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "other.txt"'])
def test_entities_are_refused(entity, tmp_path):
    (tmp_path / "a.gkf").write_text(f"<!DOCTYPE gama-local [<!ENTITY a {entity}>]><gama-local/>")
    with pytest.raises(InputError, match="entity 'a' is refused"):
        read_gama(tmp_path / "a.gkf")


def test_a_document_type_is_not_fetched(tmp_path):
    (tmp_path / "own.dtd").write_text('<!ATTLIST point z CDATA "5">')
    declared = GAMA.replace(
        "<gama-local>", f'<!DOCTYPE gama-local SYSTEM "{tmp_path}/own.dtd"><gama-local>'
    )
    (tmp_path / "a.gkf").write_text(declared)
    assert np.isnan(read_gama(tmp_path / "a.gkf").points.height[1])


def test_a_gama_file_that_is_cut_off_says_so(tmp_path):
    for length in range(60, len(GAMA) - 2, 37):
        (tmp_path / "a.gkf").write_text(GAMA[:length])
        with pytest.raises(InputError, match="cut off"):
            read_gama(tmp_path / "a.gkf")


def test_limits(tmp_path, monkeypatch):
    path = tmp_path / "a"
    monkeypatch.setattr(limits, "MOST_TAG_BYTES", 2**20)
    for reader, content, message in (
        (read_table, "a,b\n" + "1" * 2**21, "line 2: the line is longer than the limit"),
        (read_table, "1," * 2000 + "\n", "limit of 1024 columns"),
        (read_table, "id,h" + ",a" * 1000 + "\n" + "1,2\n" * 9000, "nearly empty"),
        (read_gama, '<gama-local a="' + "1" * 2**22, "longer than the limit"),
    ):
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            reader(path)
    repeated = 'office:value-type="float" office:value="1"', ""
    rows = ods_parts({"a": [[repeated]]})["content.xml"]
    for content, message in (
        ("<a>" * 100, "nested deeper"),
        (" " * 2**25, "unpacks to more"),
        (rows.replace("-row>", '-row table:number-rows-repeated="999999999">', 1), "repeats cells"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(write_zip(path, {"content.xml": content}))
    monkeypatch.setattr(limits, "MOST_BYTES", 10)
    for reader in (read_table, read_gama):
        with pytest.raises(InputError, match="larger than the limit"):
            reader(path)


@pytest.mark.parametrize("of_results", [False, True])
def test_formulas_stay_text_and_come_back_unchanged(of_results, tmp_path):
    ids = [
        "=1+1",
        "+A1",
        "-2",
        "@x",
        "'=1",
        "'a",
        '="007"',
        "a,b",
        'a"b',
        "a;=1",
        "#5",
        "# 5",
        "007",
    ]
    table = Table("t", {"id": ids, "h": [-1.5] * len(ids)}, range(len(ids)))
    if of_results:
        columns = np.array(ids, dtype=object), np.full(len(ids), -1.5)
        table = ResultTable("t", tuple(map(ResultColumn, ("id", "h"), ("", ""), columns)))
    write_table(table, tmp_path / "t.csv")
    with open(tmp_path / "t.csv", newline="") as stream:
        rows = list(csv.reader(stream))[1:]
    assert all(name[0] not in "=+-@" and height == "-1.5" for name, height in rows)
    assert read_table(tmp_path / "t.csv", "points").columns["id"] == ids


@given(st.lists(st.text("ab1 ,;'\"=#|\té.-", min_size=1).map(str.strip).filter(bool), min_size=1))
def test_any_ids_come_back(tmp_path_factory, ids):
    path = tmp_path_factory.getbasetemp() / "ids.csv"
    write_table(Table("t", {"id": ids, "height": [1.0] * len(ids)}, range(len(ids))), path)
    assert read_table(path, "points").columns["id"] == ids


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_text(tmp_path / "a") as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
