import numpy as np
import pytest

import dnsts


def test_zuniga_and_sorias_rmse_implies_1488_trades_in_1995_11(published):
    table = published("zuniga_soria_table3.csv").set_index("month")
    gaps = (np.sqrt(table["objective"] / table["nobs"]) - table["rmse"]).abs()
    assert gaps[gaps > 0.001].index.tolist() == ["1995-11"]
    assert np.sqrt(table["objective"]["1995-11"] / 1488) == pytest.approx(table["rmse"]["1995-11"], abs=0.0005)


def test_a_cubic_spline_on_five_knots_has_seven_independent_parameters():
    columns = [dnsts.SplineCurve((0.0, 12.0, 36.0, 84.0, 240.0), unit).forward(np.arange(240)) for unit in np.eye(7)]
    assert np.linalg.matrix_rank(columns) == 7


def test_equal_decays_leave_svenssons_humps_unidentified():
    first, second = (dnsts.Svensson(5, -1, *humps, 1, 1).zero([3, 24, 120]) for humps in ((2, 0), (-7, 9)))
    np.testing.assert_allclose(first, second)
