"""A network to a gama-local XML file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..adjustment.options import Options
from ..errors import InputError
from ..network.kinds import IS_ANGULAR, Kind, Role
from ..network.model import Network
from ..network.units import DEGREE, GON, MILLIMETRE
from . import cells
from .atomic import atomic_text
from .gama_axes import ELEMENTS, NAMESPACE, TAKES_HEIGHTS
from .gama_clusters import FAMILIES, Clusters, clusters_of
from .gama_model import in_gama_terms

NO_LIMIT = 1000.0  # metres; Gama drops an observation whose first misclosure exceeds tol-abs

_ELEMENT_OF = {int(kind): element for element, kind in ELEMENTS.items()}
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_BREAKS = str.maketrans({"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_gama(
    network: Network, path: str | Path, options: Options | None = None
) -> tuple[str, ...]:
    """Write a file from which gama-local gets the same adjustment.

    Gives a sentence for each thing that had to change; the file's description repeats them. Ground
    observations are reduced to the grid, with the refraction and geoid height of `options`.
    Raises `InputError` for what Gama cannot hold at all.
    """
    options = options or Options()
    model = Options(refraction=options.refraction, geoid_height=options.geoid_height)
    plain, notes = in_gama_terms(network, model)
    text = _GamaText(plain, clusters_of(plain))
    with atomic_text(path) as stream:
        stream.writelines(_head(network, options, notes))
        stream.writelines(text.points())
        stream.writelines(text.clusters())
        stream.writelines(text.points_again())
        stream.write("</points-observations>\n</network>\n</gama-local>\n")
    return tuple(notes)


def _head(network: Network, options: Options, notes: list[str]) -> Iterator[str]:
    yield f'<?xml version="1.0" encoding="utf-8"?>\n<gama-local xmlns="{NAMESPACE}">\n'
    yield '<network axes-xy="ne" angles="left-handed">\n'
    if description := "\n".join(filter(None, [network.description, *notes])):
        text = _NOT_IN_XML.sub(" ", description).translate(_ESCAPES)
        yield f"<description>\n{text}\n</description>\n"
    scale = options.precision_scale or network.precision_scale
    limit = (network.misclosure_limit or NO_LIMIT) / MILLIMETRE
    yield (
        f'<parameters sigma-apr="1" conf-pr="{options.confidence or network.confidence}" '
        f'tol-abs="{limit:.15g}" sigma-act="{scale}"/>\n'
    )
    yield "<points-observations>\n"


def _attribute(text: str) -> str:
    if _NOT_IN_XML.search(text):
        raise InputError(
            f"The id {cells.quoted(text)} has a letter that XML cannot hold. Rename it."
        )
    return text.translate(_ESCAPES).translate(_BREAKS)


def _sexagesimal(radians: float) -> str:
    minutes, seconds = divmod(round(radians / DEGREE * 3600e7), 60 * 10**7)
    return f"{minutes // 60}-{minutes % 60:02}-{seconds / 1e7:010.7f}".rstrip("0").rstrip(".")


class _GamaText:
    """x is north and y is east, which is Gama's own choice."""

    def __init__(self, network: Network, clusters: Clusters) -> None:
        self.network, self.layout = network, clusters
        self.ids = [_attribute(name) for name in network.points.id.tolist()]
        self.rows = rows = network.observations.take(clusters.order)
        angular, self.in_gon = IS_ANGULAR[rows.kind], network.units.angle == "gon"
        self.stdev = rows.sigma / np.where(angular, network.units.small_angle, MILLIMETRE)
        self.value = np.where(angular, rows.value % math.tau, rows.value)

    def points(self) -> Iterator[str]:
        points = self.network.points
        roles = zip(points.role_xy.tolist(), points.role_z.tolist(), points.declared.tolist())
        for row, (plane, height, declared) in enumerate(roles):
            fix = "xy" * (plane == Role.FIXED) + "z" * (height == Role.FIXED)
            adj = {Role.ADJUSTED: "xy", Role.DATUM: "XY"}.get(plane, "")
            adj += {Role.ADJUSTED: "z", Role.DATUM: "Z"}.get(height, "")
            if declared or fix or adj:
                yield self._point(row, f' fix="{fix}"' * bool(fix) + f' adj="{adj}"' * bool(adj))

    def points_again(self) -> Iterator[str]:
        """Gama takes observed coordinates for the point's own, unless these follow them."""
        points, rows = self.network.points, self.rows
        held = np.isin([points.role_xy, points.role_z], [Role.FIXED, Role.DATUM]).any(axis=0)
        for row in np.unique(rows.station[rows.kind >= Kind.EAST]).tolist():
            if held[row]:
                yield self._point(row, "")

    def _point(self, row: int, roles: str) -> str:
        points = self.network.points
        given = zip("xyz", (points.north[row], points.east[row], points.height[row]))
        place = "".join(f' {name}="{value:.15g}"' for name, value in given if value == value)
        return f'<point id="{self.ids[row]}"{place}{roles}/>\n'

    def clusters(self) -> Iterator[str]:
        layout = self.layout
        bounds, cuts = layout.bounds.tolist(), np.searchsorted(layout.first, layout.bounds).tolist()
        for number, family in enumerate(layout.family.tolist()):
            element, start, end = FAMILIES[family], bounds[number], bounds[number + 1]
            pairs = slice(cuts[number], cuts[number + 1])
            if element == "vectors":
                yield "<vectors>\n"
                yield from map(self._vector, range(start, end, 3))
            elif element == "coordinates":
                yield "<coordinates>\n"
                yield from self._coordinates(start, end)
            else:
                yield from self._measurements(element, start, end)
            if element in ("vectors", "coordinates") or pairs.stop > pairs.start:
                yield from self._matrix(start, end, pairs)
            yield f"</{element}>\n"

    def _measurements(self, cluster: str, start: int, end: int) -> Iterator[str]:
        rows, ids = self.rows, self.ids
        kinds, stations = rows.kind[start:end].tolist(), rows.station[start:end].tolist()
        home = stations[kinds.index(Kind.DIRECTION) if Kind.DIRECTION in kinds else 0]
        yield f'<obs from="{ids[home]}">\n' if cluster == "obs" else f"<{cluster}>\n"
        for row, kind, station in zip(range(start, end), kinds, stations):
            ends = f' from="{ids[station]}"' if station != home or cluster != "obs" else ""
            if kind == Kind.ANGLE:
                ends += f' bs="{ids[rows.backsight[row]]}" fs="{ids[rows.target[row]]}"'
            else:
                ends += f' to="{ids[rows.target[row]]}"'
            measured = f'val="{self._value(row, kind)}" stdev="{self.stdev[row]:.13g}"'
            yield f"  <{_ELEMENT_OF[kind]}{ends} {measured}{self._details(row, kind)}/>\n"

    def _value(self, row: int, kind: int) -> str:
        value = float(self.value[row])
        if not IS_ANGULAR[kind]:
            return f"{value:.15g}"
        return f"{value / GON:.14g}" if self.in_gon else _sexagesimal(value)

    def _details(self, row: int, kind: int) -> str:
        rows, details = self.rows, ""
        if TAKES_HEIGHTS[kind]:
            heights = {"from_dh": rows.instrument_height[row], "to_dh": rows.target_height[row]}
            details = "".join(f' {name}="{h:.15g}"' for name, h in heights.items() if abs(h) > 0)
        elif kind == Kind.HEIGHT_DIFFERENCE and rows.length[row] > 0:
            details = f' dist="{rows.length[row] / 1000:.15g}"'
        return f'{details} extern="{_attribute(rows.id[row])}"' if rows.id[row] else details

    def _vector(self, row: int) -> str:
        ends = f'from="{self.ids[self.rows.station[row]]}" to="{self.ids[self.rows.target[row]]}"'
        dx, dy, dz = self.value[row : row + 3].tolist()
        details = self._details(row, Kind.VECTOR_NORTH)
        return f'  <vec {ends} dx="{dx:.15g}" dy="{dy:.15g}" dz="{dz:.15g}"{details}/>\n'

    def _coordinates(self, start: int, end: int) -> Iterator[str]:
        for row in range(start, end):
            point = f'  <point id="{self.ids[self.rows.station[row]]}"'
            if self.rows.kind[row] == Kind.NORTH:
                yield f'{point} x="{self.value[row]:.15g}" y="{self.value[row + 1]:.15g}"/>\n'
            elif self.rows.kind[row] == Kind.HEIGHT:
                yield f'{point} z="{self.value[row]:.15g}"/>\n'

    def _matrix(self, start: int, end: int, pairs: slice) -> Iterator[str]:
        layout, size = self.layout, end - start
        first, second = layout.first[pairs], layout.second[pairs]
        band = np.zeros((size, (second - first).max(initial=0) + 1))
        band[:, 0] = self.stdev[start:end] ** 2
        products = layout.coefficient[pairs] * self.stdev[first] * self.stdev[second]
        band[first - start, second - first] = products
        yield f'  <cov-mat dim="{size}" band="{band.shape[1] - 1}">\n'
        for row, entries in enumerate(band):
            yield f"    {' '.join(f'{entry:.15g}' for entry in entries[: size - row].tolist())}\n"
        yield "  </cov-mat>\n"
