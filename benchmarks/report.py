"""Time and size of the report on a large region, beside the run that it describes.

    PGWIND_SAMPLES=FOLDER python benchmarks/report.py [COPIES [FILE.html]]

The land is the real Bayreuth sample, repeated COPIES x COPIES times (default 4: 1,152 km²; 22 is a state).
Up to 6 copies, the default report measures the rules the first time.
"""

import sys
import tempfile
from pathlib import Path

from landscape import load_landscape, scratch_database, ten_rules
from measure import pgwind

from pgwind.analysis.scenario_rows import store_scenario


def main():
    copies = int(sys.argv[1]) if len(sys.argv) > 1 else 4
    with scratch_database() as database, tempfile.TemporaryDirectory() as folder:
        path = Path(sys.argv[2]) if len(sys.argv) > 2 else Path(folder) / "report.html"
        load_landscape(database, copies, copies)
        with database.connect() as connection:
            store_scenario(connection, ten_rules(placement={"method": "scan"}))
        run = pgwind(database, "run", "ten-rules", "--json")
        totals = run.result
        print(
            f"Run, {totals['studied_ha'] / 100:,.0f} km², {totals['areas']:,} areas, {totals['turbines']:,} turbines: "
            f"{run.seconds:.1f} s, of which areas {totals['steps']['areas']['seconds']:.1f} s"
        )
        for label, options in (("--no-impact", ["--no-impact"]), ("default", []), ("again", [])):
            report = pgwind(database, "report", "ten-rules", path, *options)
            size_mb = path.stat().st_size / 1e6
            print(
                f"Report, {label}: {report.seconds:.1f} s, client {report.peak_mb:.0f} MB, file {size_mb:.1f} MB"
            )


if __name__ == "__main__":
    main()
