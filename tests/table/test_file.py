"""`save` and `load`."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pinv

from ..reference import assert_promise, bell, probabilities

VERSION_1 = Path(__file__).parents[1] / "data" / "gamma-v1.pinv"


def rewritten(path, **changes):
    with np.load(VERSION_1, allow_pickle=False) as archive:
        arrays = dict(archive)
    for name, change in changes.items():
        arrays[name] = change(arrays[name])
    with open(path, "wb") as file:
        np.savez(file, **{name: value for name, value in arrays.items() if value is not None})
    return path


def test_format_version_1_still_opens_whole():
    dist = pinv.load(VERSION_1)  # of x**2 * exp(-x) on (0, inf), at u_resolution=1e-8
    assert (dist.support, dist.u_resolution) == ((0, np.inf), 1e-8)
    assert dist.report().tail_floors_reached == (1e-20, 1e-20)
    assert dist.area == pytest.approx(2, rel=1e-9)
    assert_promise(dist, stats.gamma(3))


@pytest.mark.parametrize(
    "build",
    [
        lambda: pinv.from_pdf(bell, order=1, u_resolution=1e-5),
        lambda: pinv.from_pdf(bell, order=17, tail_resolution=None),
        lambda: pinv.from_pdf(bell, order=8).truncate(-1, 0.5),
        lambda: pinv.from_pdf(bell).truncate(6),
        lambda: pinv.from_logpdf(lambda x: 5000 - abs(x)),
        lambda: pinv.from_distribution(stats.beta(0.2, 0.3)),
        lambda: pinv.from_histogram([1, 0, 1], [0, 1, 2, 3]),
        lambda: pinv.from_cdf(
            lambda x: 5 * stats.logistic.cdf(x, -0.42, 1.3) + stats.lomax.cdf(x, 3.5, 0, 0.03),
            u_resolution=1e-12,
            tail_resolution=None,
        ),
    ],
)
def test_a_round_trip_changes_nothing(build, tmp_path):
    dist, p = build(), probabilities(1e-300, 500)
    dist.save(tmp_path / "table")
    assert [path.name for path in tmp_path.iterdir()] == ["table"]
    loaded = pinv.load(tmp_path / "table")
    assert loaded.report() == dist.report()
    np.testing.assert_array_equal([loaded.ppf(p), loaded.isf(p)], [dist.ppf(p), dist.isf(p)])


def test_another_process_gets_the_same_bits(normal, tmp_path):
    normal.save(tmp_path / "table")
    script = (
        "import sys, numpy as np, pinv; d = pinv.load('table'); "
        "np.save(sys.stdout.buffer, [d.sample(999, rng=1), d.isf(np.geomspace(1e-30, 0.9, 999))])"
    )
    theirs = np.load(
        io.BytesIO(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path))
    )
    ours = [normal.sample(999, rng=1), normal.isf(np.geomspace(1e-30, 0.9, 999))]
    np.testing.assert_array_equal(theirs, ours)


def test_a_failed_save_leaves_the_old_file_whole(normal, tmp_path, monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("No space left on device")

    (tmp_path / "table").write_bytes(b"old")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        normal.save(tmp_path / "table")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"table": b"old"}


def header_with(**fields):
    return lambda header: np.array(json.dumps(json.loads(header.item()) | fields))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"header": header_with(version=99)}, "newer .* Upgrade"),
        ({"header": header_with(format="other")}, "not a pinv table"),
        ({"header": lambda a: None}, "not a pinv table"),
        ({"left_p": lambda a: a[::-1]}, "out of order"),
        ({"left_p": lambda a: a[1:]}, "left_coefficients"),
        ({"right_ends": lambda a: a * np.nan}, "NaN"),
        ({"right_coefficients": lambda a: a.astype(np.float32)}, "wrong size or type"),
        ({"left_coefficients": lambda a: a * [1, 2, 1, 1, 1, 1]}, "miss their ends"),
        ({"left_tail": lambda a: -a}, "left_tail"),
        ({"left_errors": lambda a: a.astype(object)}, "damaged"),
    ],
)
def test_a_wrong_table_is_refused(changes, words, tmp_path):
    with pytest.raises(pinv.TableFormatError, match=words):
        pinv.load(rewritten(tmp_path / "table", **changes))


@settings(max_examples=300)
@given(
    at=st.integers(0, VERSION_1.stat().st_size - 1), new=st.binary(max_size=8), cut=st.booleans()
)
def test_damaged_bytes_are_refused_or_harmless(at, new, cut, tmp_path):
    data = VERSION_1.read_bytes()
    (tmp_path / "table").write_bytes(data[:at] + new + (b"" if cut else data[at + len(new) :]))
    try:
        dist = pinv.load(tmp_path / "table")
    except pinv.TableFormatError:
        return
    np.testing.assert_array_equal(dist.sample(99, rng=1), pinv.load(VERSION_1).sample(99, rng=1))


@settings(max_examples=300)
@given(
    side=st.sampled_from(["left", "right"]),
    name=st.sampled_from(["p", "coefficients", "ends", "tail"]),
    at=st.integers(-20, 20),
    value=st.floats(),
)
def test_any_value_in_any_array_is_refused_or_safe_to_sample(side, name, at, value, tmp_path):
    def change(array):
        array.flat[at % array.size] = value
        return array

    try:
        dist = pinv.load(rewritten(tmp_path / "table", **{f"{side}_{name}": change}))
    except pinv.TableFormatError:
        return
    p = probabilities(1e-300, 200)
    assert np.isfinite(np.r_[dist.ppf(p), dist.isf(p), dist.sample(999, rng=1)]).all()
