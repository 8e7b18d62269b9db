"""`read_yields` on publishers' files, beside the released commit."""

from common import RELEASE, ROOT, data_file, released_source, run_python  # isort: skip

import json

FILES = [
    "h15_daily_cmt.csv",
    "gsw_sveny_daily.csv",
    "layouts/jgbcme_all.csv",
    "layouts/ecb_portal_10Y.csv",
    "layouts/daily-treasury-rates_2025.csv",
    "layouts/TB3MS_excel_dd-mm-yyyy.csv",
    "layouts/fred_DGS10.xlsx",
    "layouts/treasury_2008.xml",
]
PROGRAM = """
import json, sys, time, timeit, warnings
import dnsts
warnings.simplefilter("ignore")
times = [timeit.repeat(lambda: dnsts.read_yields(f), timer=time.process_time, number=1, repeat=5) for f in sys.argv[1:]]
print(json.dumps([min(seconds) for seconds in times]))
"""

paths = [str(data_file(name)) for name in FILES]
with released_source() as released:
    theirs, ours = (json.loads(run_python(source, "-c", PROGRAM, *paths)) for source in (released, ROOT))
for name, now, before in zip([*FILES, "all"], [*ours, sum(ours)], [*theirs, sum(theirs)], strict=True):
    print(f"{name}: {now:.3f} s; commit {RELEASE} {before:.3f} s; ratio {now / before:.2f}")
