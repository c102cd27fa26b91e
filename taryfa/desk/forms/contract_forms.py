"""The forms about a point and the master tables."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fastapi import HTTPException

from taryfa.desk.forms.fields import Field, Values, filled, fixed, of_column, tick, under
from taryfa.desk.forms.form import Asked, Form, of_outcome
from taryfa.desk.guards import Visit
from taryfa.desk.runs import Effect
from taryfa.flows.arguments import today
from taryfa.flows.messages import message
from taryfa.flows.messages.names import WAYS_OF_READING
from taryfa.flows.messages.refusals import Refusal
from taryfa.tariff_tables.tables.account_tables import CUSTOMERS
from taryfa.tariff_tables.tables.columns import Table
from taryfa.tariff_tables.tables.master import CONTRACTS, MASTER
from taryfa.tariff_tables.vocabulary import ZONES

if TYPE_CHECKING:
    from taryfa.flows.jobs.changes import Change

PLACING = ("point", "customer", "valid_from", "valid_to")
PLACE_OF_A_ROW = ("point", "meter", "bill", "valid_from", "date", "due_date", "month", "fee", "component", "zone")
USUAL_TERMS = ("distribution_tariff", "sale_tariff", "group", "contracted_power_kw", "phases", "billing_months")
USUAL_DETAILS = ("customer", "name", "address", "nip", "email", "delivery")
USUAL = {CONTRACTS: (*PLACING, *USUAL_TERMS, "annual_kwh", "address"), CUSTOMERS: (*USUAL_DETAILS, "postal_address")}
REGISTERS = (*ZONES, "export", "export day", "export night", "m3", "peak_hours", "max_kw")
INDEXES = message("Indexes")


def _columns(visit: Visit, table: Table, argument: str, row: Values) -> list[Field]:
    """Each column, starting from its value in `row`."""
    tariffs = visit.workspace.list_tariffs()["tariff"].to_list() if table is CONTRACTS else []
    return [
        replace(
            field,
            initial=row.get(field.key),
            offers=tariffs if field.key.endswith("_tariff") else field.offers,
            is_tucked=field.key not in USUAL.get(table, [field.key]),
        )
        for field in (of_column(column, argument) for column in table.columns)
    ]


def _registers(visit: Visit, argument: str = "index") -> list[Field]:
    """Those of the point's last reading. Others may be needed too, as where the group changes."""
    last = visit.workspace.sql(
        "SELECT DISTINCT register FROM indexes WHERE point = $point QUALIFY read_at = max(read_at) OVER () ORDER BY 1",
        {"point": visit.typed("point")},
    )["register"].to_list()
    shown = last or ["all"]
    return [
        Field(f"{argument}:{name}", "decimal", is_tucked=name not in shown)
        for name in dict.fromkeys((*shown, *REGISTERS))
    ]


def _on_a_day() -> list[Field]:
    return [fixed("point"), Field("on", "date", required=True)]


def _editing(asked: Asked) -> dict[str, Any]:
    return {"dry_run": asked.dry_run, "version": asked.version}


def _dated(asked: Asked) -> dict[str, Any]:
    given = {name: asked.values[name] for name in ("point", "on", "correct")}
    return given | {"index": filled("index", asked.values) or None} | _editing(asked)


def _edited(argument: str, asked: Asked) -> Values:
    if not (cells := under(argument, {name: asked.values[name] for name in sorted(asked.edited)})):
        raise Refusal(message("No field has been changed."))
    return cells


def of_change(change: "Change", asked: Asked) -> Effect:
    return {
        message("What changes"): change.cells.drop("line"),
        INDEXES: change.indexes.drop("point"),
        message("What would still stop or distort a bill"): change.findings(asked.language.code).drop("code"),
        **of_outcome(change.effect),
    }


def _reading_fields(visit: Visit) -> list[Field]:
    read_by = Field("read_by", "choice", True, list(WAYS_OF_READING), initial="customer")
    on = Field("on", "date", required=True, initial=today())
    return [fixed("point"), on, *_registers(visit), read_by, Field("meter"), tick("is_control")]


def _reading(asked: Asked) -> Effect:
    given = asked.values
    if not (index := filled("index", given)):
        raise Refusal(message("Fill this in."), argument="index")
    how = {"meter": given["meter"], "read_by": given["read_by"], "invoice": not given["is_control"]}
    return {INDEXES: asked.workspace.reading(given["point"], given["on"], index, **how, dry_run=asked.dry_run)}


def _cancel_reading(asked: Asked) -> Effect:
    return {INDEXES: asked.workspace.reading(**asked.values, cancel=True, dry_run=asked.dry_run)}


def _change_fields(visit: Visit) -> list[Field]:
    query = "FROM contracts WHERE point = $point ORDER BY valid_from <= current_date DESC, valid_from DESC LIMIT 1"
    (row,) = visit.workspace.sql(query, {"point": visit.typed("point")}).to_dicts() or [{}]
    terms = [field for field in _columns(visit, CONTRACTS, "terms", row) if field.key not in PLACING]
    return [*_on_a_day(), *terms, *_registers(visit), tick("correct")]


def _change(asked: Asked) -> Effect:
    return of_change(asked.workspace.change(terms=_edited("terms", asked), **_dated(asked)), asked)


def _move_fields(visit: Visit) -> list[Field]:
    details = [replace(field, required=False) for field in _columns(visit, CUSTOMERS, "details", {})[1:]]
    terms = [Field("terms:declared_kwh", "decimal", is_tucked=True), Field("terms:contract_number", is_tucked=True)]
    terms += [Field("terms:billing_months", "integer", is_tucked=True)]  # a new contract's may have to be shorter
    return [
        *_on_a_day(),
        Field("new_customer"),
        Field("forward_to"),
        *_registers(visit),
        *details,
        *terms,
        tick("correct"),
    ]


def _move(asked: Asked) -> Effect:
    given = asked.values
    new: Values = {"details": filled("details", given), "terms": filled("terms", given)}
    if any(new.values()) and not given["new_customer"]:
        raise Refusal(message("Fill this in."), argument="new_customer")
    return of_change(
        asked.workspace.move(to=given["new_customer"], forward_to=given["forward_to"], **new, **_dated(asked)), asked
    )


def _swap_fields(visit: Visit) -> list[Field]:
    meter = [Field("meter", required=True), Field("multiplier", "decimal"), Field("digits", "integer")]
    return [*_on_a_day(), *_registers(visit, "old_index"), *meter, *_registers(visit), tick("correct")]


def _swap(asked: Asked) -> Effect:
    meter = {name: asked.values[name] for name in ("meter", "multiplier", "digits")}
    old_index = filled("old_index", asked.values) or None
    return of_change(asked.workspace.swap(**meter, old_index=old_index, **_dated(asked)), asked)


def _table(visit: Visit) -> Table:
    if visit.typed("table") not in MASTER:
        raise HTTPException(404)
    return MASTER[visit.typed("table")]


def _add(asked: Asked) -> Effect:
    rows = [filled("cells", asked.values)]
    return of_change(asked.workspace.add_rows(asked.values["table"], rows, **_editing(asked)), asked)


def _edit_fields(visit: Visit) -> list[Field]:
    """The row is known by its line and its place, so another that has since moved into that line is left alone."""
    table = _table(visit)
    query = f"FROM stored.{table.name} WHERE line::VARCHAR = $line"
    (row,) = visit.workspace.sql(query, {"line": visit.typed("line")}).to_dicts() or [{}]
    first, *others = _columns(visit, table, "cells", row)
    placing = [first, *(field for field in others if field.key in PLACE_OF_A_ROW)]
    key = [replace(field, name=f"key:{field.key}", is_fixed=True) for field in placing]
    return [fixed("table"), fixed("line"), *key, *others]


def _edit(asked: Asked) -> Effect:
    key = under("key", asked.values) | {"line": asked.values["line"]}
    return of_change(
        asked.workspace.edit_row(asked.values["table"], key, _edited("cells", asked), **_editing(asked)), asked
    )


FORMS = {
    "reading": Form(
        message("Enter a reading"),
        message("The next run bills up to it, unless it is only a control reading."),
        _reading_fields,
        _reading,
    ),
    "cancel-reading": Form(
        message("Cancel a reading"),
        message("All of that day's indexes are taken back. The next run corrects what was billed by them."),
        lambda _: _on_a_day(),
        _cancel_reading,
    ),
    "change": Form(
        message("Change the contract"),
        message("Type over what changes from that day. Earlier days keep the old terms."),
        _change_fields,
        _change,
    ),
    "move": Form(
        message("Change of customer"),
        message("Give details only for a customer who is new. With no customer, supply ends the day before."),
        _move_fields,
        _move,
    ),
    "swap": Form(
        message("Change of meter"),
        message("Give the old meter's last indexes, and the new one's number and first indexes."),
        _swap_fields,
        _swap,
    ),
    "add": Form(
        message("New entry"),
        message("An empty field takes its default."),
        lambda visit: [fixed("table"), *_columns(visit, _table(visit), "cells", {})],
        _add,
    ),
    "edit": Form(
        message("Mend an entry"),
        message("This mends the entry for all its days. The next run proposes to correct what was billed by it."),
        _edit_fields,
        _edit,
    ),
}
