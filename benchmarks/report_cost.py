"""What a report costs, as a share of the inline run that it tells of, and how large it is."""

import sys
import tempfile
import time
from pathlib import Path

from klarsignal import api
from klarsignal.views.report.run_page import report_of

for name in sys.argv[1:] or ("h-line-2a", "station", "corridor"):
    with tempfile.TemporaryDirectory() as folder:
        run_s = api.run(name, out=folder).wall_s
        started_s = time.perf_counter()
        _, page = report_of(Path(folder, "trace.msgpack"))
        report_s = time.perf_counter() - started_s
    print(f"{name}: {len(page) / 1e6:.2f} MB in {report_s:.2f} s, {report_s / run_s:.1f} times its run")
