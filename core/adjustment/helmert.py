"""Put a local or free network onto control points, by a plane Helmert fit and a shift in height."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from ..approximate.similarity import Similarity, fit_similarity
from ..equations.unknowns import Unknowns
from ..errors import InputError, Problem, listing
from ..network.kinds import Kind, Role
from ..network.model import Points
from ..solver.cofactors import MappedCofactors
from .solution import Solution

MISFIT_SIGMAS = 5.0
MISFIT_METRES = 0.02  # control is taken as free of error, but is seldom better than this


@dataclass(frozen=True, eq=False)
class ControlFit:
    """z = east + i north becomes shift_east + i shift_north + scale exp(-i rotation) z.

    So `rotation` is added to every bearing. What was not fitted is None.
    """

    shift_east: float | None
    shift_north: float | None
    shift_height: float | None
    rotation: float | None
    scale: float | None
    # From the residuals of the fit, where it has redundancy.
    sigma_rotation: float | None
    sigma_scale: float | None
    sigma_position: float | None  # of one coordinate
    sigma_height: float | None
    points: np.ndarray  # the control's rows among the network's points
    residuals: np.ndarray  # fitted minus control (control x 3); NaN where not compared
    problems: tuple[Problem, ...]


def fit_to_control(solution: Solution, control: Points, scale: bool) -> tuple[Solution, ControlFit]:
    """The solution in the control's frame, and the fit. The network keeps its shape.

    The covariances are those of the fitted coordinates, the fit's own dependence on the network
    included. Only coordinates, roles, unknowns and cofactors are carried: residuals and their tests
    do not depend on the frame, and stay with the solution that was given.
    """
    source, target = solution.coordinates, _matched(solution, control)
    common = np.isfinite(source + target)
    in_plane, in_height = common[:, 0], common[:, 2]
    problems = _check_control(solution, control, target, common)
    scale = scale or (solution.origin.local[0] and not solution.system.selection.scaled)

    figure, wanted = (each[:, 0] + 1j * each[:, 1] for each in (source, target))
    fit = (
        fit_similarity(figure[in_plane], wanted[in_plane], scale=scale)
        if in_plane.any()
        else Similarity()
    )
    lift = float((target - source)[in_height, 2].mean()) if in_height.any() else 0.0
    placed = np.column_stack([fit(figure).real, fit(figure).imag, source[:, 2] + lift])

    carried = np.isfinite(source) & (common.any(axis=0) | (solution.unknowns.coordinates >= 0))
    unknowns = Unknowns.number(solution.network, solution.rows[:0], carried, ())
    motions = _motions(placed, common, scale)[carried]
    basis, triangle = np.linalg.qr(motions * common[carried][:, None])
    cofactors = MappedCofactors(
        solution.cofactors,
        _turning(solution.unknowns, unknowns, fit.factor),
        motions @ np.linalg.inv(triangle),
        basis,
    )
    fitted = replace(
        solution,
        state=replace(solution.state, coordinates=placed),
        role_xy=_roles(solution.role_xy, in_plane),
        role_z=_roles(solution.role_z, in_height),
        unknowns=unknowns,
        cofactors=cofactors,
    )
    residuals = placed - target
    problems += _misfit(fitted, residuals, figure[in_plane], wanted[in_plane], scale)
    return fitted, _summary(fit, lift, scale, placed, residuals, problems)


def _matched(solution: Solution, control: Points) -> np.ndarray:
    """The control's coordinates in the rows of the network's points."""
    index = solution.network.points.index
    rows = np.array([index.get(name, -1) for name in control.id], dtype=np.intp)
    given = np.column_stack([control.east, control.north, control.height])
    given[control.role_xy == Role.NONE, :2] = given[control.role_z == Role.NONE, 2] = np.nan
    given[np.isnan(given[:, :2]).any(axis=1), :2] = np.nan
    target = np.full(solution.coordinates.shape, np.nan)
    target[rows[rows >= 0]] = given[rows >= 0]
    return target


def _check_control(
    solution: Solution, control: Points, target: np.ndarray, common: np.ndarray
) -> list[Problem]:
    ids, in_plane = solution.network.points.id, common[:, 0]
    positioned = solution.system.selection.needed[:, 0].any()
    spread = (
        min(np.ptp(each[in_plane, :2], axis=0).max() for each in (solution.coordinates, target))
        if in_plane.any()
        else 0
    )
    if not common.any() or (not spread and (positioned or in_plane.any())):
        raise InputError(
            f"The fit needs {'two control points apart' if positioned else 'a control height'} "
            f"among the adjusted points, and has {listing(ids[common.any(axis=1)]) or 'none'}. The "
            f"control's ids are {listing(control.id)}; the network's are {listing(ids)}."
        )
    problems = []
    spare = [name for name in control.id if name not in solution.network.points.index]
    if spare:
        message = f"Control points that are not in the network were not used: {listing(spare)}."
        problems.append(Problem("control_unused", message))
    if not common[:, 2].any() and (solution.unknowns.height >= 0).any():
        message = "The control has no height of an adjusted point, so heights were not shifted."
        problems.append(Problem("control_heights", message))
    if solution.origin.local[1] and (solution.system.selection.kinds == Kind.SLOPE_DISTANCE).all():
        message = (
            "Slope distances alone do not tell which way is up, and the fit does not tilt the "
            "network, so positions and heights may be far off. Make the control points fixed."
        )
        problems.append(Problem("control_heights", message))
    return problems


def _motions(placed: np.ndarray, common: np.ndarray, scale: bool) -> np.ndarray:
    """How each parameter of the fit moves each coordinate (points x 3 x parameters)."""
    motions: list[tuple] = []
    zero, one = np.zeros(len(placed)), np.ones(len(placed))
    if common[:, 0].any():
        east, north = (placed[:, :2] - placed[common[:, 0], :2].mean(axis=0)).T
        motions += [(one, zero, zero), (zero, one, zero), (north, -east, zero)]
        motions += [(east, north, zero)] * scale
    if common[:, 2].any():
        motions.append((zero, zero, one))
    return np.array(motions).T


def _turning(old: Unknowns, new: Unknowns, factor: complex) -> csr_matrix:
    """The derivatives of the new coordinates by the old unknowns, with the fit held."""
    entries = {(0, 0): factor.real, (0, 1): -factor.imag, (1, 0): factor.imag, (1, 1): factor.real}
    matrix = csr_matrix((new.count, old.count))
    for (to, of), value in {**entries, (2, 2): 1.0}.items():
        both = (new.coordinates[:, to] >= 0) & (old.coordinates[:, of] >= 0)
        at = new.coordinates[both, to], old.coordinates[both, of]
        matrix = matrix + csr_matrix((np.full(both.sum(), value), at), shape=matrix.shape)
    return matrix


def _roles(roles: np.ndarray, control: np.ndarray) -> np.ndarray:
    if not control.any():
        return roles
    moved = np.where(roles == Role.NONE, Role.NONE, Role.ADJUSTED)
    return np.where(control, Role.DATUM, moved).astype(roles.dtype)


def _misfit(
    fitted: Solution, residuals: np.ndarray, figure: np.ndarray, wanted: np.ndarray, scale: bool
) -> list[Problem]:
    problems, compared = [], np.isfinite(residuals)
    if len(figure) == 2:
        message = "With two control points, nothing checks the fit's rotation. Add a third."
        problems.append(Problem("control_unchecked", message))
    columns = fitted.unknowns.coordinates[compared]
    sigma = np.sqrt(np.maximum(fitted.cofactors.entries(columns, columns), 0))
    sizes = np.abs(residuals[compared])
    beyond = sizes > np.maximum(MISFIT_SIGMAS * sigma, MISFIT_METRES)
    if beyond.any():
        name = fitted.network.points.id[np.nonzero(compared)[0][np.argmax(sizes * beyond)]]
        remedy = "Check that point" + ("" if scale else ", or let the fit change the scale")
        if len(figure) > 2:
            mirrored = fit_similarity(figure.conj(), wanted, scale=scale)(figure.conj())
            if np.abs(mirrored - wanted).max() < 0.1 * np.nanmax(np.abs(residuals[:, :2])):
                remedy = "Its mirror image fits, so east and north of the control seem swapped"
        message = (
            f"The network misses the control by up to {sizes[beyond].max() * 1000:.0f} mm, at "
            f"{name}, which is more than its precision explains. {remedy}."
        )
        problems.append(Problem("control_misfit", message, (name,)))
    return problems


def _summary(
    fit: Similarity,
    lift: float,
    scale: bool,
    placed: np.ndarray,
    residuals: np.ndarray,
    problems: list[Problem],
) -> ControlFit:
    def scatter(values: np.ndarray, parameters: int) -> float | None:
        dof = values.size - parameters
        return float(np.sqrt((values**2).sum() / dof)) if dof > 0 else None

    in_plane, in_height = np.isfinite(residuals[:, 1:]).T
    position, turn = scatter(residuals[in_plane, :2], 3 + scale), None
    if position is not None:
        turn = position / float(np.linalg.norm(placed[in_plane, :2] - placed[in_plane, :2].mean(0)))
    plane, points = in_plane.any(), np.flatnonzero(in_plane | in_height)
    return ControlFit(
        shift_east=fit.shift.real if plane else None,
        shift_north=fit.shift.imag if plane else None,
        shift_height=lift if in_height.any() else None,
        rotation=-float(np.angle(fit.factor)) if plane else None,
        scale=fit.scale if plane and scale else None,
        sigma_rotation=turn,
        sigma_scale=turn * fit.scale if scale and turn is not None else None,
        sigma_position=position,
        sigma_height=scatter(residuals[in_height, 2], 1),
        points=points,
        residuals=residuals[points],
        problems=tuple(problems),
    )
