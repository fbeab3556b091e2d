"""Print our aerodynamics beside each real aircraft's, and draw them in an HTML page."""

from __future__ import annotations

import argparse
from pathlib import Path

from stillfly.errors import StillflyError
from stillfly_flight.validation import comparison, report


def main() -> None:
    parser = argparse.ArgumentParser("python -m stillfly_flight.validation", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("validation.html"), help="The page.")
    page = parser.parse_args().out
    try:
        figures = comparison.with_slopes(comparison.compare())
        left_out = comparison.leave_each_out(figures)
        print(*report.lines(left_out, comparison.fit(figures)), sep="\n")
        report.draw(left_out, page)
    except (StillflyError, OSError) as error:
        parser.exit(1, f"{error}\n")
    print(f"The plots are in {page}.")


if __name__ == "__main__":
    main()
