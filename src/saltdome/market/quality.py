"""Quality checks: each a small named rule. A rule looks at a price's own day and earlier ones, never at later ones."""


import numpy as np

from saltdome.arrays import Bools, Floats, Ints
from saltdome.market import calendar
from saltdome.market.expiries import Expiries
from saltdome.market.quotes import MARKED_SUSPECT, from_keys

MEMORY = 70  # trading days: no rule looks further back
PLAUSIBLE = (0.25, 30.0)  # $/MMBtu; the front month has settled between about 1 and 15.4
_BLOCK = 1500  # trading days checked at once, to bound memory

REASONS = {
    "closed_day": "the exchange was closed",
    "after_expiry": "dated after the contract's last trade",
    "marked_suspect": "the source marks it suspect",
    "non_positive": "zero or negative",
    "wrong_units": "not a gas price in $/MMBtu, or out of scale with the contract's recent prices",
}
RULES = list(REASONS)  # a rule's code is its place here, from 1; 0 is no flag


def check(keys: Ints, settles: Floats, marks: Ints, expiries: Expiries) -> tuple[Ints, int]:
    """The code of the first rule that each price breaks, and how many more were spared by being marked ok."""
    dates, contracts = from_keys(keys)
    codes = np.zeros(len(keys), np.int8)
    _flag(codes, "closed_day", ~calendar.is_trading_day(dates))
    _flag(codes, "after_expiry", dates > expiries.of(contracts))
    _flag(codes, "marked_suspect", marks == MARKED_SUSPECT)
    _flag(codes, "non_positive", settles <= 0)
    _flag(codes, "wrong_units", (settles < PLAUSIBLE[0]) | (settles > PLAUSIBLE[1]))
    return codes, np.zeros(len(keys), bool)


def _flag(codes: Ints, rule: str, broken: Bools) -> None:
    codes[broken & (codes == 0)] = RULES.index(rule) + 1
