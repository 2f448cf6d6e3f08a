"""The errors that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the file, row or field, the value found, and the fix."""


class MissingPrices(InputError):
    """The history lacks prices that the work needs. A backtest skips the window and gives this as its reason."""
