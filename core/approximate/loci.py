"""One point from the lines and circles on which it must lie.

A length gives a circle, an oriented ray a line, and two rays of a bundle that is not yet oriented
an arc. All are curves a |z|² + Re(b conj z) + c = 0, so one formula cuts any two of them: polar
points, intersections, resections, arcs and free stations are the same computation.
"""

from __future__ import annotations

from cmath import phase, rect
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import copysign, log1p, pi, remainder, sqrt, tau
from typing import Any, NamedTuple

from .sights import GROSS

MOST_CURVES = 7
WORST = 6 * GROSS  # sigmas; a larger misfit costs no more
DECISIVE = 3.0  # a difference of cost: one misfit is some 4.5 times the other
STRONG = 0.2  # the sine of a good angle of cut
WEAK = 0.003  # below this, a cut says nothing of the place along the curves
SAME_PLACE = 0.05  # of the shortest sight
TOUCHING = 1e-6  # of the longest sight: a cut this near to a sighted point is that point

Tie = tuple[complex, float, float]  # a placed point, the length or angle to it, and the sigma
Curve = tuple[float, complex, float]  # a, b and c, scaled to a gradient of 1 on the curve


class Place(NamedTuple):
    cost: float
    position: Any  # a complex number, or three coordinates in space
    strength: float  # the sine of the angle of cut
    worst: float  # the largest misfit, in sigmas


def misfit_cost(misfit: float) -> float:
    """Cauchy's loss, capped so that all blunders cost the same."""
    return log1p(min(misfit * misfit, WORST * WORST))


@dataclass
class Loci:
    """Ties from one point to placed points. Angles are those of the sight from the new point."""

    circles: list[Tie] = field(default_factory=list)
    lines: list[Tie] = field(default_factory=list)
    fans: list[list[Tie]] = field(default_factory=list)  # each has one unknown rotation

    def __len__(self) -> int:
        return len(self.circles) + len(self.lines) + sum(len(fan) - 1 for fan in self.fans)

    def places(self) -> list[Place]:
        """The best place, and then any other that fits about as well."""
        if len(self) < 2:
            return []
        ends = [tie[0] for ties in (self.circles, self.lines, *self.fans) for tie in ties]
        origin = ends[0]
        sighted = ends[len(self.circles) :]
        found: list[Place] = []
        for one, other in self._pairs(origin):
            cuts = [
                self._judged(origin + cut, strength)
                for cut, strength in _cuts(one, other)
                if _clear_of(origin + cut, sighted)
            ]
            found += cuts
            # A place that fits everything lies on both curves, so no other pair can add one.
            if any(cut.worst < 3 and cut.strength > STRONG for cut in cuts):
                break
        if len(self) == 2:
            found = [place for place in found if place.worst < GROSS]
        if all(place.strength < WEAK or place.worst > GROSS for place in found):
            found += self._on_danger_circle()
        return self._distinct(found, ends)

    def _pairs(self, origin: complex) -> Iterator[tuple[Curve, Curve]]:
        lines = [_line(end - origin, angle) for end, angle, _ in self.lines[:MOST_CURVES]]
        circles = [_circle(end - origin, length) for end, length, _ in self.circles[:MOST_CURVES]]
        arcs = [
            _arc(fan[index - 1][0] - origin, end - origin, angle - fan[index - 1][1])
            for fan in self.fans
            for index, (end, angle, _) in enumerate(fan[:MOST_CURVES])
            if (index or len(fan) > 2) and end != fan[index - 1][0]
        ]
        curves = lines + circles + arcs[:MOST_CURVES]
        for index, one in enumerate(curves):
            for other in curves[:index]:
                yield one, other

    def _misfits(self, position: complex) -> list[tuple[float, complex]]:
        """Each misfit in sigmas, with its gradient."""
        misfits = []
        for end, length, sigma in self.circles:
            arm = position - end or 1e-9
            misfits.append(((abs(arm) - length) / sigma, arm / (abs(arm) * sigma)))
        for end, angle, sigma in self.lines:
            arm = end - position or 1e-9
            turn = remainder(phase(arm) - angle, tau)
            misfits.append((turn / sigma, -1j / (arm.conjugate() * sigma)))
        for fan in self.fans:
            arms = [end - position or 1e-9 for end, _, _ in fan]
            turns = [phase(arm) - tie[1] for arm, tie in zip(arms, fan)]
            middle = central(turns)
            pull = 1j / arms[middle].conjugate()
            for index, (arm, turn, tie) in enumerate(zip(arms, turns, fan)):
                if index != middle:
                    gradient = pull - 1j / arm.conjugate()
                    misfits.append(
                        (remainder(turn - turns[middle], tau) / tie[2], gradient / tie[2])
                    )
        return misfits

    def _judged(self, position: complex, strength: float) -> Place:
        sizes = [abs(misfit) for misfit, _ in self._misfits(position)]
        return Place(sum(map(misfit_cost, sizes)), position, strength, max(sizes))

    def _polished(self, place: Place) -> Place:
        """One step of least squares over the ties that agree."""
        total, skew, right = 0.0, 0j, 0j
        for misfit, gradient in self._misfits(place.position):
            if abs(misfit) < WORST:
                weight = 1 / (1 + (misfit / GROSS) ** 2)
                total += weight * abs(gradient) ** 2
                skew += weight * gradient * gradient
                right -= 2 * weight * misfit * gradient
        determinant = total * total - abs(skew) ** 2
        if determinant <= 1e-9 * total * total:
            return place
        step = (total * right - skew * right.conjugate()) / determinant
        moved = self._judged(place.position + step, place.strength)
        return moved if moved.cost < place.cost + 1 else place

    def _distinct(self, found: list[Place], ends: list[complex]) -> list[Place]:
        found.sort(key=lambda place: place.cost)
        kept: list[Place] = []
        redundant = len(self) > 2
        for place in found:
            if kept and place.cost > kept[0].cost + 3 * DECISIVE:
                break
            reach = SAME_PLACE * min(abs(place.position - end) for end in ends)
            for index, other in enumerate(kept):
                strength = max(place.strength, other.strength)
                # Curves that only just cut do so twice, close together, and both places count.
                near = reach * min(1.0, strength / STRONG)
                if abs(place.position - other.position) <= near or strength < WEAK:
                    kept[index] = other._replace(strength=strength)
                    break
            else:
                kept.append(self._polished(place) if redundant else place)
        kept.sort(key=lambda place: place.cost)
        return [place for place in kept if place.cost < kept[0].cost + DECISIVE]

    def _on_danger_circle(self) -> list[Place]:
        """Where all arcs are one circle, the middle of each arc is as good as any place."""
        places = []
        for fan in self.fans:
            for (one, start, _), (other, end, _) in zip(fan, fan[1:] + fan[:1]):
                half = rect(1, remainder(end - start, tau) / 2)
                if abs(half.imag) > 1e-6 and one != other:
                    offset = 0.5j * (other - one) * half.real / half.imag
                    places.append(self._judged((one + other) / 2 + offset, 0.0))
        return [place for place in places if place.worst < 3]


def central(angles: list[float]) -> int:
    """The index of the angle that lies nearest to the others; the first of equals."""
    if len(angles) < 3:
        return 0
    some = angles[:MOST_CURVES]
    spreads = [sum([abs(remainder(one - other, tau)) for other in some]) for one in some]
    return spreads.index(min(spreads))


def _clear_of(position: complex, sighted: list[complex]) -> bool:
    reaches = [abs(position - end) for end in sighted]
    return not reaches or min(reaches) > TOUCHING * max(reaches)


def _circle(centre: complex, radius: float) -> Curve:
    return 0.5 / radius, -centre / radius, (abs(centre) ** 2 - radius * radius) / (2 * radius)


def _line(through: complex, azimuth: float) -> Curve:
    normal = rect(1, azimuth + pi / 2)
    return 0.0, normal, -(normal * through.conjugate()).real


def _arc(one: complex, other: complex, angle: float) -> Curve:
    """The places from which `other` lies `angle` clockwise of `one`, and the rest of the circle."""
    turn = rect(1 / abs(other - one), -angle)
    linear = 1j * (turn * other - turn.conjugate() * one)
    return turn.imag, linear, (turn * other * one.conjugate()).imag


def _cuts(one: Curve, other: Curve) -> list[tuple[complex, float]]:
    """Where two curves cut, with the sine of the angle. If they miss, their nearest place."""
    if abs(one[0]) < abs(other[0]):
        one, other = other, one
    a, b, c = one
    ratio = other[0] / a if a else 0.0
    normal, constant = other[1] - ratio * b, other[2] - ratio * c  # the line through both cuts
    size = abs(normal)
    if size < 1e-10:
        return []
    foot, along = -constant * normal / size**2, 1j * normal / size
    slope = (b * along.conjugate()).real
    value = a * abs(foot) ** 2 + (b * foot.conjugate()).real + c
    discriminant = slope * slope - 4 * a * value
    if discriminant <= 1e-20:
        return [(foot - along * slope / (2 * a), 0.0)] if abs(a) > 1e-12 else []
    root = sqrt(discriminant)
    stable = -(slope + copysign(root, slope)) / 2
    steps = [value / stable, stable / a] if abs(a) > 1e-12 else [value / stable]
    return [(foot + along * step, root * size) for step in steps]
