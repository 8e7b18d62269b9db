import numpy as np
import pytest

import dnsts


def test_zuniga_and_sorias_rmse_implies_1488_trades_in_1995_11(published):
    table = published("zuniga_soria_table3.csv").set_index("month")
    gaps = (np.sqrt(table["objective"] / table["nobs"]) - table["rmse"]).abs()
    assert published("zuniga_soria_table2.csv").set_index("month")["count"]["1995-11"] == 1488
    assert gaps[gaps > 0.001].index.tolist() == ["1995-11"]
    assert np.sqrt(table["objective"]["1995-11"] / 1488) == pytest.approx(table["rmse"]["1995-11"], abs=0.0005)


def test_a_cubic_spline_on_five_knots_has_seven_independent_parameters():
    columns = [dnsts.SplineCurve((0.0, 12.0, 36.0, 84.0, 240.0), unit).forward(np.arange(240)) for unit in np.eye(7)]
    assert np.linalg.matrix_rank(columns) == 7


def test_equal_decays_leave_svenssons_humps_unidentified():
    first, second = (dnsts.Svensson(5, -1, *humps, 1, 1).zero([3, 24, 120]) for humps in ((2, 0), (-7, 9)))
    np.testing.assert_allclose(first, second)


def test_a_monthly_regression_leaves_no_residual_at_one_month_for_a_small_phi(published):
    design = dnsts.loadings([1, 3, 6, 12, 23, 53, 92], 0.05).to_numpy()  # Chile's peso instruments, at durations
    annihilator = np.eye(7) - design @ np.linalg.pinv(design)
    # Even errors of 10 points at every maturity could not give the printed residual.
    assert 10 * np.abs(annihilator[0]).sum() < 0.1 < published("alfaro_table2.csv")["1"][0]


def test_alfaros_uf_factors_need_a_yield_at_one_month(published):
    printed = published("alfaro_table3.csv").set_index("phi")["curvature_median"]

    def growth(shortest):
        yields = [2.3, 2.5, 2.8, 3.1, 3.4]  # made up
        fits = (np.linalg.pinv(dnsts.loadings([shortest, 23, 55, 103, 175], phi)) @ yields for phi in (0.35, 0.65))
        return next(fits)[2] / next(fits)[2]

    assert 1 < float(printed[0.35]) / float(printed[0.65]) < 3
    assert 1 < growth(1) < 3
    assert growth(12) > 100
