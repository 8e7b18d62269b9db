"""
Make a table for a paper
========================

This sets three estimated models side by side, and gives the table as LaTeX. It needs only the ``booktabs`` package.
"""

import dnsts

panel = dnsts.datasets.us_monthly()["1990":]
yields = {"3 months": 3, "2 years": 24, "10 years": 120}
fits = {name: dnsts.fit_arima(panel.yields[months], (1, 1, 0)) for name, months in yields.items()}
table = dnsts.coefficient_table(fits, stars=True)
print(table)

# %%
# ``table.to_excel("table.xlsx")`` writes a workbook instead. Every other result has the same two methods.

print(table.to_latex(caption="Monthly changes in US yields", label="tab:changes"))

# %%
# A plot is an ordinary matplotlib figure, so you can restyle it and then call ``figure.savefig("factors.pdf")``.

figure = dnsts.estimate_phi(panel).plot("factors")
figure.set_size_inches(6.5, 4)
