import sys
import tracemalloc

import numpy as np
import pytest
from support import instrument_files as files
from support.instrument_files import codes, saved, values
from trigpoint.core import InputError, Kind
from trigpoint.core.field import ImportSettings, import_files, write_import
from trigpoint.core.formats import limits

SURVEY = files.survey(rounds=1)[:3]
LEVEL = [("P", 10.0), ("1", 11.2), ("2", 10.7), ("Q", 12.5)]
FILES = {
    "gsi": files.gsi(SURVEY),
    "gsi code": files.gsi(SURVEY, 8, "dms", "0", "code 2"),
    "level": files.level_line(LEVEL, "BFFB") + files.level_line(LEVEL[::-1]),
    "sdr33": files.sdr(SURVEY),
    "sdr2x": files.sdr(SURVEY, narrow=True),
    "rw5": files.rw5(SURVEY).replace(",--mark", ""),
    "jobxml": files.jobxml(SURVEY),
}
PIECES = (
    b"0 9 - + . , nan inf 1e308 1e-320 -0 99999999 00000000 < > & \0 \xff \xc3\xa9 \n * A".split(
        b" "
    )
)


def mutated(data, random):
    for _ in range(random.integers(1, 6)):
        at, lines = int(random.integers(len(data) + 1)), data.split(b"\n")
        piece, one, other = (
            PIECES[random.integers(len(PIECES))],
            *random.integers(len(lines), size=2),
        )
        choice = random.integers(6)
        if choice < 3:
            data = data[:at] + piece + data[at + len(piece) :]
        elif choice == 3:
            data = data[:at] + piece + data[at + int(random.integers(20)) :]
        else:
            lines[one : one + 1] = [lines[other], lines[one]] if choice == 4 else []
            data = b"\n".join(lines)
    return data


def fuzz(folder, name, seeds):
    outcomes = set()
    for seed in seeds:
        path = saved(folder, mutated(FILES[name].encode(), np.random.default_rng(seed)))
        try:
            imported = import_files(
                path, ImportSettings(merge_proposed=seed % 2, plan=seed % 5 == 0)
            )
        except InputError:
            outcomes.add("refused")
            continue
        rows = imported.network.observations
        assert np.isfinite(rows.value).all() and (rows.sigma > 0).all(), seed
        assert np.isfinite(rows.sigma).all(), seed
        outcomes.add("imported")
    return outcomes


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_fuzzing_gives_results_or_our_own_errors(tmp_path, name):
    assert fuzz(tmp_path, name, range(120)) == {"imported", "refused"}


@pytest.mark.parametrize("name", ["gsi", "gsi code", "sdr33", "sdr2x", "rw5"])
def test_a_file_cut_off_in_a_record_says_so_and_gives_no_short_number(tmp_path, name):
    text = FILES[name].rstrip()
    whole = values(import_files(saved(tmp_path, FILES[name])), Kind.SLOPE_DISTANCE)
    for end in range(text.rindex("\n") + 2, len(text), 3):
        imported = import_files(saved(tmp_path, text[:end]))
        assert "cut_off" in codes(imported), text[end - 30 : end]
        assert values(imported, Kind.SLOPE_DISTANCE) == pytest.approx(whole)


@pytest.mark.parametrize(
    "text, message",
    [
        (FILES["jobxml"][:-200], "cut off in mid-record"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><JOBFile>&e;</JOBFile>', "entity 'e' is refused"),
        ("<JOBFile>" + "<a>" * 100, "nested deeper"),
        (FILES["gsi"] + "1" * (limits.MOST_LINE_CHARACTERS + 1), "longer than the limit"),
        ("", "is empty"),
        ("id,east,north\nA,1,2\n", "not an instrument file"),
        (FILES["gsi"].replace("84..06+00", "84..06+", 2), "line 1: .* depend on it"),
        (FILES["rw5"].replace("HI1.6", "HI1.b", 1), "line 5: .* depend on it"),
    ],
    ids=lambda each: each[:12],
)
def test_refusals_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        import_files(saved(tmp_path, text))


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        import_files(saved(tmp_path, FILES["gsi"]))


def test_a_failed_write_leaves_every_old_table(tmp_path):
    write_import(import_files(saved(tmp_path, FILES["gsi"])), tmp_path / "out")
    old = (tmp_path / "out/points.csv").read_bytes()
    (tmp_path / "out/import.txt").unlink()
    (tmp_path / "out/import.txt").mkdir()
    with pytest.raises(InputError):
        write_import(import_files(saved(tmp_path, FILES["level"])), tmp_path / "out")
    assert (tmp_path / "out/points.csv").read_bytes() == old


def long_job(name, stations):
    """A zigzag traverse with side shots, or as many level lines."""
    if name == "level":
        chains = ([(f"BM{n}", 0), ("1", 1), ("2", 2), (f"BM{n + 1}", 1)] for n in range(stations))
        return "".join(files.level_line(chain, "BFFB") for chain in chains)
    truth = {f"{n}": (80.0 * n, 50.0 * (n % 2), 10.0) for n in range(stations + 2)}
    truth |= {f"s{n}": (80.0 * n, 90.0, 12.0) for n in range(stations + 2)}
    sights = {f"{n}": [f"{n - 1}", f"{n + 1}", f"s{n}"] for n in range(1, stations + 1)}
    survey = files.survey(truth, 1, sights)
    writers = {"gsi": files.gsi, "sdr33": files.sdr, "rw5": files.rw5}
    return files.jobxml(survey) if name == "jobxml" else writers[name](survey, truth=truth)


def cost(path):
    """Calls stand for time, which a busy machine would blur."""
    calls = [0]

    def count(*_):
        calls[0] += 1

    tracemalloc.start()
    sys.setprofile(count)
    try:
        import_files(path)
        return calls[0], tracemalloc.get_traced_memory()[1] - limits.BLOCK_BYTES
    finally:
        sys.setprofile(None)
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["gsi", "level", "sdr33", "rw5", "jobxml"])
def test_ten_times_the_file_costs_ten_times_the_calls(tmp_path, name):
    small, large = (saved(tmp_path, long_job(name, n), f"{n}.txt") for n in (10, 100))
    import_files(small)
    (few, _), (many, memory) = cost(small), cost(large)
    assert many < 11 * few and memory < 30 * large.stat().st_size
