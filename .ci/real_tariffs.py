"""Look for the built-in rates of 2026 in the published tariffs, and then for a typo planted among them.

Usage: real_tariffs.py FOLDER, where FOLDER/tariffs/2026 holds the operators' PDFs.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from taryfa.flows.jobs.tariffs import copy_tariff, tariff_report

# The tariff's file, a rate that it prints, and that rate with two digits swapped.
PUBLISHED = {
    "energa-operator": ("energa-operator-2026.pdf", "0.4563", "0.4536"),
    "pge-dystrybucja": ("pge-dystrybucja-2026.pdf", "18430.00", "18340.00"),
    "tauron-dystrybucja": ("tauron-dystrybucja-2026-extract-G.pdf", "0.0246", "0.0264"),
}


def finds_only_the_typo(tariff: str, pdf: Path, rate: str, typo: str) -> bool:
    with TemporaryDirectory() as scratch:
        rates = copy_tariff(Path(scratch), tariff) / "rates-2026.csv"
        rates.write_text(rates.read_text(encoding="utf-8").replace(rate, typo, 1), encoding="utf-8")
        report = tariff_report(Path(scratch), against=pdf)
    missing = report.findings.filter(kind="not printed")["message"].to_list()
    print(
        *(f"{each.tariff}: {each.found} of {len(each.sought)} printed" for each in report.searches),
        *missing,
        sep="\n  ",
    )
    return [typo in message for message in missing] == [True]


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "tariffs" / "2026"
    passed = [finds_only_the_typo(tariff, folder / file, *rates) for tariff, (file, *rates) in PUBLISHED.items()]
    sys.exit(0 if all(passed) else 1)
