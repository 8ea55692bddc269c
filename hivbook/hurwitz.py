"""Characteristic polynomials and the Routh–Hurwitz conditions."""

from collections.abc import Sequence

import sympy as sp

from .formulas import mask, tidy
from .reproduction import Generations
from .steady import substitute


def determinants(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Hurwitz's Δ₁ … Δₙ for σⁿ + a₁σⁿ⁻¹ + … + aₙ, given a₁ … aₙ.

    Every root has a negative real part exactly when all of them are positive.
    """
    a, n = dict(enumerate([1, *coefficients])), len(coefficients)
    matrix = sp.Matrix(n, n, lambda i, j: a.get(2 * j - i + 1, 0))
    minors = (matrix[:k, :k].to_DM() for k in range(1, n + 1))
    return [minor.domain.to_sympy(minor.det()) for minor in minors]


def infection_free_factors(generations: Generations) -> list[list[sp.Expr]]:
    """The coefficients a₁ … aₙ of each factor of the infection-free state's polynomial.

    The Jacobian is block triangular, with a factor for each block. Factors beyond the fourth
    degree raise `NotImplementedError`, because their formulas are too long to be of use.
    """
    structure, state = generations.model.structure, generations.free.formulas()
    jacobian = sp.Matrix(structure.changes.astype(int)) * structure.slopes
    jacobian = jacobian.applyfunc(lambda entry: tidy(substitute(entry, state)))
    factors = []
    for group in jacobian.strongly_connected_components():
        if len(group) > 4:
            raise NotImplementedError
        masked, back = mask(jacobian.extract(group, group))
        factors.append([tidy(a.xreplace(back)) for a in masked.charpoly().all_coeffs()[1:]])
    return factors
