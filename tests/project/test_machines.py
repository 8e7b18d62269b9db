"""Ordinary machines that are not the developers': read-only, threaded, Windows, Jupyter and Intel Macs."""

import io
import os
import sys
import threading
import tomllib
import warnings
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement

import dnsts
from dnsts.cli import main
from dnsts.core.parallel import run_tasks

ROOT = Path(__file__).parents[2]


def test_threads_that_restore_the_warning_filters_out_of_turn_leave_them_as_they_were():
    entered, left = [threading.Event(), threading.Event()], threading.Event()

    def library_call(number):
        if number:
            entered[0].wait(10)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            entered[number].set()
            (left if number else entered[1]).wait(10)
        left.set()

    before = list(warnings.filters)
    run_tasks(library_call, [0, 1], description="", n_jobs=2, threads=True)
    assert warnings.filters == before


@pytest.mark.examples
def test_a_parallel_analysis_leaves_later_warnings_on(us):
    dnsts.analyze(us.select("2012"), max_order=1, reps=0, n_jobs=2)
    with pytest.raises(UserWarning):  # the tests turn warnings into errors
        warnings.warn("later", stacklevel=1)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp932"])
def test_results_print_where_greek_letters_cannot_be_written(us, monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    fit = dnsts.DNS(us).fit()
    print(fit, fit.compare_dynamics(), fit.summary(), dnsts.equal_root_test(us.yields[120], reps=1))
    assert ("φ = 0.95" if encoding == "cp932" else "phi = 0.95") in stream.buffer.getvalue().decode(encoding)


def test_on_windows_file_patterns_are_expanded_and_column_patterns_are_not(tmp_path, monkeypatch, capsys):
    for name in ("DGS2", "DGS10"):
        (tmp_path / f"{name}.csv").write_text(f"date,{name}\n2020-01-02,1.5\n")
    dnsts.read_yields(tmp_path / "DGS2.csv")  # every library is loaded before the system changes
    typer_core = sys.modules["typer.core"]
    monkeypatch.setattr(typer_core, "os", type(os)("os"))
    vars(typer_core.os).update(vars(os), name="nt")
    monkeypatch.setattr(sys, "argv", ["dnsts", "read", "DGS*.csv", "--columns", "DGS*"])
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main()
    assert (stop.value.code, capsys.readouterr().out) == (0, "date,24,120\n2020-01-02,1.5,1.5\n")


@pytest.mark.examples
def test_a_notebook_without_widgets_shows_a_bar_and_no_warning():
    code = """
import sys
sys.modules["ipywidgets"] = None
import dnsts
_ = dnsts.backtest(dnsts.theory.simulate(60).panel, ["rw"], [1], "2000-06", progress=True)
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    (output,) = NotebookClient(notebook).execute().cells[0].outputs
    assert output.data["text/plain"] == f"Forecast dates {'█' * 30} 100%"


@pytest.mark.parametrize(
    ("system", "machine", "capped"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_intel_macs_are_held_to_the_last_numba_with_a_wheel_for_them(system, machine, capped):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    where = {"sys_platform": system, "platform_machine": machine}
    rules = [r for r in map(Requirement, declared) if r.name == "numba" and (not r.marker or r.marker.evaluate(where))]
    allowed = [all(version in rule.specifier for rule in rules) for version in ("0.62.1", "0.63.0")]
    assert allowed == [True, not capped]
