import numpy as np
import pandas as pd
import pytest

import dnsts

PARAMS = {"BETA0": 4, "BETA1": -1, "BETA2": 2, "BETA3": [0, 1], "TAU1": 1.5, "TAU2": [-999.99, 8]}


def test_the_federal_reserves_file_gives_its_own_yields(data):
    path = data("gsw_feds200628_excerpt.csv")
    published = dnsts.read_yields(path, columns="SVENY*").yields
    ours = dnsts.panel_from_params(path, published.columns).yields
    assert (ours - published).abs().max(axis=None) < 0.0003


@pytest.mark.parametrize("compounding", ["continuous", "annual"])
def test_each_row_is_its_curve(compounding):
    table = pd.DataFrame({"date": ["2024-01-31", "2024-02-29"]} | PARAMS)
    curves = [dnsts.curve_from_params(row, compounding=compounding) for row in table.to_dict("records")]
    panel = dnsts.panel_from_params(table, [1, 60], compounding=compounding)
    np.testing.assert_allclose(panel.yields, [curve.zero([1, 60]) for curve in curves])


@pytest.mark.parametrize(("change", "message"), [({"TAU2": -1}, "first 2024-02-29"), ({"BETA1": None}, "lacks BETA1")])
def test_faulty_parameters_are_refused(change, message):
    with pytest.raises(dnsts.ReadError, match=message):
        dnsts.panel_from_params(pd.DataFrame({"date": ["2024-01-31", "2024-02-29"]} | PARAMS | change))


def test_the_panel_knows_its_file(tmp_path):
    path = tmp_path / "params.csv"
    pd.DataFrame({"date": ["2024-01-31", "2024-02-29"]} | PARAMS).to_csv(path, index=False)
    panel = dnsts.panel_from_params(path)
    assert (panel.name, list(panel.files)) == ("params.csv", [str(path)])


def test_the_bundesbanks_files_of_one_parameter_each(tmp_path):
    values = {"B0": "4,0", "B1": "-1,0", "B2": "0", "B3": "0", "T1": "1", "T2": "2"}
    for name, value in values.items():
        code = f"BBSIS.D.I.ZST.{name}.EUR.S1311.B.A604._Z.R.A.A._Z._Z.A"
        rows = [
            f"2021-03-0{day};{value};" if day not in (6, 7) else f"2021-03-0{day};.;Kein Wert" for day in range(4, 9)
        ]
        (tmp_path / name).write_text("\n".join([f'"";{code};{code}_FLAGS', "Dezimalstellen;5;", *rows]))
    panel = dnsts.panel_from_params([tmp_path / name for name in values], [12])
    annual = 4 - (1 - np.exp(-1))
    np.testing.assert_allclose(panel.yields[12], [100 * np.log1p(annual / 100)] * 3)
