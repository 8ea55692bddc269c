"""The package's one error and one warning."""

import math
import numbers
from typing import Any


class ModelError(ValueError):
    """Bad input. The message names the culprit and the mend."""


class ModelWarning(UserWarning):
    """The answer rests on an assumption, or the input looks like a slip."""


def quote(text: Any) -> str:
    """Show the user's own text in a message, cut short if it is very long."""
    text = str(text).strip()
    return f'"{text}"' if len(text) <= 200 else f'"{text[:200]}…"'


def finite(value: Any, what: str) -> float:
    """Return `value` as a float, or say why `what` cannot take it."""
    if isinstance(value, bool) or not (
        isinstance(value, numbers.Real) or getattr(value, "is_real", False)
    ):
        raise ModelError(
            f"{what} is {value!r}, which is not a number. Write it like 0.5, without quotes."
        )
    try:
        number = float(value)
    except (OverflowError, TypeError):
        number = math.inf
    if not math.isfinite(number):
        raise ModelError(f"{what} is {number}. Give it a finite value.")
    return number
