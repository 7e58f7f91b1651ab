"""The options that choose what `run`, `show` and `report` give."""

from typing import Annotated, Any

import typer

from mcpoisson.specs import values


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="What to show")


Quantiles = Annotated[list[str] | None, _option("Q,...", "Show these: 0.05,0.5,99.5%.")]
TailMeans = Annotated[list[str] | None, _option("Q,...", "The expected shortfall beyond these.")]
ReturnPeriods = Annotated[list[str] | None, _option("T,...", "VaR and TVaR at 1 in T.")]
Exceedances = Annotated[list[str] | None, _option("X,...", "The chances of more than X.")]
Headline = Annotated[str | None, _option("NAME", "The output that leads.")]
Outputs = Annotated[list[str] | None, _option("NAME,...", "Only these outputs, in this order.")]


def names(texts: list[str] | None) -> list[str] | None:
    """Those of an option that may be repeated, and may list several with commas."""
    return [name.strip() for text in texts for name in text.split(",")] if texts else None


def chosen(
    quantiles: Any, tail_means: Any, return_periods: Any, exceedances: Any, headline: Any
) -> dict[str, Any]:
    given = {
        "quantiles": quantiles,
        "tail_means": tail_means,
        "return_periods": return_periods,
        "exceedances": exceedances,
    }
    numbers = {name: values.numbers(name, texts) for name, texts in given.items() if texts}
    return numbers | {"headline": headline}
