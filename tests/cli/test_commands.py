"""The `pinv` command."""

import json
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import pinv
from pinv.cli import commands, main

COMMAND = [sys.executable, "-m", "pinv"]
NORMAL = "exp(-x^2/2)"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("E,counts,error\n0,0,1\n1,1,1\n5,0,1\n")

    def run(line, status=0):
        try:
            assert main(line.split()) == status
        except SystemExit as stop:
            assert stop.code == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


def numbers(text):
    return [float(line) for line in text.splitlines()]


def test_sample_prints_every_digit(run):
    expected = pinv.from_pdf(lambda x: x**3 / np.expm1(x), domain=(0, np.inf)).sample(5, rng=1)
    printed = numbers(run("sample x**3/expm1(x) --domain 0 inf -n 5 --seed 1"))
    np.testing.assert_allclose(printed, expected, rtol=1e-13)


def test_files_hold_the_same_draws_as_standard_output(run):
    printed = numbers(run(f"sample {NORMAL} -n 2e4 --seed 3"))
    for name, read in (("draws.npy", np.load), ("draws.csv", np.loadtxt)):
        run(f"sample {NORMAL} -n 2e4 --seed 3 -o {name}")
        np.testing.assert_array_equal(read(name), printed)


def test_a_long_sample_streams_fresh_blocks_in_flat_memory(run):
    run(f"sample {NORMAL} -o draws.npy")
    tracemalloc.start()
    run(f"sample {NORMAL} -n 8e6 --seed 1 -o draws.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 24e6
    assert len(np.unique(np.load("draws.npy")[::64])) == 125_000


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(run, capsys, monkeypatch, terminal):
    monkeypatch.setattr(commands, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["sample", NORMAL, "-n", "99", "-o", "draws.npy"]) == 0
    assert ("draws" in capsys.readouterr().err) == terminal


def test_build_then_use_the_table(run):
    run("build --log -x^2/2 --domain -inf inf --u-resolution 1e-12 --order 7 --center -1e-3 -o t")
    assert numbers(run("quantile t 0.975 1e-20")) == pytest.approx(stats.norm.ppf([0.975, 1e-20]))
    assert numbers(run("quantile t 1e-20 --upper")) == pytest.approx([stats.norm.isf(1e-20)])
    assert numbers(run("quantile t 0.5 --low 0")) == pytest.approx([stats.norm.ppf(0.75)])
    info = json.loads(run("info t --json"), parse_constant=pytest.fail)
    assert (info["support"], info["order"], info["u_resolution"]) == (["-inf", "inf"], 7, 1e-12)
    assert info["var"] == pytest.approx(1)
    assert "intervals" in run("info t")


def test_a_data_file(run):
    assert numbers(run("quantile data.csv 0.55 --x e --y 1")) == pytest.approx([2])
    assert numbers(
        run("quantile data.csv 0.5 --x 0 --y Counts --interpolation step")
    ) == pytest.approx([3])


def test_plot_writes_the_format_named(run, tmp_path):
    run(f"plot {NORMAL} -o picture.pdf")
    assert (tmp_path / "picture.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("sample dta.csv", 1, "dta.csv: No such file"),
        ("sample results/lamp", 1, "results/lamp: No such file"),
        ("sample exp(-y)", 1, "unknown name"),
        ("sample 1/x --domain 0 1", 1, "not integrable"),
        ("sample x --domain 1 0", 1, "domain"),
        (f"sample {NORMAL} -n -5", 2, "-n"),
        (f"sample {NORMAL} --x 0", 1, "--x does not apply"),
        (f"sample {NORMAL} -o missing/draws.csv", 1, "missing/draws.csv"),
        ("sample data.csv", 1, "choose the columns"),
        ("sample data.csv --x 0 --y 1 -o data.csv", 1, "overwrite the source"),
        (f"quantile {NORMAL} 1.5", 1, "probability"),
        (f"plot {NORMAL} -o picture.xyz", 1, "xyz"),
        ("", 2, "COMMAND"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(run, line, status, words):
    message = run(line, status)
    assert words in message and message.count("\n") == 1
    assert os.listdir() == ["data.csv"]


def test_a_closed_pipe_ends_it_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "sample", NORMAL, "-n", "1e9"], **pipes) as process:
        assert abs(float(process.stdout.readline())) < 10
        process.stdout.close()
        assert process.stderr.read() == b""


def test_help_shows_examples_without_loading_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "pinv", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "pinv sample" in done.stdout and "numpy" not in done.stderr


def test_a_message_names_the_flag_and_info_says_what_was_read(run, tmp_path):
    (tmp_path / "raw.txt").write_text("Lamp\nnm W\n3 -1\n4 0\n9 0\n5 1\n10 nan\nEnd\n")
    assert "--negative zero" in run("info raw.txt", 1)
    assert "Pass --sort to" in run("info raw.txt --negative zero", 1)
    assert json.loads(run("info raw.txt --negative zero --sort --json"))["file"] == {
        "columns": "x is 0 (nm), y is 1 (W)",
        "left out": "2 lines above the table, 1 line below it",
        "read": "4 rows, line 3 to line 6",
        "without y": "1 of the rows, at the start or the end",
        "negative": "1 of the values, counted as 0",
    }


def test_a_family_takes_numbers_or_files(run, tmp_path):
    run("build -(x-m)^2/1e-4 --log --parameter m -5 5 --u-resolution 1e-6 -o t")
    (tmp_path / "means.csv").write_text("mean\n-4\n2,5\n")
    assert numbers(run("sample t means.csv --seed 1")) == pytest.approx([-4, 2.5], abs=0.05)
    assert numbers(run("sample t -n 2 -3")) == pytest.approx([-3, -3], abs=0.05)
    assert numbers(run("quantile t 0.5 --at 1.5")) == pytest.approx([1.5])
    assert json.loads(run("info t --json"))["ranges"] == [[-5, 5]]
    assert "7.0" in run("sample t 7", 1) and "1 parameters" in run("sample t", 1)


def test_a_formula_takes_any_number_of_parameters_with_or_without_a_range(run, tmp_path):
    (tmp_path / "means.csv").write_text("\n".join(map(str, range(50))))
    formula, flags = "exp(-abs((x-m)/s)^b)", "--parameter m --parameter s 0 1 --parameter b"
    draws = numbers(run(f"sample {formula} means.csv 0.01 2 {flags} --seed 1"))
    assert draws == pytest.approx(range(50), abs=0.05)
    found = numbers(run(f"quantile {formula} 0.75 {flags} --at -3 1 1"))
    assert found == pytest.approx([np.log(2) - 3])
    assert "LOW and HIGH" in run(f"build {formula} {flags} -o t", 1)


def test_the_domain_may_name_a_parameter(run):
    flags = "--parameter a --parameter xm --at 2 3"
    assert numbers(run(f"quantile x^-a .5 --domain xm inf {flags}")) == pytest.approx([6])
    assert numbers(run(f"quantile 1 .5 --domain -a 2*xm {flags}")) == pytest.approx([2])
    assert "'xm' is not a number" in run("quantile x^-2 .5 --domain xm inf", 2)
    assert "reserved word" in run("quantile exp(-lambda*x^2) .5 --parameter lambda --at 2", 1)


def test_a_discrete_family(run, tmp_path):
    (tmp_path / "rates.csv").write_text("0\n900\n")
    flags = "--discrete --log --parameter r"
    first, second = run(f"sample k*log(r)-lgamma(k+1) rates.csv {flags} --seed 1").split()
    assert first == "0" and 800 < int(second) < 1000
    run("build q^k --discrete --parameter q 0.4 0.6 -o t")
    assert numbers(run("quantile t 0.002 --upper --at 0.5")) == [8]
    assert "--breakpoints" in run("info q^k --discrete --parameter q --breakpoints 1", 1)


def test_discrete_formulas_and_files(run):
    assert run("sample 2^k/gamma(k+1) --discrete -n 9").replace("\n", "").isdigit()
    assert numbers(run("quantile k^-3 0.9 --discrete --domain 1 inf")) == [2]
    assert numbers(run("quantile data.csv 0.5 --discrete --x e --y error")) == [1]


def test_build_with_a_proof(run):
    run("build 1-x^2 --domain -1 1 --prove -o t")
    assert json.loads(run("info t --json"))["proof"]["u_error"] <= 1e-10


def test_repeats_is_a_flag_that_the_message_names(run, tmp_path):
    (tmp_path / "long.csv").write_text("x,y\n0,1\n0,2\n0,1\n2,4\n")
    assert "--repeats sum" in run("quantile long.csv 0.5", 1)
    assert numbers(run("quantile long.csv 0.5 --repeats sum")) == pytest.approx([1])
