"""The zip against the rules of the official plugin repository."""

import configparser
import json
import re
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import pytest
from support.source import build_zip

LARGEST_UPLOAD = 20_000_000
REQUIRED = ("name", "description", "about", "version", "qgisMinimumVersion", "author")
PLAIN_FILES = {".py", ".txt", ".md", ".svg", ".png", ".csv", ".html", ".css", ".js", ".gkf", ".gsi"}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build_zip(tmp_path_factory.mktemp("dist"))) as opened:
        yield opened


def test_it_is_one_folder_of_plain_files(archive):
    paths = [PurePosixPath(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {"trigpoint"}
    assert {"LICENSE", "metadata.txt", "__init__.py"} <= {path.parts[1] for path in paths}
    assert [path.name for path in paths if path.suffix.lower() not in PLAIN_FILES] == ["LICENSE"]
    parts = {part for path in paths for part in path.parts}
    assert not [part for part in parts if re.match(r"\.|__pycache__|__MACOSX|tests$", part)]
    assert not any(entry.external_attr >> 16 & 0o111 for entry in archive.infolist())
    assert sum(entry.compress_size for entry in archive.infolist()) < LARGEST_UPLOAD


def test_its_metadata_is_whole(archive):
    parser = configparser.ConfigParser()  # which, as in QGIS, refuses a bare %
    parser.read_string(archive.read("trigpoint/metadata.txt").decode("utf-8"))
    metadata = {name.lower(): value for name, value in parser.items("general")}
    assert all(metadata.get(name.lower()) for name in REQUIRED)
    assert (metadata["qgisminimumversion"], metadata["qgismaximumversion"]) == ("3.22", "4.99")
    assert metadata["hasprocessingprovider"] == "yes"
    assert "supportsqt6" not in metadata
    assert f"trigpoint/{metadata['icon']}" in archive.namelist()
    assert b"GNU GENERAL PUBLIC LICENSE" in archive.read("trigpoint/LICENSE")


def test_bandit_finds_nothing_in_it(archive, tmp_path):
    pytest.importorskip("bandit")
    archive.extractall(tmp_path)
    flags = ["--quiet", "--ignore-nosec", "--format", "json", "--recursive"]
    run = subprocess.run([sys.executable, "-m", "bandit", *flags, tmp_path], capture_output=True)
    report = json.loads(run.stdout[run.stdout.index(b"{") :])
    assert report["metrics"]["_totals"]["loc"] > 1000
    found = [(each["filename"], each["issue_text"]) for each in report["results"]]
    assert (found, report["errors"]) == ([], [])
