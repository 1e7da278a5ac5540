"""Split panels until each one's polynomial is good enough."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ...tools.floats import Flags, Floats, Indices, ulp
from .budget import Allowance
from .estimate import Estimates

Estimator: TypeAlias = Callable[[Floats, Floats], Estimates]
BreakFinder: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

MAX_PANELS = 1 << 16  # that may be spent on what could be noise
MAX_RESOLVING_PANELS = 1 << 21  # and on what is known to be smooth between its kinks or its waves
_MAX_ROUNDS = 400  # a panel beside zero shrinks 64 times a round, through all of float64
_EVEN = np.array([0, 1 / 4, 1 / 2, 3 / 4, 1])
_LOPSIDED = np.array([0, 1 / 64, 1 / 8, 1 / 2, 1])  # beside an anchor, where singularities sit
_PARTS = len(_EVEN) - 1
_STALLS_OF_NOISE, _STALLS_OF_WIGGLES = 3, 5  # splits that gain nothing before a tail is given up
_SMALL = 1e-3  # a relative error below this is noise rather than an unresolved oscillation
_DEEP = 6  # a panel split this often holds a kink or a jump
_GAIN = 1000  # an error that is this many times smaller is of another kind
_WIDEST_SLIVER = 1 / 32


class Integrand(NamedTuple):
    """What refinement may ask of a source."""

    estimate: Estimator
    find_breaks: BreakFinder
    anchors: Floats
    patient: bool  # whether to spend the larger number of panels


class Aim(Protocol):
    """What refinement asks of a budget."""

    def allowance(self, panels: Estimates) -> Allowance: ...


class _Mesh(NamedTuple):
    """Panels, and how each came about."""

    panels: Estimates
    depth: Indices  # the splits that led to it
    stalls: Indices  # how many of the last ones gained nothing
    lonely: Flags  # its parent's error stayed in it, and left a sibling
    cut: Flags  # it ends on a kink or a jump


class Refined(NamedTuple):
    """The final panels."""

    panels: Estimates
    breaks: Flags  # between which of them the density is not smooth
    flawless: bool  # whether every one is within its allowance


def refine(panels: Estimates, integrand: Integrand, budget: Aim) -> Refined:
    """Split what fails, round by round, while that helps and the limits allow."""
    count = len(panels.left)
    mesh = _Mesh(panels, *np.zeros((2, count), np.intp), *np.zeros((2, count), bool))
    spare, reserve = MAX_PANELS + count, MAX_RESOLVING_PANELS * integrand.patient
    for _ in range(_MAX_ROUNDS):
        allowance = budget.allowance(mesh.panels)
        failing = (mesh.panels.error > allowance.each) | mesh.panels.suspect
        if not failing.any():
            return Refined(mesh.panels, _rough(mesh), True)
        hopeful = np.zeros(len(failing), bool)
        if reserve > _PARTS * np.count_nonzero(failing):
            hopeful = _resolvable(mesh, failing, integrand, reserve)
        failing = _worth_splitting(mesh, allowance, hopeful, spare)
        spare -= _PARTS * int(np.count_nonzero(failing & ~hopeful))
        reserve -= (_PARTS - 1) * int(np.count_nonzero(failing & hopeful))
        if spare < 0 or not failing.any():
            break
        mesh = _split(mesh, failing, integrand)
    return Refined(mesh.panels, _rough(mesh), False)


def _resolvable(mesh: _Mesh, failing: Flags, integrand: Integrand, reserve: int) -> Flags:
    """Which panels are smooth at a scale that the reserve can reach. Noise is at none."""
    hopeful, stalled = failing & (mesh.stalls == 0), np.flatnonzero(failing & (mesh.stalls > 0))
    share = min(2 * len(stalled) / reserve, _WIDEST_SLIVER)
    for place in (0.37, 0.71):  # a sliver may hold a kink by chance
        left, right = mesh.panels.left[stalled], mesh.panels.right[stalled]
        wide = (right - left) * share > _GAIN * ulp(left)
        stalled, start = stalled[wide], (left + place * (right - left))[wide]
        if not stalled.size:
            break
        slivers = integrand.estimate(start, start + share * (right - left)[wide])
        smooth = _GAIN * slivers.error <= share * mesh.panels.error[stalled]
        hopeful[stalled[smooth]] = True
        stalled = stalled[~smooth]
    return hopeful


def _worth_splitting(mesh: _Mesh, allowance: Allowance, hopeful: Flags, spare: int) -> Flags:
    panels, stalls = mesh.panels, mesh.stalls
    # Rounding explains an error only once a split has gained nothing.
    failing = (panels.error > allowance.each + panels.rounding * (stalls > 0)) | panels.suspect
    failing &= panels.right - panels.left > ulp(panels.left)
    urgent = failing & ((panels.error > allowance.in_body) | hopeful)
    patience = np.where(panels.error < _SMALL * panels.mass, _STALLS_OF_NOISE, _STALLS_OF_WIGGLES)
    failing &= urgent | (stalls < patience)
    if _PARTS * np.count_nonzero(failing & ~hopeful) > spare - MAX_PANELS // 4:
        return urgent  # what is left goes to the body
    return failing


def _split(mesh: _Mesh, failing: Flags, integrand: Integrand) -> _Mesh:
    parents = mesh.panels.take(failing)
    cuts, on_break = _cuts(parents.left, parents.right, mesh.lonely[failing], integrand)
    real = cuts[:, 1:] > cuts[:, :-1]
    children = integrand.estimate(cuts[:, :-1][real], cuts[:, 1:][real])
    errors = np.zeros(real.shape)
    errors[real] = children.error
    # A kink or a jump stays in one child. Noise is in all of them.
    ranked, notable = np.sort(errors), parents.error / _GAIN
    stalled = ranked[:, 1] > notable
    lonely = errors > np.maximum(notable, _GAIN * ranked[:, 0])[:, None]
    at_end = cuts[:, 1:] == cuts[:, -1:]
    traits = (
        np.broadcast_to((mesh.depth[failing] + ~on_break)[:, None], real.shape),
        np.broadcast_to(((mesh.stalls[failing] + 1) * stalled)[:, None], real.shape),
        lonely,
        np.where(at_end, mesh.cut[failing, None], on_break[:, None]),
    )
    kept = np.flatnonzero(~failing)
    order = np.concatenate([mesh.panels.left[kept], children.left]).argsort(kind="stable")
    order = np.concatenate([kept, len(failing) + np.arange(len(children.left))])[order]
    columns: list[Any] = [
        np.concatenate([old, new[real]])[order] for old, new in zip(mesh[1:], traits, strict=True)
    ]
    return _Mesh(mesh.panels.joined(children).take(order), *columns)


def keep_only(panels: Estimates, breaks: Flags, kept: Flags) -> tuple[Estimates, Flags]:
    """Some of the panels, and the breaks between those."""
    return panels.take(kept), np.r_[breaks, False][kept][:-1]


def _cuts(left: Floats, right: Floats, lonely: Flags, integrand: Integrand) -> tuple[Floats, Flags]:
    """Where each panel is cut, and whether that is on a break."""
    width = (right - left)[:, None]
    walls = np.concatenate([(-np.inf,), integrand.anchors, (np.inf,)])
    at = walls.searchsorted(left, "right")
    from_left, from_right = (left - walls[at - 1])[:, None], (walls[at] - right)[:, None]
    shares = np.where(from_left <= from_right, _LOPSIDED, 1 - _LOPSIDED[::-1])
    near_anchor = np.minimum(from_left, from_right) < width / 8
    cuts = left[:, None] + width * np.where(near_anchor, shares, _EVEN)
    cuts[:, -1] = right
    on_break = lonely & ~near_anchor[:, 0]
    if on_break.any():
        rows = np.flatnonzero(on_break)
        before, after = integrand.find_breaks(left[rows], right[rows])
        inside = np.any([(left[rows] < x) & (x < right[rows]) for x in (before, after)], axis=0)
        on_break[rows] = inside
        cuts[on_break, 1:-1] = np.column_stack([before, after, after])[inside]
    return np.minimum(cuts, right[:, None]), on_break


def _rough(mesh: _Mesh) -> Flags:
    """Break at each cut, and around a deep panel whose error is far above its neighbours'."""
    panels, deep = mesh.panels, (mesh.depth >= _DEEP) & (mesh.stalls == 0)
    if deep.any():
        error = np.r_[0, panels.error / (panels.right - panels.left), 0]
        deep &= error[1:-1] > _GAIN * np.maximum(error[:-2], error[2:])
    return deep[:-1] | deep[1:] | mesh.cut[:-1]
