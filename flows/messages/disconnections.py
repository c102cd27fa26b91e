"""Why a customer may not be warned or cut off yet, by the `code` of `report disconnections`."""

from taryfa.flows.messages import message

WHY = {
    "complaint": message("a complaint is open"),
    "transfer_waits": message("a transfer that may be this customer's waits to be assigned"),
    "below_minimum": message("the debt is below the minimum for a letter"),
    "not_delivered": message("the warning has not been delivered"),
    "under_30_days": message("no bill is over 30 days overdue yet"),
    "14_days_run": message("the warning's 14 days have not passed"),
    "vulnerable": message("a vulnerable customer is not cut off from November to March, nor on or before a free day"),
    "check_receipt": message("the warning is taken to have arrived a week after it was printed; check its receipt"),
}
