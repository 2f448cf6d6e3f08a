"""The K contracts whose loadings have the largest absolute determinant, found exactly by branch and bound.

With orthonormal columns, the squared determinants of all K-row subsets sum to 1 (Cauchy and Binet), and a row's
squared norm is the share of that sum from the subsets that hold it. So each branch knows its total, which bounds its
best; Hadamard's inequality tightens that. A few thousand branches settle the 1.35 million subsets of 23 contracts.
"""

import numpy as np

from saltdome.arrays import Bools, Floats, Ints
from saltdome.compiled import kernel
from saltdome.errors import InputError

_MOST_BRANCHES = 5_000_000


def factor_space(loadings: Floats) -> Floats:
    """Orthonormal columns that span the loadings. Factors that are zero or repeat others drop out."""
    sizes = np.linalg.norm(loadings, axis=0)
    left, singular, _ = np.linalg.svd(loadings[:, sizes > 0] / sizes[sizes > 0], full_matrices=False)
    return left[:, singular > 1e-10]


def largest_determinant(loadings: Floats) -> Ints:
    """The chosen rows, as many as the loadings' rank. Of rows that are the same, the first stands for all."""
    distinct = np.sort(np.unique(loadings, axis=0, return_index=True)[1])
    space = factor_space(loadings[distinct])
    chosen, finished = _search(space @ space.T, space.shape[1])
    if not finished:
        raise InputError(
            f"Choosing {space.shape[1]} of {len(distinct)} contracts exactly takes over {_MOST_BRANCHES:,} steps. "
            "Use fewer factors, or bucket hedging."
        )
    return distinct[chosen]


@kernel
def _search(projection: Floats, wanted: int) -> tuple[Bools, bool]:
    n = len(projection)
    # A stack of branches: the projection given the choices so far, its total, and each row as out (-1), open or in (1).
    projections, totals, marks = np.empty((n + 2, n, n)), np.ones(n + 2), np.zeros((n + 2, n), np.int8)
    projections[0] = projection
    best, chosen, top = 0.0, np.zeros(n, np.bool_), 0
    for _ in range(_MOST_BRANCHES):
        if top < 0:
            return chosen, True
        current, total, mark = projections[top], totals[top], marks[top]
        rows = np.flatnonzero(mark == 0)
        needed = wanted - (mark == 1).sum()
        shares = np.diag(current)[rows]
        order = np.argsort(-shares)
        bound = total * min(shares[order[:needed]].prod(), (1 - shares[order[needed:]]).prod())
        if bound <= best * (1 + 1e-9):
            top -= 1
        elif needed in (0, len(rows)):
            best, chosen, top = total, (mark == 1) | ((mark == 0) & (needed > 0)), top - 1
        else:
            row, share = rows[order[0]], shares[order[0]]
            column, spare = current[row].copy(), max(1 - share, 1e-300)
            for i in rows:
                for j in rows:
                    projections[top + 1, i, j] = current[i, j] - column[i] * column[j] / share
                    current[i, j] += column[i] * column[j] / spare if spare > 1e-12 else 0.0
            marks[top + 1] = mark
            marks[top + 1, row], totals[top + 1] = 1, total * share
            marks[top, row], totals[top] = -1, total * spare if spare > 1e-12 else 0.0
            top += 1
    return chosen, False
