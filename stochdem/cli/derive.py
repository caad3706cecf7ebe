"""``stochdem derive``."""

from typing import Annotated

from typer import Argument, Option

from stochdem.cli import options, output
from theory.errors import InputError

QUANTITY_HELP = (
    "A series: a, sigma2, log-mu, lm, rho2, rho3, ... A forecast: mean, covariance, total-mean, "
    "total-variance, total-third, total-fourth. The structure: structure-mean, "
    "structure-covariance, structure-spectrum, variance-ratio, density. With no model: "
    "normal-moment, root-transform, chance, extinction."
)


def derive(
    quantity: Annotated[str, Argument(metavar="QUANTITY", help=QUANTITY_HELP)],
    source: Annotated[
        str | None,
        Argument(metavar="[MODEL]", help=f"{options.MODEL_HELP} None gives the general formula."),
    ] = None,
    order: Annotated[
        int | None,
        Option(help="The last power of the noise to keep. [default: 2; 4 with no model]"),
    ] = None,
    small: Annotated[
        str | None, Option(metavar="EXPR", help="Expand in this instead, such as s or 1/n.")
    ] = None,
    steps: Annotated[int | None, Option(help="The horizon of a forecast, or a lag.")] = None,
    settings: options.Settings = None,
    where: options.Where = None,
    latex: Annotated[bool, Option("--latex", help="Print the formula's LaTeX alone.")] = False,
    as_json: options.Json = False,
    report: options.ReportPath = None,
) -> None:
    """Derive a formula, in the model's own symbols."""
    from numeric.derivations import derive as derivation
    from stochdem.files.grammar import parse

    if latex and as_json:
        raise InputError("choose --latex or --json; the JSON holds the LaTeX too")
    model = small_expr = None
    if source is not None:
        model = options.opened(source, settings, where, report)
        if small is not None:
            small_expr = parse(small, {x.name: x for x in model.parameters}, "--small")
        # The small parameter must stay a symbol, so for it --set only gives a value.
        kept = {x.name for x in small_expr.free_symbols} if small_expr is not None else set()
        fixed = options.assignments(settings).keys() - kept
        model = model.subs({x: value for x, value in model.values.items() if x.name in fixed})
    elif small or settings or where:
        raise InputError("--small, --set and --where need a model")
    formula = derivation(quantity, model, order, small_expr, steps=steps)
    if latex:
        print(formula.latex())
    else:
        output.show(formula, model, as_json)
    if report:
        from crosscheck.reports.growth import derivation_report

        output.save(derivation_report(formula, model), report)
