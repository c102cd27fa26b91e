"""What the engine's codes are called, for `Language.name`. A code that is not here is printed as it is."""

from taryfa.flows.messages import message, message_in

TITLES = {
    "invoice": message("VAT invoice"),
    "correction": message("Correcting invoice"),
    "forecast": message("Forecast of charges"),
}
COMPONENTS = {
    "energy": message_in("component", "Energy"),
    "energy_resale": message("Energy for resale"),
    "gas": message_in("component", "Gas"),
    "offset_excise": message("Excise on offset energy"),
    "sale_fixed": message("Trade fee"),
    "network_variable": message("Variable network charge"),
    "network_fixed": message("Fixed network charge"),
    "quality": message("Quality charge"),
    "transition": message("Transition fee"),
    "oze": message("Renewables (OZE) fee"),
    "cogeneration": message("Cogeneration fee"),
    "capacity": message("Capacity fee"),
    "subscription": message("Subscription"),
    "excess_power": message("Excess over contracted power"),
    "reactive": message("Reactive energy beyond the contract"),
    "older_system": message("As invoiced by the earlier system"),
    "service": message_in("component", "Service"),
    "fees": message_in("component", "Fee"),
    "bonus": message("Bonus"),
}
ZONES = {
    "all": message_in("zone", "all day"),
    "day": message_in("zone", "day"),
    "night": message_in("zone", "night"),
    "peak": message_in("zone", "peak"),
    "off_peak": message_in("zone", "off-peak"),
    "morning_peak": message("morning peak"),
    "afternoon_peak": message("afternoon peak"),
    "rest": message("other hours"),
    "offset": message("offset by export"),
}
VARIANTS = {
    "above_baseline": message("above the baseline"),
    "above_step": message("above the step"),
    "special": message("special customer"),
    "outage": message("energy not delivered"),
    "voltage_deviation": message("deviation of voltage"),
    "kvarh": message("capacitive, or with no active energy"),
    "reconnection": message("reconnection"),
    "disconnection": message("disconnection"),
    "extra_reading": message("extra reading"),
    "quality_test": message("quality test"),
    "storage_connection": message("connection of a store"),
    "report_refused": message("a report was not taken"),
    "information_refused": message("information was refused"),
    "late_reply": message("late reply"),
    "service_standard": message("standard of service not met"),
    "change_not_announced": message("a change of supply was not announced"),
    "expert_opinion_refused": message("an expert's opinion on the meter was prevented"),
    "late_meter_check": message("late check of the meter"),
    "late_repair": message("undue delay in a repair"),
    "outage_information_refused": message("information on an outage was refused"),
    "outage_not_announced": message("a planned outage was not announced"),
    "safe_work_refused": message("making a site safe for work was refused"),
    "settings_not_announced": message("new protection settings were not announced"),
    "shared_trip": message("several services in one visit"),
    "expert_opinion": message("an expert's opinion on the meter"),
    "first_seal": message("first seal"),
    "next_seal": message("further seal"),
    "meter_check_direct": message("check of a direct meter"),
    "meter_check_semi_direct": message("check of a semi-direct meter"),
    "meter_check_indirect": message("check of an indirect meter"),
    "meter_lab_test": message("laboratory test of the meter"),
    "meter_move": message("moving the meter"),
    "meter_removal": message("removal of the meter"),
    "quality_recorder": message("fitting and removing a quality recorder"),
    "supervision_hour": message("supervision of work, by the hour"),
    "supply_break": message("breaking and restoring supply"),
    "work_site": message("preparing a work site"),
    "supply_quality": message("quality of supply not met"),
}
UNITS = {
    "month": message_in("unit", "month"),
    "kW-month": message("kW·month"),
    "kWh/h-hour": message("(kWh/h)·h"),
    "item": message_in("unit", "item"),
    "bill": message_in("unit", "bill"),
    "zł/m-c": message("zł/month"),
    "zł/kW/m-c": message("zł/kW/month"),
    "zł/MW/m-c": message("zł/MW/month"),
}
# A tariff's name, or a part of it between commas. A company's name is printed as it is.
TARIFFS = {
    "A contract's own prices": message("the contract's prices"),
    "The market price plus a contract's margin": message("dynamic price"),
    "regulated prices": message("regulated prices"),
    "prices for households": message("prices for households"),
    "dynamic price": message("dynamic price"),
    "reserve sale": message("reserve sale"),
    "formerly PGNiG Obrót Detaliczny": message("formerly PGNiG Obrót Detaliczny"),
    "gas": message_in("tariff", "gas"),
}
# Of a correction.
REASONS = {
    "readings": message("corrected meter data"),
    "contract": message("a change in the contract's data"),
    "rate": message("a change of prices or rates"),
    "meter": message("a change of the multiplier or the meter's data"),
    "heat_value": message("a change of the heat of combustion"),
    "baseline": message("a change of the baseline use"),
    "declaration": message("a change in the declaration of resale"),
    "opening_credit": message("a change in the prosumer's opening credit"),
    "fee": message("a fee was charged or changed"),
    "bonus": message("a bonus was granted or changed"),
    "deposit": message("a change in what the prosumer's deposit pays"),
    "service": message("a change in the details of the sale"),
    "forecast": message("a change in the forecasts that are settled"),
    "setting": message("a change of billing rules"),
    "buyer": message("a change in the buyer's details"),
    "reissue": message("the invoice is issued afresh"),
    "older_system": message("an invoice of the earlier billing system was worked out afresh"),
    "recalculation": message("recalculation"),
}
# Of an estimate.
METHODS = {
    "operator": message("the operator's estimate"),
    "like_days": message("from like days"),
    "previous_period": message("from the period before"),
    "next_period": message("from the period after"),
    "same_period_last_year": message("from the same days a year earlier"),
    "contracted_power": message("from the contracted power"),
}
REGISTERS = {
    "import": message_in("register", "Import"),
    "export": message_in("register", "Export"),
    "peak_hour": message("Import in the capacity fee's hours"),
    "inductive": message("Inductive energy"),
    "capacitive": message("Capacitive energy"),
    "gas": message_in("register", "Gas"),
}
WAYS_OF_READING = {
    "remote": message("remotely"),
    "on_site": message("on site"),
    "customer": message("by the customer"),
    "estimated": message_in("reading", "estimated"),
}
# What leads from a document's gross to the amount due.
ACCOUNT = {
    "invoice": message("This invoice, gross"),
    "correction": message("This correction, gross"),
    "forecast": message("This forecast, gross"),
    "forecasts": message("Forecasts settled"),
    "deposit": message("Paid from the prosumer's deposit"),
    "interest": message("Interest on late payments"),
    "balance_before": message("Balance brought forward"),
}
# The movements of a prosumer's credit.
CREDITS = {
    "opening": message("Brought over from the earlier system"),
    "credited": message("Credited for export"),
    "used": message_in("credit", "Used"),
    "refunded": message("To be refunded after 12 months"),
    "lapsed": message("Lapsed after 12 months"),
}
# Of a customer's account.
ENTRY_KINDS = {
    "invoice": message_in("entry", "Invoice"),
    "correction": message_in("entry", "Correction"),
    "forecast": message_in("entry", "Forecast"),
    "forecasts_settled": message_in("entry", "Forecasts settled"),
    "interest": message_in("entry", "Interest"),
    "deposit": message_in("entry", "Prosumer's deposit"),
    "payment": message_in("entry", "Payment"),
    "refund": message_in("entry", "Refund"),
    "reversal": message_in("entry", "Payment reversed by the bank"),
    "opening": message_in("entry", "Opening balance"),
    "write_off": message_in("entry", "Write-off"),
    "set_off": message_in("entry", "Security set off"),
    "compensation": message_in("entry", "Compensation for recovery costs"),
}
