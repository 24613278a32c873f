"""The manual's pages on tables, flags and the API are true."""

import argparse
import re
import runpy

import pytest
from support.command import adjusted
from support.shared import ROOT
from trigpoint.core.cli import adjust
from trigpoint.core.formats.column_matching import match_columns
from trigpoint.core.formats.table_columns import COLUMNS, READINGS, kind_of


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_example_of_the_api(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(blocks("python-api.md", "python")[0])
    runpy.run_path("example.py")
    assert capsys.readouterr().out == blocks("python-api.md", "text")[0]


@pytest.mark.parametrize("example", [1, 2])
def test_the_examples_of_tables(example, tmp_path):
    examples = blocks("tables.md", "csv")
    for name, index in (("points", 0), ("observations", example), ("instruments", 3)):
        (tmp_path / f"{name}.csv").write_text(examples[index])
    point = adjusted(tmp_path, "--angles", "gon")["points"][2]
    found = point["east"], point["north"], point["height"]
    assert found == pytest.approx((1100, 2100, 101.25), abs=0.001, rel=0)


def test_every_column_and_flag_is_described():
    readings = {prefix + kind.label for kind in READINGS for prefix in ("", "sigma_")}
    names = {column.name for columns in COLUMNS.values() for column in columns} - readings
    assert [name for name in names if f"`{name}`" not in page("tables.md")] == []
    parser = argparse.ArgumentParser()
    adjust.configure(parser)
    flags = set(re.findall(r"--[a-z-]+[a-z]", parser.format_help()))
    assert [flag for flag in flags if flag not in page("command-line.md")] == []


@pytest.mark.parametrize("table", ["points", "observations"])
def test_the_listed_synonyms_are_read(table):
    section = page("tables.md").split(f"## {table.title()}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \| .* \| (`.*`) \|$", section, re.MULTILINE)
    assert rows
    for ours, theirs in rows:
        for word in re.findall("`(.*?)`", theirs):
            found = match_columns(table, [word, "kind", "value"][: 1 + 2 * (word == "sd")])
            meanings = {name for name in found if found[name] == word}
            meanings.add(getattr(kind_of(word), "label", None))
            assert meanings & set(re.findall("`(.*?)`", ours)), word
