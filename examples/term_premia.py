"""
Compare term premia
===================

How much of the 10-year yield is a premium for risk? Models disagree by a point or so, and it is wise to show several.
"""

import dnsts

panel = dnsts.datasets.us_monthly()["1990":]
acm = dnsts.ACM(panel).fit()
var = dnsts.estimate_phi(panel).fit.dynamics("var")
comparison = dnsts.compare_premia(
    {
        "ACM": acm,
        "Affine": dnsts.AffineModel(panel).fit(),
        "DNS, bias corrected": var.term_premium(bias_correction=True),
    }
)
print(comparison.table[["mean", "sd", "correlation"]].round(2))
comparison.plot()

# %%
# One model's band shows how little the data say about long-run expectations.

acm.term_premium([120], level=0.9).plot()
