"""What a release promises, as a flat table of facts.

Run on a release, `python tests/release/snapshot.py FOLDER` records its facts and samples of its stored formats there.
`test_release.py` gathers the same facts from the present code and compares. All data here are simulated.
"""

import contextlib
import dataclasses
import datetime as dt
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import dnsts
from dnsts.cli import app, main

MATURITIES = [3, 6, 12, 24, 60, 84, 120]
CACHED_HOST = "http://127.0.0.1:9"
CACHED_REPLY = b"observation_date,DGS10\n2020-01-02,1.5\n2020-01-03,\n2020-01-06,0.00\n"


def simulated_panel(months=120):
    return dnsts.theory.simulate(months, MATURITIES, phi=0.9, measurement_sd=0.05, seed=3).panel


def _arguments(function):
    """Each parameter's name, kind and default, in order."""
    return [
        [name, parameter.kind.name, "required" if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _class_facts(path, kind):
    facts = {f"{path} is a {base.__name__}": True for base in kind.__mro__[1:] if _is_public_class(base)}
    if issubclass(kind, BaseException):
        return facts
    # A constructor that needs private parts is the library's own way to make a result.
    if not inspect.isabstract(kind) and not any(n[0] == "_" and d == "required" for n, _, d in _arguments(kind)):
        facts[f"{path}()"] = _arguments(kind)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in {*dir(kind), *fields}:
        member = getattr(kind, name, None)
        if name.startswith("_"):
            continue
        if callable(member):
            facts[f"{path}.{name}()"] = _arguments(member)
        else:
            facts[f"{path}.{name}"] = True
    return facts


def _is_public_class(kind):
    return kind.__name__ in dnsts.__all__ or kind in (ValueError, UserWarning)


def names():
    facts = {}
    for module in (dnsts, dnsts.theory, dnsts.datasets):
        for name in module.__all__:
            path, member = f"{module.__name__}.{name}", getattr(module, name)
            facts[path] = True
            if inspect.isclass(member):
                facts |= _class_facts(path, member)
            elif inspect.isfunction(member):
                facts[f"{path}()"] = _arguments(member)
    return facts


def flags():
    facts = {}
    root = typer.main.get_command(app)
    for name, command in {"dnsts": root, **root.commands}.items():
        for parameter in command.params:
            for flag in parameter.opts:
                facts[f"{name} {flag}"] = {
                    "default": str(parameter.default),
                    "required": parameter.required,
                    "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
                    "repeats": parameter.multiple,
                }
    return facts


def write_inputs(folder):
    simulated_panel().yields.add_suffix("M").to_csv(folder / "yields.csv")
    curve, rng = dnsts.NelsonSiegel(5, -2, 3, 1.5), np.random.default_rng(0)
    months = np.tile(np.arange(2, 122, 4), 2)
    trades = {"date": np.repeat(["2024-01-15", "2024-02-15"], 30), "term": [f"{term}M" for term in months]}
    pd.DataFrame(trades | {"yield": curve.zero(months) + rng.normal(0, 0.02, 60)}).to_csv(
        folder / "trades.csv", index=False
    )
    rows = [
        (date, kind, f"{term}M", round(float(curve.par(term)) + rng.normal(0, 0.01), 4))
        for date in ("2024-01-15", "2024-01-22")
        for kind, terms in (("deposit", (1, 3, 6)), ("swap", (12, 24, 36, 60, 84, 120)))
        for term in terms
    ]
    pd.DataFrame(rows, columns=["date", "type", "maturity", "rate"]).to_csv(folder / "quotes.csv", index=False)


COMMANDS = {
    "analyze": "analyze yields.csv --max-order 2 --reps 4 --bootstrap-maturities 12 --jobs 1",
    "curve": "curve yields.csv --model nelson_siegel --start 2000-01",
    "trades": "curve trades.csv --trades",
    "compare": "compare quotes.csv --models SV,SPL --jobs 1",
    "forecast": "forecast yields.csv --horizon 6",
    "kalman": "forecast yields.csv --model kalman_ar --horizon 6",
    "backtest": "backtest yields.csv --horizons 1,3 --start 1998-01 --jobs 1",
}


def run(command):
    """What a command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
        try:
            main(command.split())
        except SystemExit as stop:
            if stop.code:
                raise
    return printed.getvalue()


def _keys(entry, path):
    """The keys of a JSON object at every depth, but not those that are the user's headings."""
    facts = {}
    if isinstance(entry, list) and entry:
        return _keys(entry[0], path)
    if isinstance(entry, dict) and not path.endswith(".readings.columns"):
        for key, value in entry.items():
            facts |= {f"{path}.{key}": True} | _keys(value, f"{path}.{key}")
    return facts


def _sample(values):
    """A few of the numbers, and the mean size of them all."""
    values = np.asarray(values, dtype=float).ravel()
    seen = values[np.isfinite(values)]
    picked = [*seen[[0, len(seen) // 2, -1]], np.abs(seen).mean()] if len(seen) else []
    return {"count": len(values), "numbers": [float(f"{value:.9g}") for value in picked]}


def outputs():
    facts = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_inputs(Path())
        facts["read prints"] = run("read yields.csv --end 1991-02")[:30]
        for name, command in COMMANDS.items():
            run(f"{command} --out {name}")
            saved = json.loads(Path(name, "results.json").read_text(encoding="utf-8"))
            facts |= _keys(saved, f"{name}/results.json")
            facts[f"{name}/results.json format"] = f"{saved['format']} {saved['format_version']}"
            facts[f"{name}/report.html"] = Path(name, "report.html").is_file()
            for path in Path(name).glob("*.csv"):
                table = pd.read_csv(path)
                facts[f"{name}/{path.name} columns"] = list(table)
                facts[f"{name}/results.json {path.stem} columns"] = saved["tables"][path.stem]["columns"]
                for column, values in table.select_dtypes("number").items():
                    facts[f"{name}/{path.name}: {column}"] = _sample(values)
    return facts


def numbers():
    """Of the calls that no command makes with its defaults."""
    panel = simulated_panel()
    fit, series = dnsts.DNS(panel, durations="par").fit(refine=True, criterion="rmse"), panel.yields[12]
    results = {"simulate": panel.yields, "refined phi": fit.phi, "par factors": fit.factors}
    results["continuous factors"] = dnsts.DNS(panel, form="continuous").fit(phi=0.94).factors
    results["forward rates"] = fit.forward([1, 60])
    for model in ("rw", "ar", "var", "alfaro"):
        dynamics = fit.dynamics(model)
        results[f"{model} forecast"] = dynamics.forecast().to_frame()
        results[f"{model} premium"] = dynamics.term_premium().expected
    results["direct forecast"] = fit.dynamics(lags=2).forecast(method="direct").to_frame()
    results["impulse responses"] = fit.dynamics().impulse_responses()
    for dynamics in ("var", "alfaro", "afns"):
        state_space = dnsts.StateSpaceDNS(panel, dynamics).fit()
        results[f"kalman {dynamics} loglik"] = state_space.loglik
        results[f"kalman {dynamics} forecast"] = state_space.forecast().mean
        results[f"kalman {dynamics} error of phi"] = state_space.std_errors["phi"]
    results["unit roots"] = dnsts.unit_root_table(panel.yields).select_dtypes("float")
    results["arima"] = dnsts.fit_arima(series, (1, 1, 1)).loglik
    results["svensson"] = dnsts.fit_curve(MATURITIES, panel.yields.iloc[0]).curve.zero(MATURITIES)
    results["implied arima"] = dnsts.theory.implied_arima(0.95, 12, shock_sd=[0.3, 0.5, 0.8]).ma
    results["bundled factors"] = dnsts.DNS(dnsts.datasets.us_monthly(), durations="par").fit().factors
    return {name: _sample(values) for name, values in results.items()}


def stored(folder):
    """What the stored samples give when they are opened."""
    results = {}
    for path in sorted(folder.glob("*.json")):
        model = dnsts.load_model(path)
        results[f"{path.name} factors"] = model.factors
        model = model.dynamics() if isinstance(model, dnsts.DNSFit) else model
        results[f"{path.name} forecast"] = model.forecast().to_frame()
        results[f"{path.name} yields"] = model.forecast().panel.yields
    cached = dnsts.fetch_yields("fred", "DGS10", base_url=CACHED_HOST, cache=folder / "cache", offline=True)
    results["cache"] = cached.yields
    results["zero_yields.csv"] = dnsts.read_yields(folder / "curves" / "zero_yields.csv").yields
    return {name: _sample(values) for name, values in results.items()}


def _write_stored(folder):
    from dnsts.io._download import Downloader

    class Playback(Downloader):
        def _read(self, url):
            return CACHED_REPLY

    folder.mkdir(exist_ok=True)
    Playback(folder / "cache", False, 0, 1, 0, 0).get(f"{CACHED_HOST}/graph/fredgraph.csv?id=DGS10", bytes)
    yields = simulated_panel(48).yields.round(3)
    yields.iloc[5, 2] = np.nan
    panel = dnsts.read_yields(yields)
    fit = dnsts.DNS(panel, durations="par").fit()
    macro = pd.DataFrame({"gap": np.sin(np.arange(48.0) ** 2).round(3)}, panel.dates)
    models = {"stage_one": fit, "macro_var": fit.dynamics("var", lags=2, macro=macro)}
    models["alfaro"] = fit.dynamics("alfaro", estimate_phi=True, means=True)
    models["kalman_afns"] = dnsts.StateSpaceDNS(panel, "afns").fit()
    early = dnsts.StateSpaceDNS(panel.select(end="2000-06"), "alfaro", means=True).fit()
    models["kalman_updated"] = early.update(panel.select(dt.date(2000, 7, 1)))
    for name, model in models.items():
        dnsts.save_model(model, folder / f"{name}_v1.json")
    dnsts.write_report(dnsts.fit_curves(panel.select("2000-10"), "nelson_siegel"), folder / "curves")
    (folder / "curves" / "report.html").unlink()  # it is large, and nothing reads it


if __name__ == "__main__":
    home = Path(sys.argv[1])
    _write_stored(home / "stored")
    parts = {"names": names(), "flags": flags(), "outputs": outputs(), "numbers": numbers()}
    for part, facts in (parts | {"stored": stored(home / "stored")}).items():
        lines = [f"{json.dumps(key)}: {json.dumps(facts[key])}" for key in sorted(facts)]
        (home / "recorded").mkdir(exist_ok=True)
        (home / "recorded" / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
