"""How each quantity is measured, and what each fact of a meter is, in words for a customer."""

from taryfa.flows.messages import message, message_in

QUANTITIES = {
    **dict.fromkeys(("kwh", "own_kwh"), message("the energy taken, less any that was declared for resale")),
    "resold_kwh": message("the energy that was declared for resale"),
    "balanced_kwh": message("each hour's import, less export and any share in generation that counts here"),
    "net_kwh": message("import less export in each hour, less what the prosumer's credit offsets"),
    "offset_kwh": message("the energy that export and the prosumer's credit offset"),
    "market_kwh": message("the energy taken, at each interval's market price"),
    "kwh_above_baseline": message("night energy above that of the year before joining the group"),
    "kwh_within_baseline": message("all energy but the night's growth over the year before joining the group"),
    "storage_kwh": message("a store's import less its export"),
    "peak_hour_kwh": message("the energy of the capacity market's peak hours, times the coefficient"),
    "months": message("the days supplied over the days of the month"),
    "started_months": message("one for each month that has started"),
    "bills": message("one for each bill"),
    "kw_months": message("the contracted power times the share of the month"),
    "started_kw_months": message("the contracted power, for each month that has started"),
    "storage_kw_months": message("the contracted power times the share of the month and the store's coefficient"),
    "excess_kw": message("the month's ten largest hourly excesses of power"),
    "capacity_hours": message("the contracted capacity times the hours supplied"),
    "excess_capacity_hours": message("the largest excess of capacity times the hours supplied"),
    "reactive_excess_kwh": message("active energy times (√((1 + tg²φ) ÷ (1 + tg²φ0)) − 1)"),
    "reactive_kvarh": message("capacitive energy, and inductive energy that came with no active energy"),
}
# Beside those that an invoice prints as figures.
FACTS = {
    "opening_index": message_in("fact", "Opening index"),
    "closing_index": message_in("fact", "Closing index"),
    "multiplier": message_in("fact", "Multiplier"),
    "read_by": message_in("fact", "How it was read"),
    "capacity_coefficient": message_in("fact", "The capacity fee's coefficient"),
    "excise_change_kwh": message_in("fact", "kWh added to, or taken off, those that bear excise"),
}
METER_CLOCKS = {"winter": message("on the winter clock, UTC+1 all year"), "local": message("on the local clock")}
DAY_NAMES = {
    "mon": message_in("weekday", "Mon"),
    "tue": message_in("weekday", "Tue"),
    "wed": message_in("weekday", "Wed"),
    "thu": message_in("weekday", "Thu"),
    "fri": message_in("weekday", "Fri"),
    "sat": message_in("weekday", "Sat"),
    "sun": message_in("weekday", "Sun"),
    "holiday": message_in("weekday", "holidays"),
}
