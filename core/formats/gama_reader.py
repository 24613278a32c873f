"""A gama-local XML file to a network."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import Faults, InputError, Problem, listing
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, IS_LENGTH, Kind
from ..network.model import Correlations, Network, Observations
from ..network.units import ARCSECOND, CC, MILLIMETRE, Units
from ..progress import Callback, Progress
from . import cells, limits
from .gama_axes import AXES, COMPASS, IS_HORIZONTAL_ANGLE, TAKES_HEIGHTS
from .gama_parser import Band, GamaParser, Settings
from .gama_points import merged_points
from .table import Table

_ANGLE_DEFAULTS = {
    "direction-stdev": Kind.DIRECTION,
    "angle-stdev": Kind.ANGLE,
    "zenith-angle-stdev": Kind.ZENITH,
    "azimuth-stdev": Kind.AZIMUTH,
}
_PARAMETERS = {"sigma-apr", "conf-pr", "tol-abs", "sigma-act"}
# These steer only Gama's solver and its printout, so nothing is lost without them.
_PARAMETERS |= {"algorithm", "cov-band", "language", "encoding", "angular", "angles"}

Rows = dict[str, np.ndarray]


def read_gama(path: str | Path, progress: Callback | None = None) -> Network:
    """Read a network in the XML format of GNU Gama's gama-local. Its computation is plane."""
    name = Path(path).name
    with limits.opened(path) as stream:
        return _network(limits.blocks(stream, name, Progress(progress)), name)


def _network(blocks: Iterable[bytes], name: str) -> Network:
    faults, source = Faults(), f"{name}, line"
    file = GamaParser(name, faults)
    elements, rows = file.read(blocks)
    if file.network is None:
        raise InputError(f"{name} holds no <network>. Give the input file of gama-local.")
    axes = _choice(file, file.network, "axes-xy", AXES)
    clockwise = _choice(file, file.network, "angles", ("left-handed", "right-handed"))[0] == "l"
    scale = _choice(file, file.parameters, "sigma-act", ("aposteriori", "apriori"))
    confidence = _parameter(file, "conf-pr", 0.95, below=1)
    limit = _parameter(file, "tol-abs", 1000.0) * MILLIMETRE

    _inherit_from_clusters(file, rows)
    _check_ends(rows, source, faults)
    sigma, correlations = _precisions(file, rows)
    points, row_of_code, problems = merged_points(
        elements, list(file.point_codes), axes, source, faults
    )
    faults.raise_if_any()

    sign = _turn(rows, axes, clockwise)
    first, second, coefficient = correlations
    in_degrees = rows["in_degrees"][IS_ANGULAR[rows["kind"]]]
    order = _east_first(rows["kind"], axes)
    observations = _observations(rows, sigma, row_of_code, order, source)
    return Network(
        points,
        observations,
        Correlations(
            np.minimum(order[first], order[second]),
            np.maximum(order[first], order[second]),
            coefficient * sign[first] * sign[second],
        ),
        units=Units("dms" if len(in_degrees) and in_degrees.all() else "gon"),
        description="".join(file.description).strip(),
        problems=(*problems, *_ignored(file)),
        precision_scale=scale,
        confidence=confidence,
        misclosure_limit=limit,
    )


def _choice(file: GamaParser, settings: Settings, name: str, choices: tuple[str, ...]) -> str:
    """An attribute that takes one of a few words, of which the first is the default."""
    word = settings.attributes.get(name, "").strip().lower() or choices[0]
    if word in choices:
        return word
    file.faults.add(
        f"{file.name}, line {settings.line}",
        f"{name} {cells.quoted(word)} is unknown. Use {', '.join(choices)}.",
    )
    return choices[0]


def _numbers(file: GamaParser, name: str, words: list[str], line: int) -> np.ndarray:
    table = Table(file.name, {name: words}, [line] * len(words), decimal_mark=".")
    return cells.numbers(table, name, file.faults)


def _parameter(file: GamaParser, name: str, default: float, below: float = math.inf) -> float:
    text, line = file.parameters.attributes.get(name, ""), file.parameters.line
    value = float(_numbers(file, name, [text], line)[0])
    if value <= 0 or value >= below:
        bounds = "above 0" if below == math.inf else f"between 0 and {below:g}"
        file.faults.add(
            f"{file.name}, line {line}",
            f"{name} {cells.quoted(text)} is out of range. Give a number {bounds}.",
        )
    return value if 0 < value < below else default


def _inherit_from_clusters(file: GamaParser, rows: Rows) -> None:
    sizes = np.diff(np.array([*file.cluster_starts, len(rows["kind"])], dtype=np.intp))
    cluster = rows["cluster"] = np.repeat(np.arange(len(sizes)), sizes)
    columns = {name: [each.get(name) for each in file.clusters] for name in ("from", "from_dh")}
    table = Table(file.name, columns, file.cluster_lines, decimal_mark=".")
    inherited = file.codes(table, "from")[cluster]
    rows["station"] = np.where(rows["station"] < 0, inherited, rows["station"])
    height = cells.numbers(table, "from_dh", file.faults)[cluster]
    rows["from_dh"] = np.where(np.isnan(rows["from_dh"]), height, rows["from_dh"])


def _check_ends(rows: Rows, source: str, faults: Faults) -> None:
    angle = rows["kind"] == Kind.ANGLE
    untargeted = (rows["target"] < 0) & ~IS_COORDINATE[rows["kind"]]
    for attribute, missing in (
        ("from", (rows["station"] < 0) & ~IS_COORDINATE[rows["kind"]]),
        ("to", untargeted & ~angle),
        ("fs", untargeted & angle),
        ("bs", (rows["backsight"] < 0) & angle),
    ):
        for line in np.unique(rows["line"][missing]).tolist():
            faults.add(f"{source} {line}", f"{attribute} is missing. Name the point.")


def _precisions(file: GamaParser, rows: Rows) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Sigmas in metres and radians, and the correlations as in the file's own axes."""
    stdev = np.where(np.isnan(rows["stdev"]), _default_stdevs(file, rows), rows["stdev"])
    first, second, covariance, line = _covariances(file)
    diagonal = first == second
    for bad in np.unique(line[diagonal & (covariance <= 0)]).tolist():
        file.faults.add(
            f"{file.name}, line {bad}",
            "the cov-mat has a variance that is not positive. Check its dim and band.",
        )
    stdev[first[diagonal]] = np.sqrt(np.where(covariance > 0, covariance, np.nan)[diagonal])
    missing = ~(stdev > 0) & ~np.isnan(rows["value"])
    for band in file.bands:
        missing[band.first_row : band.first_row + band.rows] = False
    for bad in np.unique(rows["line"][missing]).tolist():
        file.faults.add(
            f"{file.name}, line {bad}",
            "the observation has no positive standard deviation. Give stdev, a cov-mat, or a "
            "default such as distance-stdev on <points-observations>.",
        )
    pairs = ~diagonal & (covariance != 0)
    first, second = first[pairs], second[pairs]
    coefficient = covariance[pairs] / (stdev[first] * stdev[second])
    for bad in np.unique(line[pairs][np.abs(coefficient) >= 1]).tolist():
        file.faults.add(
            f"{file.name}, line {bad}",
            "the cov-mat is not positive definite: it has a correlation of 1 or more. "
            "List the upper band row by row, from the diagonal.",
        )
    small_angle = np.where(rows["in_degrees"], ARCSECOND, CC)
    sigma = stdev * np.where(IS_ANGULAR[rows["kind"]], small_angle, MILLIMETRE)
    return sigma, (first, second, coefficient)


def _default_stdevs(file: GamaParser, rows: Rows) -> np.ndarray:
    kind = rows["kind"]
    by_kind = np.full((len(file.defaults), len(Kind)), np.nan)
    distance = np.tile([np.nan, 0.0, 1.0], (len(file.defaults), 1))
    for block, settings in enumerate(file.defaults):
        for name, text in settings.attributes.items():
            if name in _ANGLE_DEFAULTS:
                value = _numbers(file, name, [text], settings.line)[0]
                by_kind[block, _ANGLE_DEFAULTS[name]] = value
            elif name != "distance-stdev":
                file.ignore("points-observations", [name])
            elif len(words := text.split()) <= 3:
                distance[block, : len(words)] = _numbers(file, name, words, settings.line)
            else:
                file.faults.add(
                    f"{file.name}, line {settings.line}",
                    f"{name} {cells.quoted(text)} has too many numbers. Give a, b and c at most.",
                )
    blocks = np.array(file.cluster_defaults, dtype=np.intp)[rows["cluster"]]
    stdev = by_kind[blocks, kind]
    lengths, levelled = IS_LENGTH[kind], kind == Kind.HEIGHT_DIFFERENCE
    a, b, c = distance[blocks[lengths]].T
    with np.errstate(all="ignore"):
        stdev[lengths] = a + b * (rows["value"][lengths] / 1000) ** c
        stdev[levelled] = _parameter(file, "sigma-apr", 10.0) * np.sqrt(rows["dist"][levelled])
    return np.where(np.isfinite(stdev), stdev, np.nan)


def _covariances(file: GamaParser) -> tuple[np.ndarray, ...]:
    """Both rows, the value and the line of every entry of every cov-mat."""
    words: list[str] = []
    places, starts, lines = [np.empty((2, 0), dtype=np.intp)], [0], [0]
    for band in file.bands:
        entries = "".join(band.text).split()
        width = _band_width(file, band, len(entries), repeated=starts[-1] == band.first_row + 1)
        if width is not None:
            words += entries
            places.append(_band_places(band.rows, width))
            starts.append(band.first_row + 1)
            lines.append(band.line)
    sizes = [each.shape[1] for each in places]
    first, second = np.concatenate(places, axis=1) + np.repeat(starts, sizes) - 1
    line = np.repeat(lines, sizes)
    table = Table(file.name, {"cov-mat": words}, line.tolist(), decimal_mark=".")
    values = cells.numbers(table, "cov-mat", file.faults)
    if not file.faults:
        cells.complain(table, "cov-mat", np.isnan(values), file.faults, "is not a number.")
    return first, second, values, line


def _band_width(file: GamaParser, band: Band, entries: int, repeated: bool) -> int | None:
    dim, width = (band.attributes.get(name, "").strip() for name in ("dim", "band"))
    if not all(text.isascii() and text.isdigit() and len(text) < 12 for text in (dim, width)):
        fault = f"has dim {cells.quoted(dim)} and band {cells.quoted(width)}. Give whole numbers."
    elif int(dim) != band.rows:
        fault = f"has dim {dim}, but {band.rows} observations stand before it. Make them agree."
    elif repeated and band.rows:
        fault = "is the second of its cluster. Keep one."
    else:
        reach = min(int(width), max(band.rows - 1, 0))
        needed = band.rows * (reach + 1) - reach * (reach + 1) // 2
        if entries == needed:
            return reach
        fault = f"has {entries} numbers, but dim {dim} and band {width} need {needed}. Correct it."
    file.faults.add(f"{file.name}, line {band.line}", f"the cov-mat {fault}")
    return None


@lru_cache(maxsize=8)
def _band_places(dim: int, width: int) -> np.ndarray:
    first = np.repeat(np.arange(dim), width + 1)
    second = first + np.tile(np.arange(width + 1), dim)
    return np.stack([first, second])[:, second < dim]


def _turn(rows: Rows, axes: str, clockwise: bool) -> np.ndarray:
    """Make values east, north, clockwise and face one. Gives the sign that each row took."""
    kind, value = rows["kind"], rows["value"]
    signs = np.ones(len(Kind))
    signs[IS_HORIZONTAL_ANGLE] = 1 if clockwise else -1
    for axis, letter in enumerate(axes):
        signs[[Kind.VECTOR_EAST + axis, Kind.EAST + axis]] = COMPASS[letter][1]
    sign = signs[kind]
    sign[(kind == Kind.ZENITH) & (value > math.pi)] = -1
    value *= sign
    value[IS_ANGULAR[kind]] %= math.tau
    value += 0.0
    return sign


def _east_first(kind: np.ndarray, axes: str) -> np.ndarray:
    """The order that puts east before north. It swaps neighbours, so it is its own inverse."""
    order = np.arange(len(kind))
    if axes[0] in "ns":
        x = np.flatnonzero((kind == Kind.VECTOR_EAST) | (kind == Kind.EAST))
        order[x], order[x + 1] = x + 1, x
    return order


def _observations(
    rows: Rows, sigma: np.ndarray, row_of_code: np.ndarray, order: np.ndarray, source: str
) -> Observations:
    kind, cluster = rows["kind"], rows["cluster"]
    row_of_code = np.append(row_of_code, -1)
    directed = kind == Kind.DIRECTION
    sets, set_of_row = np.unique(cluster[directed], return_inverse=True)
    setup = np.full(len(kind), "", dtype=object)
    setup[directed] = np.array([str(n + 1) for n in range(len(sets))], dtype=object)[set_of_row]
    columns = {
        "station": row_of_code[rows["station"]],
        "target": row_of_code[rows["target"]],
        "backsight": row_of_code[rows["backsight"]],
        "value": rows["value"][order],
        "sigma": sigma[order],
        "setup": setup,
        "line": rows["line"],
    }
    for name, attribute in (("instrument_height", "from_dh"), ("target_height", "to_dh")):
        given = TAKES_HEIGHTS[kind] & ~np.isnan(rows[attribute])
        if given.any():
            columns[name] = np.where(given, rows[attribute], 0.0)
    if (levelled := (kind == Kind.HEIGHT_DIFFERENCE) & (rows["dist"] > 0)).any():
        columns["length"] = np.where(levelled, rows["dist"] * 1000, np.nan)
    if rows["id"].any():
        columns["id"] = rows["id"]
    for values in columns.values():
        values.flags.writeable = False  # so that the network need not copy it
    return Observations(kind, source=np.array(source, dtype=object), **columns)


def _ignored(file: GamaParser) -> list[Problem]:
    if file.network is not None:
        file.ignore("network", file.network.attributes.keys() - {"axes-xy", "angles", "epoch"})
    file.ignore("parameters", file.parameters.attributes.keys() - _PARAMETERS)
    if not file.ignored:
        return []
    message = f"These attributes in {file.name} were ignored: {listing(file.ignored)}."
    return [Problem("ignored_attributes", message)]
