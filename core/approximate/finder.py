"""Heights, the plane and space, each in turn, since each may need what another has found."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..network.model import Observations
from ..progress import Progress
from .heights import Heights
from .mirrors import Mirror
from .plane import Task
from .repair import place_in_plane
from .sights import (
    GROSS,
    NOWHERE,
    USUAL_LENGTH_SIGMA,
    Sights,
    measured_lengths,
    plane_sights,
    sigmas,
)
from .space import place_in_space
from .unfolding import unfolded

MOST_TURNS = 200
MOST_UNFOLDED = 20_000  # slope distances
AGREEING = 5.0  # sigmas: given coordinates that fit their sights this well are no mere sketch


@dataclass(eq=False)
class Finder:
    """Arrays are points x 3: east, north and height."""

    observations: Observations
    rows: np.ndarray
    needed: np.ndarray
    given: np.ndarray
    trusted: np.ndarray
    sketches: np.ndarray
    progress: Progress
    hasty: bool = False
    mirrors: list[Mirror] = field(default_factory=list)
    doubted: tuple[int, ...] = ()  # points that were placed boldly, and misfit

    def __post_init__(self) -> None:
        self._found = np.where(self.trusted, self.given, np.nan)
        self._found[np.isnan(self._found[:, :2]).any(axis=1), :2] = np.nan
        self._heights = Heights(self.observations, self.rows, len(self.given))

    def coordinates(self) -> np.ndarray:
        if np.isfinite(self.given[self.needed[:, 0], :2]).all():
            self._found[:, :2] = self.given[:, :2]
        if np.isfinite(self.given[self.needed[:, 2], 2]).all():
            self._found[:, 2] = self.given[:, 2]
        self._carry_heights()
        self._trust_what_agrees()
        if self._heights.depend_on_plane:
            self._by_turns()
            self._place_in_space(guessing=True)
            self._carry_heights()
            self._take_sketched_heights()
        self._place_in_plane(sure_only=False)
        if self._heights.depend_on_plane:
            self._carry_heights()
            self._place_in_space(guessing=True)
        self._finish_heights()
        self._unfold()
        self._doubt_slopes()
        # A mirror is no news where the user's own coordinates have already chosen.
        self.mirrors = [
            mirror
            for mirror in self.mirrors
            if (np.isfinite(mirror.other) & np.isnan(self.given[mirror.point])).any()
        ]
        return self._found

    def _unfold(self) -> None:
        """Concerns the points that have nothing but slope distances, and no sketched height."""
        rows, bare = self.observations, self._heights.bare_slopes
        placed = np.isfinite(self._found).all(axis=1)
        bare = bare[placed[rows.station[bare]] & placed[rows.target[bare]]]
        if not 0 < len(bare) <= MOST_UNFOLDED:
            return
        alone = np.append(placed & np.isnan(self.sketches[:, 2]), False)
        for ends in (rows.station, rows.target, rows.backsight):
            alone[ends[np.setdiff1d(self.rows, self._heights.bare_slopes)]] = False
        if not alone.any():
            return
        lengths = measured_lengths(rows, bare, rows.value[bare])
        sigma = sigmas(rows, bare, USUAL_LENGTH_SIGMA)
        movable, before = alone[:-1, None] & ~self.trusted, self._found
        self._found = unfolded(lengths, sigma, self._heights.lift(bare), before, movable)
        for mirror in self.mirrors:
            was, now = before[mirror.point], self._found[mirror.point]
            if np.nansum((now - mirror.other) ** 2) < np.nansum((now - was) ** 2):
                mirror.other[:] = was + 0 * mirror.other

    def _doubt_slopes(self) -> None:
        """Slope distances alone are reduced by guesswork, which they must bear out."""
        rows, bare = self.observations, self._heights.bare_slopes
        ends = np.stack([rows.station[bare], rows.target[bare]])
        arms = self._found[ends[1]] - self._found[ends[0]]
        arms[:, 2] += self._heights.lift(bare)
        lengths = measured_lengths(rows, bare, rows.value[bare])
        wrong = np.abs(np.linalg.norm(arms, axis=1) - lengths.length) > GROSS * lengths.sigma
        points, misfits = np.unique(ends[:, wrong], return_counts=True)
        if (misfits > 1).any():  # a lone misfit is a blunder
            self.doubted = tuple(np.union1d(points, self.doubted).astype(int).tolist())

    def _missing(self, *axes: int) -> int:
        return int((self.needed & np.isnan(self._found))[:, axes].sum())

    def _by_turns(self) -> None:
        for _ in range(MOST_TURNS):
            before = self._missing(0, 2)
            self._place_in_plane(sure_only=True)
            self._carry_heights()
            self._place_in_space(guessing=False)
            self._carry_heights()
            if self._missing(0, 2) in (0, before):
                return

    def _carry_heights(self) -> None:
        if self._missing(2):
            self._found[:, 2] = self._heights.carried(self._found[:, 2], _complex(self._found))

    def _take_sketched_heights(self) -> None:
        """Each part that has no known height takes its level from its sketches."""
        height = self._found[:, 2]
        sketched = np.where(np.isnan(height), self.sketches[:, 2], np.nan)
        if np.isfinite(sketched).any():
            differences, tolerance = self._heights.differences(_complex(self._found))
            level = differences.anchored(sketched, tolerance)
            self._found[:, 2] = np.where(np.isnan(height), level, height)

    def _finish_heights(self) -> None:
        self._take_sketched_heights()
        needed, height = self.needed[:, 2], self._found[:, 2]
        if not self._missing(2):
            return
        if np.isnan(height[needed]).all():
            part = self._heights.differences(_complex(self._found))[0].integrate()[1]
            largest = np.bincount(part[needed]).argmax()
            height[(needed & (part == largest)).argmax()] = 0
            self._carry_heights()
            self._place_in_space(guessing=True)
            self._carry_heights()
        # Sights in space serve the plane too, so their points get a level even without a datum.
        sights = np.append(self._heights.slopes, self._heights.zeniths)
        ends = np.append(self.observations.station[sights], self.observations.target[sights])
        floating = ends[np.isnan(height[ends]) & np.isfinite(self._found[ends, 0])]
        if len(floating):
            self.sketches = np.full_like(self._found, np.nan)
            self.sketches[floating, 2] = np.nanmedian(height[needed])
            self._take_sketched_heights()

    def _sights(self, roughly: bool) -> Sights:
        reduced = self._heights.lengths(self._found[:, 2], _complex(self._found), roughly)
        return plane_sights(self.observations, self.rows, len(self._found), reduced)

    def _trust_what_agrees(self) -> None:
        """Where most points have good coordinates, only the others need to be found."""
        position = _complex(self.given)
        sketched = np.isfinite(position) & np.isnan(self._found[:, 0])
        if not self._missing(0) or 2 * sketched.sum() < self._missing(0):
            return
        sights = self._sights(roughly=False).between(np.isfinite(position))
        ends = np.concatenate(sights.ends())
        agrees = np.tile(np.abs(sights.residuals(position)) < AGREEING, 2)
        if len(ends) and agrees.mean() > 0.9:
            checks = np.bincount(ends, minlength=len(position))
            sound = (checks > 2) & (np.bincount(ends, agrees, len(position)) == checks)
            self._found[sound, :2] = self.given[sound, :2]

    def _place_in_plane(self, sure_only: bool) -> None:
        if not self._missing(0):
            return
        sights = self._sights(roughly=not sure_only)
        known, hints = _complex(self._found), _complex(self.sketches)
        position = known
        if len(sights):
            task = Task(sights, known, hints, self.progress, sure_only, hasty=self.hasty)
            placing = place_in_plane(task)
            position, self.doubted = placing.position, placing.doubted
            for guess in placing.guesses:
                other = guess.other_place(position)
                self.mirrors.append(Mirror(guess.point, np.array([other.imag, other.real, np.nan])))
        if not sure_only:
            position = np.where(np.isfinite(position), position, hints)
        self._found[:, 0], self._found[:, 1] = position.imag, position.real

    def _place_in_space(self, guessing: bool) -> None:
        heights, rows = self._heights, self.observations
        lacking = np.isnan(self._found).any(axis=1)
        bare = heights.bare_slopes
        if (lacking[rows.station[bare]] | lacking[rows.target[bare]]).any():
            hints = self.sketches if guessing else None
            slopes = heights.slopes
            found, mirrors = place_in_space(rows, slopes, heights.lift(slopes), self._found, hints)
            self._found[:] = found
            self.mirrors += mirrors


def _complex(coordinates: np.ndarray) -> np.ndarray:
    position = coordinates[:, 1] + 1j * coordinates[:, 0]
    return np.where(np.isfinite(position), position, NOWHERE)
