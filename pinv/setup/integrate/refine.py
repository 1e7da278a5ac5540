"""Split panels until each one's polynomial is good enough."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...floats import Flags, Floats, Indices, ulp
from .budget import Allowance, Budget
from .estimate import Estimates

Estimator: TypeAlias = Callable[[Floats, Floats], Estimates]

MAX_PANELS = 1 << 16
_MAX_ROUNDS = 400  # a panel beside zero shrinks 64 times a round, through all of float64
_EVEN = np.array([0, 1 / 4, 1 / 2, 3 / 4, 1])
_LOPSIDED = np.array([0, 1 / 64, 1 / 8, 1 / 2, 1])  # beside an anchor, where singularities sit
_PARTS = len(_EVEN) - 1
_STALLS_OF_NOISE, _STALLS_OF_WIGGLES = 3, 5  # splits that gain nothing before a tail is given up
_SMALL = 1e-3  # a relative error below this is noise rather than an unresolved oscillation
_DEEP = 6  # a panel split this often holds a kink or a jump


class _Mesh(NamedTuple):
    """Panels, and how each came about."""

    panels: Estimates
    depth: Indices  # the splits that led to it
    stalls: Indices  # how many of the last ones gained nothing


class Refined(NamedTuple):
    """The final panels."""

    panels: Estimates
    breaks: Flags  # between which of them the density is not smooth
    flawless: bool  # whether every one is within its allowance


def refine(panels: Estimates, estimator: Estimator, budget: Budget, anchors: Floats) -> Refined:
    """Split what fails, round by round, while that helps and the limits allow."""
    mesh = _Mesh(panels, *np.zeros((2, len(panels.left)), np.intp))
    spare = MAX_PANELS + len(panels.left)
    for _ in range(_MAX_ROUNDS):
        allowance = budget.allowance(mesh.panels)
        if not ((mesh.panels.error > allowance.each) | mesh.panels.suspect).any():
            return Refined(mesh.panels, _rough(mesh), True)
        failing = _worth_splitting(mesh, allowance, spare)
        spare -= _PARTS * int(np.count_nonzero(failing))
        if spare < 0 or not failing.any():
            break
        mesh = _split(mesh, failing, estimator, anchors)
    return Refined(mesh.panels, _rough(mesh), False)


def _worth_splitting(mesh: _Mesh, allowance: Allowance, spare: int) -> Flags:
    panels, stalls = mesh.panels, mesh.stalls
    # Rounding explains an error only once a split has gained nothing.
    failing = (panels.error > allowance.each + panels.rounding * (stalls > 0)) | panels.suspect
    failing &= panels.right - panels.left > 2 * ulp(panels.left)
    urgent = failing & (panels.error > allowance.in_body)
    patience = np.where(panels.error < _SMALL * panels.mass, _STALLS_OF_NOISE, _STALLS_OF_WIGGLES)
    failing &= urgent | (stalls < patience)
    if _PARTS * np.count_nonzero(failing) > spare - MAX_PANELS // 4:
        return urgent  # what is left goes to the body
    return failing


def _split(mesh: _Mesh, failing: Flags, estimator: Estimator, anchors: Floats) -> _Mesh:
    panels, depth, stalls = mesh
    cuts = _cuts(panels.left[failing], panels.right[failing], anchors)
    real = (cuts[:, 1:] > cuts[:, :-1]).ravel()
    children = estimator(cuts[:, :-1].ravel()[real], cuts[:, 1:].ravel()[real])
    errors = np.zeros(len(real))
    errors[real] = children.error
    # A kink or a jump stays in one child. Noise is in all of them.
    stalled = np.sort(errors.reshape(-1, _PARTS))[:, 1] > panels.error[failing] / 1000
    depth = np.r_[depth[~failing], np.repeat(depth[failing] + 1, _PARTS)[real]]
    stalls = np.r_[stalls[~failing], np.repeat((stalls[failing] + 1) * stalled, _PARTS)[real]]
    panels = panels.take(~failing).joined(children)
    order = panels.left.argsort(kind="stable")
    return _Mesh(panels.take(order), depth[order], stalls[order])


def keep_only(panels: Estimates, breaks: Flags, kept: Flags) -> tuple[Estimates, Flags]:
    """Some of the panels, and the breaks between those."""
    return panels.take(kept), np.r_[breaks, False][kept][:-1]


def _cuts(left: Floats, right: Floats, anchors: Floats) -> Floats:
    width = (right - left)[:, None]
    walls = np.r_[-np.inf, anchors, np.inf]
    at = walls.searchsorted(left, "right")
    from_left, from_right = (left - walls[at - 1])[:, None], (walls[at] - right)[:, None]
    shares = np.where(from_left <= from_right, _LOPSIDED, 1 - _LOPSIDED[::-1])
    cuts = left[:, None] + width * np.where(
        np.minimum(from_left, from_right) < width / 8, shares, _EVEN
    )
    cuts[:, -1] = right
    return np.minimum(cuts, right[:, None])


def _rough(mesh: _Mesh) -> Flags:
    """Break on both sides of a deep panel whose error stands far above its neighbours'."""
    panels, deep = mesh.panels, (mesh.depth >= _DEEP) & (mesh.stalls == 0)
    if deep.any():
        error = np.r_[0, panels.error / (panels.right - panels.left), 0]
        deep &= error[1:-1] > 1000 * np.maximum(error[:-2], error[2:])
    return deep[:-1] | deep[1:]
