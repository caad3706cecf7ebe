"""Bounds on the size of a request, so that what cannot finish is refused at once."""

from theory.errors import InputError

CLASSES = 500
STATES = 2_000
ENTRIES = 2_000_000  # classes² × states
ORDER = 30
DIGITS = 1_000
LAGS = 12
STEPS = 100_000
SYMBOLIC_STEPS = 500
GRID = 100_000
RUNS = 10_000_000
NUMBER_DIGITS = 1_000  # in one exact number of the input
EXPONENT = 1_000
FILE_BYTES = 50_000_000
UNPACKED_BYTES = 200_000_000
CELLS = 5_000_000  # in one sheet of a workbook
EXPRESSION_LENGTH = 10_000
NESTING = 40
EXPANDED_TERMS = 2_000  # in one entry, multiplied out
JOINT_MOMENTS = 20_000
TENSOR_ENTRIES = 20_000_000
POLYNOMIAL_TERMS = 300_000
SYMBOLIC_UNKNOWNS = 12  # in one linear system with symbols
RATIONAL_UNKNOWNS = 500
SYMBOLIC_CLASSES = 40


def check_range(what: str, value: int, lowest: int, highest: int) -> None:
    """Raise unless ``value`` is a whole number in the closed range."""
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not (whole and lowest <= value <= highest):
        raise InputError(f"{what} must be a whole number from {lowest} to {highest:,}, not {value}")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"the level must lie between 0 and 1, such as 0.95, not {level}")
