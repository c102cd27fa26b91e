"""What the made-up customers do once they have their invoices. Most pay in full and on time."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from taryfa.sample_data.sites import Row

IN_TIME, LATE = date(2026, 7, 27), date(2026, 8, 24)
INSTALMENTS_DUE = (date(2026, 7, 29), date(2026, 9, 29), date(2026, 10, 29))
DEBTOR, LATE_PAYER, COMPLAINANT, BY_INSTALMENTS, OVERPAYER = "K-017", "K-002", "K-019", "K-014", "K-003"
OVERPAID = Decimal("200.00")


def summer_rows(balances: Mapping[str, Decimal], latest: Mapping[str, tuple[str, Decimal]]) -> dict[str, list[Row]]:
    """Rows for the master tables, from each customer's balance, and the number and amount of its latest invoice."""
    disputed, split = latest[COMPLAINANT], latest[BY_INSTALMENTS]
    part = round(split[1] / 3, 2)
    parts = (split[1] - 2 * part, part, part)
    unpaid = {DEBTOR: balances[DEBTOR], COMPLAINANT: disputed[1], BY_INSTALMENTS: 2 * part, OVERPAYER: -OVERPAID}
    paid = {customer: owed - unpaid.get(customer, 0) for customer, owed in sorted(balances.items())}
    payments: list[Row] = [
        {"customer": customer, "date": LATE if customer == LATE_PAYER else IN_TIME, "amount": amount}
        for customer, amount in paid.items()
        if amount > 0
    ]
    payments.append({"customer": OVERPAYER, "date": date(2026, 8, 10), "amount": OVERPAID, "kind": "refund"})
    payments.append({"customer": "K-007", "date": IN_TIME, "amount": "5000.00", "kind": "security"})
    return {
        "payments": [{"id": f"L-{number:04}"} | row for number, row in enumerate(payments, start=1)],
        "disputes": [{"customer": COMPLAINANT, "bill": disputed[0], "valid_from": date(2026, 7, 22)}],
        "instalments": [
            {"customer": BY_INSTALMENTS, "bill": split[0], "due_date": day, "amount": amount}
            for day, amount in zip(INSTALMENTS_DUE, parts, strict=True)
        ],
    }
