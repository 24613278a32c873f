"""A simulated survey, written as each instrument would. No code under test is used here."""

import math
from typing import NamedTuple

import numpy as np

FOOT, US_FOOT = 0.3048, 1200 / 3937
SECOND = math.radians(1 / 3600)
TRUTH = {
    "A": (1000.0, 2000.0, 100.0),
    "B": (1150.0, 2020.0, 104.0),
    "C": (1120.0, 2160.0, 97.5),
    "D": (985.0, 2130.0, 110.0),
}


class Shot(NamedTuple):
    target: str
    direction: float
    zenith: float
    slope: float
    target_height: float


class Station(NamedTuple):
    name: str
    height: float
    shots: list


def shot(truth, station, target, face=1, zero=0.0, collimation=0.0, index=0.0, heights=(1.6, 1.3)):
    """Over a flat earth. The errors are those of face 1."""
    east, north, up = np.subtract(truth[target], truth[station]) + [0, 0, heights[1] - heights[0]]
    zenith, direction = math.atan2(math.hypot(east, north), up), math.atan2(east, north) - zero
    tilt = collimation / math.sin(zenith)
    if face == 1:
        angles = direction + tilt, zenith + index
    else:
        angles = direction + math.pi - tilt, math.tau - zenith + index
    return Shot(
        target, *(each % math.tau for each in angles), math.hypot(east, north, up), heights[1]
    )


def survey(truth=TRUTH, rounds=2, sights=None, shift=0.0, noise=0.0, seed=1, **errors):
    """Every station sees `sights[station]`, or all others, in rounds of both faces."""
    random = np.random.default_rng(seed)
    stations = []
    for number, name in enumerate(sights or truth):
        targets = sights[name] if sights else [other for other in truth if other != name]
        order = [(each, 1) for each in targets] + [(each, 2) for each in reversed(targets)]
        shots = []
        for turn in range(rounds):
            for target, face in order:
                exact = shot(truth, name, target, face, 0.7 * number + shift * turn, **errors)
                wobble = random.normal(0, noise, 2)
                shots.append(
                    exact._replace(
                        direction=(exact.direction + wobble[0]) % math.tau,
                        zenith=exact.zenith + wobble[1],
                    )
                )
        stations.append(Station(name, 1.6, shots))
    return stations


def in_unit(radians, unit):
    if unit != "dms":
        return radians / math.tau * {"gon": 400, "deg": 360, "mil": 6400}[unit]
    minutes, tenths = divmod(round(radians / SECOND * 10), 600)
    return minutes // 60 + minutes % 60 / 100 + tenths / 100_000


def word(index, data, width=16):
    """`index` is the six characters before the sign."""
    if isinstance(data, str):
        return f"{index}+{data:0>{width}}"
    return f"{index}{round(data):+0{width + 1}d}"


def block(*words):
    return "*" * (len(words[0]) == 23) + " ".join(words) + " \r\n"


def gsi(stations, width=16, angle="gon", length="6", marking="coordinates", truth=TRUTH):
    angle_flag, steps = {"gon": (2, 1e5), "deg": (3, 1e5), "dms": (4, 1e5), "mil": (5, 1e4)}[angle]
    per_metre = {"0": 1e3, "6": 1e4, "8": 1e5, "1": 1e3 / FOOT, "7": 1e4 / FOOT}[length]
    lines = []

    def measured(index, metres):
        return word(f"{index}..0{length}", metres * per_metre, width)

    for station in stations:
        name, height = word("110001", station.name, width), measured(88, station.height)
        place = [measured(84 + at, each) for at, each in enumerate(truth[station.name])]
        typed = round(station.height * 1000 / (FOOT if length in "17" else 1))
        info = [word("42....", station.name, width), word("43....", typed, width)]
        opening = {"coordinates": [name, *place, height], "height": [name, height]}.get(marking)
        if marking.startswith("code "):
            opening = [word("410001", marking[5:], width), *info]
        lines += [block(*opening)] if opening else []
        repeated = {
            "word 16": [word("16....", station.name, width), height],
            "every line": [*place, height],
        }.get(marking, [])
        for each in station.shots:
            angles = [
                word(f"{index}.32{angle_flag}", in_unit(value, angle) * steps, width)
                for index, value in ((21, each.direction), (22, each.zenith))
            ]
            lengths = [measured(31, each.slope), measured(87, each.target_height)]
            lines.append(block(word("110002", each.target, width), *angles, *lengths, *repeated))
    return "".join(lines)


def sdr_record(kind, *fields, narrow=False):
    points, numbers = (4, 10) if narrow else (16, 16)
    cells = [
        f"{each:>{points}}" if isinstance(each, str) else f"{each:<{numbers}.8f}"[:numbers]
        for each in fields
    ]
    return kind + "".join(cells).replace("nan", "   ") + " " * 16 + "\r\n"


def sdr_header(options="113111", narrow=False):
    version = "SDR20 V03-05" if narrow else "SDR33 V04-04.02"
    return f"00NM{version:<16}0000{'01-Jan-24 09:00':<16}{options}\r\n"


def sdr(stations, narrow=False, angle="deg", metres=1.0, east_first=False, truth=TRUTH):
    options = (
        f"{['deg', 'gon', 'mil'].index(angle) + 1}{1 if metres == 1 else 2}31{1 + east_first}1"
    )
    lines = [sdr_header(options, narrow)]
    if metres == US_FOOT:
        lines.append("13DU3:US Feet\r\n")
    for station in stations:
        east, north, height = np.divide(truth[station.name], metres)
        place = (east, north) if east_first else (north, east)
        own = (station.name, *place, height, station.height / metres)
        lines.append(sdr_record("02TP", *own, narrow=narrow))
        for each in station.shots:
            lines.append(sdr_record("03NM", each.target_height / metres, narrow=narrow))
            kind = "09F2" if each.zenith > math.pi else "09F1"
            values = (
                each.slope / metres,
                in_unit(each.zenith, angle),
                in_unit(each.direction, angle),
            )
            lines.append(sdr_record(kind, station.name, each.target, *values, narrow=narrow))
    return "".join(lines)


def rw5(stations, angle="dms", metres=1.0, tds=False, scale=1.0, truth=TRUTH):
    unit = {FOOT: 0, 1.0: 1, US_FOOT: 2}[metres]
    lines = [
        "JB,NMTEST,DT05-31-2024,TM14:05:00",
        f"MO,AD0,UN{unit},SF{scale:.8f},EC0,EO0.0,AU{int(angle == 'gon')}",
    ]
    for station in stations:
        east, north, height = np.divide(truth[station.name], metres)
        back = station.shots[0].target
        lines.append(f"OC,OP{station.name},N {north:.5f},E {east:.5f},EL{height:.4f},--mark")
        lines.append(f"BK,OP{station.name},BP{back},BS,BC0.0000")
        for each in station.shots:
            rod = f"HR{each.target_height / metres:.5f}"
            lines.append(f"LS,HI{station.height / metres:.5f},{'HR9.0' if tds else rod}")
            side = "B" if each.target == back else "F"
            kind = f"R{side}" if tds else side + "DR"[int(each.zenith > math.pi)]
            lines.append(
                f"{kind},OP{station.name},{side if tds else 'F'}P{each.target},"
                f"AR{in_unit(each.direction, angle):.5f},ZE{in_unit(each.zenith, angle):.5f},"
                f"SD{each.slope / metres:.5f}{f',{rod}' * tds},--mark"
            )
    return "\r\n".join(lines) + "\r\n"


def element(tag, identifier="", **children):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in children.items())
    stamp = f' ID="{identifier}" TimeStamp="2024-05-31T14:05:00"' if identifier else ""
    return f"<{tag}{stamp}>{inner}</{tag}>"


def jobxml(stations, constant=-0.0344, ppm=12.0, raw=True, more=""):
    records = [
        element("AtmosphereRecord", "a", PPM=ppm, ApplyPPMToRawDistances=str(raw).lower()),
        element("InstrumentRecord", "i", Model="S9", HorizontalAnglePrecision=1 / 3600),
        element("TargetRecord", "t", PrismConstant=constant, TargetHeight=1.3),
    ]
    for number, station in enumerate(stations):
        own = {"StationName": station.name, "TheodoliteHeight": station.height}
        records.append(
            element("StationRecord", f"s{number}", **own, InstrumentID="i", AtmosphereID="a")
        )
        for each in station.shots:
            circle = element(
                "Circle",
                HorizontalCircle=math.degrees(each.direction),
                VerticalCircle=math.degrees(each.zenith),
                EDMDistance=(each.slope - constant) / (1 + raw * ppm * 1e-6),
            )
            records.append(
                element(
                    "PointRecord",
                    "p",
                    Name=each.target,
                    Method="DirectReading",
                    Deleted="false",
                    Circle=circle[8:-9],
                    StationID=f"s{number}",
                    TargetID="t",
                )
            )
    body = "\n".join([*records, more])
    return f'<?xml version="1.0"?>\n<JOBFile><FieldBook>\n{body}\n</FieldBook></JOBFile>\n'


def staff(point, index, reading, distance=25.0):
    return block(
        word("110001", point), word("32...8", distance * 1e5), word(f"{index}.08", reading * 1e5)
    )


def level_line(chain, method="BF", start=0.0):
    """`chain` is (id, height) of each point. A leading "a" turns every second setup about."""
    lines = [
        block(word("410001", "?......1")),
        block(word("110002", chain[0][0]), word("83..58", start * 1e5)),
    ]
    for number, ((back, low), (fore, high)) in enumerate(zip(chain, chain[1:])):
        order = method.lstrip("a")
        if method.startswith("a") and number % 2:
            order = order.translate(str.maketrans("BF", "FB"))
        indices = {"B": [331, 335], "F": [332, 336]}
        for side in order:
            point, height = (back, low) if side == "B" else (fore, high)
            lines.append(staff(point, indices[side].pop(0), max(low, high) + 0.5 - height))
    return "".join(lines)


def saved(folder, text, name="job.txt"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def values(imported, kind):
    """The enabled observations of a kind, by station and target."""
    rows, ids = imported.network.observations, imported.network.points.id
    return {
        (ids[rows.station[at]], ids[rows.target[at]]): rows.value[at]
        for at in np.flatnonzero((rows.kind == kind) & rows.enabled)
    }


def codes(imported):
    return [problem.code for problem in imported.problems]
