"""Random models whose peaks, kinks, jumps, poles and ends all move, against `pinv.from_pdf`."""

import os
import warnings

import numpy as np
import pytest

import pinv

from ..reference import INF, bell, excess

SEEDS = int(os.environ.get("SEEDS", 4))  # more, for a longer search
MEMBERS = 30
PARAMETERS = 3
SHAPES = {
    "peak": lambda z, power: bell(z),
    "heavy peak": lambda z, power: (1 + z * z) ** (-1 - power),
    "kink": lambda z, power: np.exp(-np.abs(z)),
    "tent": lambda z, power: np.maximum(1 - np.abs(z) / 2, 0),
    "jump": lambda z, power: np.exp(-np.abs(z)) * (z > 0),
    "cusp": lambda z, power: np.exp(-(np.abs(z) ** (0.5 + power / 2))),
}


def moving(rng, low, high):
    """A smooth function of the parameters, with values from low to high."""
    slopes, phase = rng.uniform(-2, 2, PARAMETERS), rng.uniform(0, 7)

    def value(at):
        angle = phase + sum(slope * each for slope, each in zip(slopes, at, strict=True))
        return low + (high - low) * (1 + np.sin(angle)) / 2

    return value


def feature(rng):
    """One that moves, widens, and fades out altogether."""
    shape = SHAPES[rng.choice(list(SHAPES))]
    place, power = moving(rng, *np.sort(rng.uniform(-9, 9, 2))), moving(rng, 0, 1)
    log_width, weight = moving(rng, rng.uniform(-3, 0), 0.5), moving(rng, -0.3, 1)

    def density(x, at):
        z = (x - place(at)) / np.exp(log_width(at))
        return np.maximum(weight(at), 0) * shape(z, power(at))

    return density


def model(rng):
    features = [feature(rng) for _ in range(rng.integers(1, 5))]
    low, high, center = moving(rng, -8, -3), moving(rng, 3, 8), moving(rng, -2, 2)
    strength, pole = moving(rng, 0, 0.25), rng.choice(["none", "none", "at 0", "at the end"])
    has_low, has_high = rng.random(2) < [1 if pole == "at the end" else 0.4, 0.4]

    def pdf(x, *at):
        total = 0.3 * bell(x, center(at)) + sum(each(x, at) for each in features)
        if pole == "none":
            return total
        distance = np.abs(x) if pole == "at 0" else x - low(at)
        return total + distance ** -strength(at) * np.exp(-distance)

    return pdf, lambda *at: (low(at) if has_low else -INF, high(at) if has_high else INF)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_member_of_a_random_model_is_wrong(seed, monkeypatch):
    monkeypatch.setattr("pinv.family.direct.answers._GENEROUS", 1)  # scan as for a large call
    rng = np.random.default_rng(seed)
    pdf, domain = model(rng)
    points = rng.uniform(-1, 1, (PARAMETERS, MEMBERS))
    p = np.c_[rng.random(MEMBERS), 10.0 ** rng.uniform(-18, -1, MEMBERS)]
    family = pinv.family.from_pdf(pdf, domain=domain)
    name, tail = [("ppf", "cdf"), ("isf", "sf")][seed % 2]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        x = getattr(family, name)(p, *points[..., None])
    for k in range(MEMBERS):
        at = tuple(points[:, k])
        finer = {"u_resolution": 1e-11, "tail_resolution": 1e-9, "tail_floor": p[k, 1]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pinv.AccuracyWarning)  # its floors tell as much
            alone = pinv.from_pdf(pdf, args=at, domain=domain(*at), **finer)
        reached = np.maximum(p[k], alone.report().tail_floors_reached[seed % 2])
        allowed = 1.1 * np.minimum(1e-10, 1e-8 * reached)  # with the error of `alone`
        assert (excess(p[k], x[k], getattr(alone, tail)) <= allowed).all(), at
