"""What the law has an invoice for electricity tell, from the day on which each duty began.

§ refers to the tariff regulation, Dz.U. 2026 poz. 1182, and art. to the Energy Law.
"""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP

from taryfa.flows.messages import Language
from taryfa.flows.outputs.invoices.bill import ZERO, Bill
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.pages.layout import Row, Table

REGULATION = date(2026, 9, 1)  # the month in which it came into force
PLAIN_SUMMARY = date(2027, 6, 30)  # art. 5(6i)


def notices_on(document: Document, language: Language) -> Iterator[str]:
    say, bills = language.say, [bill for bill in document.bills if _is_electricity(bill)]
    if not bills or document.issue_date < REGULATION:
        return
    if document.amount_due < 0:  # §§ 41 and 44(3)
        yield say("The overpayment goes towards the next billing period, unless you ask to have it back.")
    pays_forecasts = document.kind == "forecast" or document.account.get("forecasts")
    if pays_forecasts and any(bill.remote_reading for bill in bills):  # § 39(5) to (8)
        yield say(
            "Your meter is read remotely, so you may choose to be billed by its readings instead of by forecasts. The "
            "change applies from the first day of the month after your request, and can be made once in 12 months."
        )
    if document.kind != "invoice":
        return
    if any(bill.distribution_tariff for bill in bills):  # § 50(3). The hours are from Dz.U. 2023 poz. 819, § 47
        yield say(
            "Permitted outages in connection groups IV and V: 16 hours at a time and 35 a year if planned, 24 hours "
            "at a time and 48 a year if not. In other groups the contract sets them."
        )
    yield say(  # art. 6h(3), and § 39(10)
        "The seller's website has its code of good practice or its advice on saving energy. You can get invoices and "
        "billing information in electronic form."
    )


def summarise(document: Document, language: Language) -> Table | None:
    """For a household. VAT is worked out on the whole, so the largest share takes the odd grosz."""
    say, notation, bills = language.say, language.notation, document.bills
    is_household = all(_is_electricity(bill) and bill.sale_tariff and str(bill.group)[0] == "G" for bill in bills)
    if document.kind == "forecast" or document.issue_date < PLAIN_SUMMARY or not is_household:
        return None
    labels = {"sale": say("For the electricity"), "distribution": say("For its delivery"), "other": say("Other fees")}
    shares = dict.fromkeys(("sale", "distribution"), ZERO)
    for line in (line for bill in bills for line in bill.lines):
        shares[line.item.side] = shares.get(line.item.side, ZERO) + line.net * (1 + line.vat_rate)
    shares = {side: gross.quantize(ZERO, ROUND_HALF_UP) for side, gross in shares.items()}
    shares[max(shares, key=lambda side: abs(shares[side]))] += document.total.gross - sum(shares.values())
    rows = [Row([say("In plain words, with VAT. This is no part of the invoice")], "section")]
    rows += [Row([labels[side], notation.pln(gross)]) for side, gross in shares.items()]
    if carried := document.amount_due - document.total.gross:
        rows.append(Row([say("Earlier payments and arrears"), notation.pln(carried)]))
    rows.append(Row([say("To pay in all"), notation.pln(document.amount_due)], "total"))
    for first, last in dict.fromkeys((bill.valid_from, bill.valid_to) for bill in bills):
        if first:
            term = notation.days(first, last) if last else say("from {day}, with no end", day=notation.day(first))
            rows.append(Row([say("The contract runs"), term]))
    return Table([], "lr", rows)


def _is_electricity(bill: Bill) -> bool:
    return not (bill.is_gas or bill.service)
