"""The columns of the input tables, and the words that people use for them. See docs/tables.md."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from ..network.kinds import IS_VECTOR, Kind, Role


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # "text", "number" or "flag"
    help: str
    synonyms: str = ""  # spelled as by `key`, with spaces between
    required: bool = False
    choices: tuple[str, ...] = ()
    standard: bool = True  # false: read where present, but not offered in a new table


def key(word: str) -> str:
    """A heading or word without case, accents, spaces and punctuation.

    >>> key(" Slope-Distance ")
    'slopedistance'
    """
    bare = unicodedata.normalize("NFKD", word.casefold()).replace("δ", "d").replace("σ", "sigma")
    return re.sub(r"[\W_]+", "", bare)


_SIGMA_WORDS = ("sigma", "sig", "sd", "std", "stdev", "stddev", "s")
# What each kind is called, in the column `kind` or as the heading of a reading.
_KIND_WORDS = {
    Kind.DIRECTION: "dir hz ha hcr hzangle horizontaldirection horizontalcircle hzdirection hdir",
    Kind.ANGLE: "ang includedangle",
    Kind.AZIMUTH: "az azi azim bearing brg",
    Kind.DISTANCE: "dist hd hdist hdistance hordist horizdist hzdist hzdistance horizontaldistance",
    Kind.SLOPE_DISTANCE: "sd sdist sdistance slope slopedist slantdistance spatialdistance",
    Kind.ZENITH: "zen za vz zd zangle zenithangle zenithdistance v va vertical verticalangle",
    Kind.HEIGHT_DIFFERENCE: "dh hdiff heightdiff deltah level levelling leveling "
    "elevationdifference elevdiff",
    Kind.EAST: "easting",
    Kind.NORTH: "northing",
    Kind.HEIGHT: "elevation",
}
# Instruments say "vertical angle" for a zenith angle, and textbooks for an elevation.
VAGUE_ZENITH_WORDS = frozenset(["v", "va", "vertical", "verticalangle"])
_ROLE_WORDS = {
    Role.AUTOMATIC: "auto null",
    Role.FIXED: "fix known control held",
    Role.ADJUSTED: "adj adjust new unknown approximate approx",
    Role.WEIGHTED: "weight stochastic",
    Role.DATUM: "",
    Role.NONE: "unused",
}
_KINDS = {w: kind for kind in Kind for w in (key(kind.label), *_KIND_WORDS.get(kind, "").split())}
_ROLES = {w: role for role in Role for w in (role.label, *_ROLE_WORDS[role].split())}

READINGS = tuple(Kind(code) for code in range(Kind.HEIGHT_DIFFERENCE + 1))
KIND_CHOICES = tuple(kind.label for kind in Kind if not IS_VECTOR[kind])
ROLE_CHOICES = tuple(role.label for role in Role if role != Role.AUTOMATIC)
# The names of a vector's components, in the network's own axes and in geocentric ones.
GRID_AXES, GEOCENTRIC_AXES = ("east", "north", "height"), ("x", "y", "z")
AXIS_PAIRS = ((0, 1), (0, 2), (1, 2))


def kind_of(text: str) -> Kind | None:
    return _KINDS.get(key(text))


def role_of(text: str) -> Role | None:
    return _ROLES.get(key(text)) if text.strip() else Role.AUTOMATIC


def difference_column(axis: str) -> str:
    return f"d{axis}" if axis in GEOCENTRIC_AXES else f"d_{axis}"


def pair_column(prefix: str, first: str, second: str) -> str:
    return f"{prefix}_{first[0]}{second[0]}"


def _sigma_words(words: str) -> str:
    before = [start + word for word in words.split() for start in _SIGMA_WORDS]
    after = [word + end for word in words.split() for end in _SIGMA_WORDS[:-1]]
    # "sdist" is a slope distance, not the sigma of a distance.
    return " ".join(word for word in before + after if word not in _KINDS)


def _reading_columns(kind: Kind) -> tuple[Column, Column]:
    name, words = kind.label, _KIND_WORDS[kind]
    sigma_words = _sigma_words(f"{key(name)} {words}")
    return (
        Column(name, "number", "A reading, in a table of one row a sight", words, standard=False),
        Column(f"sigma_{name}", "number", f"Sigma of {name}", sigma_words, standard=False),
    )


def _vector_columns(axes: tuple[str, str, str], what: str) -> list[Column]:
    columns = []
    for axis in axes:
        words = f"d{axis[0]} delta{axis} delta{axis[0]}" + " du dup" * (axis == "height")
        columns.append(Column(difference_column(axis), "number", f"{what} {axis}", words))
    for axis in axes:
        words = _sigma_words(f"{axis} {axis[0]} d{axis[0]}" + " u up" * (axis == "height"))
        columns.append(Column(f"sigma_{axis}", "number", f"Its sigma in {axis}, mm", words))
    for i, j in AXIS_PAIRS:
        name, both = pair_column("corr", axes[i], axes[j]), axes[i][0] + axes[j][0]
        meaning = f"Correlation of {axes[i]} and {axes[j]}"
        columns.append(Column(name, "number", meaning, f"r{both} rho{both} correlation{both}"))
    for i, j in ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)):
        name, both = pair_column("cov", axes[i], axes[j]), axes[i][0] + axes[j][0]
        meaning = f"Covariance of {axes[i]} and {axes[j]}, mm²"
        columns.append(Column(name, "number", meaning, f"c{both} covariance{both}", standard=False))
    return columns


_STATION = Column(
    "station",
    "text",
    "Id of the point measured from",
    "from stn sta at fromid frompoint fromstation stationid standpoint occupied",
    required=True,
)
_TARGET = Column(
    "target",
    "text",
    "Id of the point measured to",
    "to tgt toid topoint tostation targetid targetpoint foresight fs point pointid",
    required=True,
)
_ROW_ID = Column("id", "text", "A name for the row, by which covariances refer to it")
_INSTRUMENT = Column("instrument", "text", "Id in the instruments table", "instr instrumentid")
_ENABLED = Column("enabled", "flag", "False leaves the row out", "enable use used active include")
_TIME = Column("time", "text", "When it was measured, as 2024-05-31T14:05:00", "datetime timestamp")
_FRAME_HELP = "Frame of a geocentric vector, such as EPSG:4936; empty is WGS 84"

COLUMNS: dict[str, tuple[Column, ...]] = {
    "points": (
        Column(
            "id",
            "text",
            "Name of the point",
            "name point pointid pointname pointno pointnumber pt ptid ptno pid pnt p station no nr "
            "number",
            required=True,
        ),
        Column("east", "number", "The map's x; empty where unknown", "e easting eastings"),
        Column("north", "number", "The map's y; empty where unknown", "n northing northings"),
        Column("height", "number", "Height above the geoid", "h z elevation elev rl level alt"),
        Column("role_xy", "text", "Role in the plane", "roleplane roleen", choices=ROLE_CHOICES),
        Column("role_z", "text", "Role in height", "roleheight roleh", choices=ROLE_CHOICES),
        Column("sigma_east", "number", "Of a weighted point, mm", _sigma_words("east e")),
        Column("sigma_north", "number", "Of a weighted point, mm", _sigma_words("north n")),
        Column("sigma_height", "number", "Of a weighted point, mm", _sigma_words("height h z")),
        Column("geoid_height", "number", "Of the geoid above the ellipsoid", "geoid undulation"),
        Column("code", "text", "Any text, passed on to the result", "description desc"),
        Column("role", "text", "Role in both", choices=ROLE_CHOICES, standard=False),
        Column("fixed", "flag", "True fixes the coordinates given", "fix", standard=False),
    ),
    "observations": (
        Column(
            "kind",
            "text",
            "What was measured",
            "type obstype observationtype",
            required=True,
            choices=KIND_CHOICES,
        ),
        _STATION,
        _TARGET,
        Column(
            "value",
            "number",
            "The measured value; empty for a planned observation",
            "val obs observation observed measured measurement reading",
            required=True,
        ),
        Column(
            "sigma",
            "number",
            "Standard deviation in mm, cc or arcseconds; empty takes the instrument's",
            "stdev stddev std sdev sig standarddeviation stderr",
        ),
        Column("backsight", "text", "Id of the point at which an angle starts", "bs back"),
        Column("setup", "text", "Directions of a station and setup share an orientation", "set"),
        Column(
            "instrument_height",
            "number",
            "Height of the instrument above the station",
            "hi ih insth instheight instrheight heightofinstrument stationheight fromdh",
        ),
        Column(
            "target_height",
            "number",
            "Height of the prism above the target",
            "ht th hr rh hp tgth tgtheight heightoftarget prismheight reflectorheight rodheight "
            "poleheight todh",
        ),
        Column("length", "number", "Length of a levelling run", "len runlength sectionlength"),
        _INSTRUMENT,
        _ENABLED,
        _ROW_ID,
        _TIME,
        Column("frame", "text", _FRAME_HELP, standard=False),
        Column(
            "reduced_by",
            "number",
            "What a reduction to the plane has added to the value, in the unit of the sigma",
            standard=False,
        ),
        *(column for kind in READINGS for column in _reading_columns(kind)),
    ),
    "instruments": (
        Column("id", "text", "Name of the instrument; empty for the default", "name instrument"),
        Column("sigma_direction", "number", "cc or arcseconds", _sigma_words("dir hz")),
        Column("sigma_zenith", "number", "Empty: as a direction", _sigma_words("zen v")),
        Column("sigma_azimuth", "number", "Empty: as a direction", _sigma_words("az")),
        Column("sigma_distance", "number", "Constant part, mm", _sigma_words("dist")),
        Column("distance_ppm", "number", "Proportional part, mm per km", "ppm sigmappm"),
        Column("station_centring", "number", "mm", "stationcentering instrumentcentring"),
        Column("target_centring", "number", "mm", "targetcentering"),
        Column("sigma_instrument_height", "number", "mm", _sigma_words("hi ih")),
        Column("sigma_target_height", "number", "mm", _sigma_words("ht th")),
        Column("sigma_levelling", "number", "mm for a run of 1 km", "sigmaleveling"),
    ),
    "vectors": (
        _STATION,
        _TARGET,
        *_vector_columns(GEOCENTRIC_AXES, "Geocentric difference in"),
        Column("frame", "text", _FRAME_HELP, "referenceframe"),
        *_vector_columns(GRID_AXES, "Difference in the network's"),
        _INSTRUMENT,
        _ENABLED,
        _ROW_ID,
        _TIME,
    ),
    "covariances": (
        Column("first", "text", "Id of a row, or id:component", "from", required=True),
        Column("second", "text", "Id of another row, or id:component", "to", required=True),
        Column("correlation", "number", "Coefficient between -1 and 1", "corr rho coefficient"),
        Column("covariance", "number", "Instead: in the units of the two sigmas", "cov"),
    ),
}
