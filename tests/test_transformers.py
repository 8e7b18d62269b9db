import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import dnsts
from dnsts.transformers import DNSTransformer


@pytest.mark.filterwarnings("ignore:The columns are taken as")
def test_it_passes_scikit_learns_own_checks():
    assert {one["status"] for one in check_estimator(DNSTransformer(), on_skip=None)} <= {"passed", "skipped"}


def test_phi_comes_from_the_training_rows_and_the_factors_are_stage_ones(us):
    early, late = (dnsts.YieldPanel(us.yields[part]) for part in (slice("1990", "1999"), slice("2000", "2009")))
    transformer = DNSTransformer().set_output(transform="pandas").fit(early.yields)
    assert transformer.phi_ == pytest.approx(dnsts.estimate_phi(early).phi)
    fit, factors = dnsts.DNS(late).fit(phi=transformer.phi_), transformer.transform(late.yields)
    np.testing.assert_allclose(factors[["level", "slope", "curvature"]], fit.factors)
    np.testing.assert_allclose(
        np.where(late.yields.isna(), np.nan, transformer.inverse_transform(factors)), late.yields - fit.residuals
    )
    with pytest.raises(dnsts.InputError, match="same order"):
        transformer.transform(late.yields.iloc[:, ::-1])


def test_it_works_in_a_pipeline_with_worded_maturities(us):
    yields = us.yields["1990":].add_suffix("M")
    assert (
        make_pipeline(DNSTransformer(), LinearRegression()).fit(yields, yields["60M"]).score(yields, yields["60M"])
        > 0.99
    )
