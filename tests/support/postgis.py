"""A private PostgreSQL cluster with PostGIS, which listens only on a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

INSTALLED = sorted(
    found.parents[1].name for found in Path("/usr/share/postgresql").glob("*/*/postgis.control")
)
PROGRAMS = Path("/usr/lib/postgresql", *INSTALLED[-1:], "bin")
needs_postgis = pytest.mark.skipif(
    not (PROGRAMS / "initdb").exists(), reason="PostgreSQL with PostGIS is not installed"
)
OWNER = "surveyor"


@dataclass(frozen=True)
class Cluster:
    folder: Path

    def sql(self, statements):
        """Run statements as the owner, and return the rows as lists of text."""
        flags = ["-h", self.folder, "-p", "5432", "-U", OWNER, "-d", "postgres", "-XAtq"]
        command = [PROGRAMS / "psql", *flags, "-v", "ON_ERROR_STOP=1", "-c", statements]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        return [line.split("|") for line in done.stdout.splitlines()]

    def uri(self, table, geometry="", user=OWNER):
        """The source of a layer whose key is the column `fid`."""
        connection = f"dbname='postgres' host='{self.folder}' port=5432 user='{user}'"
        column = f" ({geometry})" if geometry else ""
        return f'{connection} sslmode=disable key=\'fid\' table="public"."{table}"{column}'


@contextmanager
def running_cluster():
    # PostgreSQL refuses to run as root, so there it runs as the account that Debian made for it.
    account = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name:
        folder, data = Path(name), Path(name, "data")
        if account:
            shutil.chown(folder, **account)

        def run(program, *arguments):
            command = [PROGRAMS / program, "-D", data, *arguments]
            subprocess.run(command, check=True, cwd=folder, stdout=subprocess.DEVNULL, **account)

        run("initdb", "-U", OWNER, "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        options = f"-k {folder} -p 5432 -c listen_addresses='' -c fsync=off"
        run("pg_ctl", "-o", options, "-l", folder / "log", "-w", "start")
        try:
            cluster = Cluster(folder)
            cluster.sql("CREATE EXTENSION postgis")
            yield cluster
        finally:
            run("pg_ctl", "-m", "immediate", "-w", "stop")
