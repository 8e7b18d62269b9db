"""
Read a publisher's file
=======================

A file can be read as it was served, with its title, its footnote and its decimal commas. This one is made from the
bundled US yields, in the style of a German publisher.
"""

from pathlib import Path
from tempfile import mkdtemp

import dnsts

table = dnsts.datasets.us_monthly()["2000":].yields[[3, 12, 24, 60, 120]]
table.columns = ["3 Monate", "1 Jahr", "2 Jahre", "5 Jahre", "10 Jahre"]
text = table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index_label="Datum")
path = Path(mkdtemp(), "renditen.csv")
path.write_text(f"Renditen in Prozent\n\n{text}\nQuelle: Federal Reserve\n", encoding="utf-8")
print(path.read_text(encoding="utf-8")[:180])

# %%
# This file does not say what kind of yields it holds. Its dates are all on the first of a month, so they could also be
# days of January. We tell the reader, and it says what it found.

panel = dnsts.read_yields(path, kind="par", sampling="average", date_order="dmy")
print(panel)

# %%
# A heat map shows the whole panel at once, with any gaps.

panel.plot("heatmap")
