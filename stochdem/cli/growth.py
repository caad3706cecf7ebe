"""``stochdem growth``."""

import typer

from stochdem.cli import options, output


def growth(
    source: options.ModelName,
    order: options.Order = 2,
    digits: options.Digits = 15,
    se: options.StandardError = None,
    methods: options.Methods = options.ALL_METHODS,
    seed: options.Seed = 0,
    clip: options.Clip = False,
    settings: options.Settings = None,
    where: options.Where = None,
    as_json: options.Json = False,
    report: options.ReportPath = None,
) -> None:
    """Find the growth rate a by series, exactly and by simulation."""
    from crosscheck.comparison import compare

    model = options.opened(source, settings, where, report)
    found = compare(model, order, digits=digits, se=se, seed=seed, methods=methods, clip=clip)
    output.show(found, model, as_json)
    if report:
        from crosscheck.reports.growth import growth_report

        output.save(growth_report(found, seed=seed), report)
    if found.verdict == "disagree":
        raise typer.Exit(output.DISAGREE)
