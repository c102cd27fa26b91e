"""The options that `quote`, `compare` and `verify` share: the terms of a contract, for a file with no workspace."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Tariffs = Annotated[
    list[str] | None,
    option("ID", "The distributor's tariff, the seller's, or each in turn; or a folder.", "--tariff", "-t"),
]
RatesOf = Annotated[int | None, option("YEAR", "Use this year's rates, whatever year the readings are from.")]
Point = Annotated[str | None, option("ID", "Which point, where there are several.")]
Format = Annotated[Literal["text", "csv", "json"], typer.Option(help="Words, or CSV or JSON for scripts.")]
Folder = Annotated[
    Path | None,
    typer.Option("--workspace", "-w", envvar="TARYFA_WORKSPACE", metavar="DIR", help="The workspace's folder, if any."),
]
# By the names of the Python interface.
TEXT_TERMS = {
    "group": option("G", "The tariff group, such as G12w.", "--group", "-g"),
    "trade_fee": option("PLN", "The seller's monthly fee, net of VAT."),
    "margin": option("PLN", "A dynamic price: what it adds to the market's for a kWh, net, with excise."),
    "contracted_power_kw": option("KW", "The contracted power.", "--power"),
    "phases": option("1|3", "The connection's phases; 1 if not given."),
    "meter_clock": option("winter|local", "What the meter's zones follow; winter if not given.", "--clock"),
    "billing_months": option("N", "The length of a billing period."),
    "annual_kwh": option("KWH", "Yearly use; scaled from the readings if not given."),
    "settlement": option("HOW", "A prosumer's: net_metering, net_billing_monthly or net_billing_interval."),
    "installed_kw": option("KW", "A prosumer's installed power."),
}
TERMS: dict[str, Any] = {name: Annotated[str | None, told] for name, told in TEXT_TERMS.items()} | {
    "price": Annotated[list[str] | None, option("[ZONE=]PLN", "Your own price of a kWh, net: 0.62, or day=0.70.")],
    "settings": Annotated[
        list[str] | None, option("NAME=VALUE", "Any other column of contracts.csv, or a rounding.", "--set")
    ],
    "estimate": Annotated[bool | None, typer.Option("--estimate", help="Fill gaps, rather than leave those days out.")],
}
RESERVED = (
    "tariff",
    "price",
    "estimate",
    "point",
    "workspace",
    "readings",
    "first",
    "last",
    "html",
    "rates_of",
    "file",
    "invoice",
    "first_day",
    "last_day",
)


def with_terms(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its first parameter, which gets those that were said."""
    _, *own = signature(command).parameters.values()
    shared = [Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind) for name, kind in TERMS.items()]

    @wraps(command)
    def run(**given: Any) -> None:
        terms = {name: value for name in TERMS if (value := given.pop(name))}
        if "price" in terms:
            terms["price"] = _pairs([each if "=" in each else f"all={each}" for each in terms["price"]], "--price")
        settings = _pairs(terms.pop("settings", []), "--set")
        if twice := [name for name in settings if name in (*terms, *RESERVED)]:
            raise typer.BadParameter(f"{twice[0]} has an option of its own", param_hint="--set")
        command(terms | settings, **given)

    vars(run)["__signature__"] = signature(command).replace(parameters=[*own, *shared])
    return run


def _pairs(texts: list[str], option: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign or name in pairs:
            cause = f"{name!r} is given twice" if sign else "write it as NAME=VALUE"
            raise typer.BadParameter(cause, param_hint=option)
        pairs[name] = value
    return pairs


def workspace_if_any(named: Path | None) -> Path | None:
    """A file needs no workspace, but inside one it gets its tariffs, mappings and conventions."""
    return named or (Path() if Path("taryfa.toml").is_file() else None)
