"""Which group of classes sets a reducible model's growth, and what a series leaves unsaid."""

from collections.abc import Callable

from numeric.classical import deterministic_growth_rate, log_mean_growth
from numeric.exact import exact_growth_rate
from theory.errors import Unsupported
from theory.models.model import Model
from theory.models.products import separate
from theory.models.structure import REACHES_ZERO, irreducible_parts, reaches_zero
from theory.series.quantities import Quantity


def dominant_part(
    model: Model, quantity: Quantity, approximate: Callable[[Model], float]
) -> tuple[Model, tuple[str, ...]]:
    """The irreducible part that the quantity belongs to, with a note if there was a choice."""
    parts = irreducible_parts(model)
    if not parts:
        raise Unsupported(REACHES_ZERO)
    if len(parts) == 1:
        return parts[0], ()

    def growth(part: Model) -> float:
        if quantity.frozen:
            return deterministic_growth_rate(part)
        if quantity.theta:
            return log_mean_growth(part)
        for route in (lambda: float(exact_growth_rate(part, 8)), lambda: approximate(part)):
            try:
                return route()
            except Unsupported:
                continue
        return log_mean_growth(part)  # an upper bound: if this part wins, its series says why not

    best = max(parts, key=growth) if model.has_values else parts[0]
    why = "which it does at the model's values" if model.has_values else "which is assumed"
    return best, (
        f"the life cycle is reducible; this is the series of {classes_named(best)}, and holds "
        f"while that group outgrows the others, {why}",
    )


def classes_named(part: Model) -> str:
    shown = part.classes if part.size <= 6 else (*part.classes[:2], "...", part.classes[-1])
    return ("class " if part.size == 1 else "classes ") + ", ".join(shown)


def caveats(part: Model, quantity: Quantity) -> tuple[str, ...]:
    """Ways in which the model lies outside the assumptions of the series."""
    notes = []
    if quantity.theta == 0 and reaches_zero(part.substituted(part.values)):
        notes.append(f"{REACHES_ZERO}; the series holds only for smaller noise")
    normal = {x for law in part.environment.laws if law.gaussian for x in law.variables}
    if normal and any(normal & separate(entry, normal).keys() for _, _, entry in part.entries()):
        notes.append("normal rates can be negative, so the series is only asymptotic")
    return tuple(notes)
