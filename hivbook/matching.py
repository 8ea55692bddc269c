"""Recover flows from equations: each gain is taken from the compartment that loses it.

Terms are compared as sums of monomials, and whatever no gain takes leaves the model. So the flows
add up to the equations whichever way a doubtful term is read.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp

from . import codegen
from .errors import ModelError, quote
from .expressions import mentions, parse, parse_terms, write
from .structure import scopes, written_out

MAX_TERMS = 5000  # in all the equations, with their brackets multiplied out


class Monomial(NamedTuple):
    """A product, as its part in parameters and its part in compartments."""

    rate: sp.Expr
    state: sp.Expr

    def within(self, base: "Monomial") -> bool:
        """Whether this is `base` times parameters, as p·γ·I is of γ·I."""
        return self.state == base.state and _divides(base.rate, self.rate)


Sum = dict[Monomial, sp.Rational]
Ends = tuple[str | None, str | None]


@dataclass(eq=False)
class Piece:
    """One gain or loss in an equation, without its sign."""

    home: str
    term: sp.Expr  #: the typed term that it is part of
    written: sp.Expr
    sum: Sum

    @property
    def leading(self) -> list[Monomial]:
        return [m for m, weight in self.sum.items() if weight > 0]


def _divides(base: sp.Expr, rate: sp.Expr) -> bool:
    return base == 1 or set(sp.Mul.make_args(base)) <= set(sp.Mul.make_args(rate))


def _add(total: Sum, more: Iterable[tuple[Monomial, sp.Rational]], sign: int = 1) -> Sum:
    for m, weight in more:
        total[m] = total.get(m, 0) + sign * weight
        if not total[m]:
            del total[m]
    return total


def _covers(total: Sum, part: Sum) -> bool:
    return all(m in total and total[m] / weight >= 1 for m, weight in part.items())


def _negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _count(node: sp.Expr) -> int:
    if node.is_Add or node.is_Mul:
        return (sum if node.is_Add else math.prod)(map(_count, node.args))
    return 1


def _multiplied(node: sp.Expr) -> list[sp.Expr]:
    if node.is_Mul:
        return [sp.Mul(*row) for row in itertools.product(*map(_multiplied, node.args))]
    return [t for part in node.args for t in _multiplied(part)] if node.is_Add else [node]


class Matching:
    """`flows()` and `doubts()` for equations given as {compartment: (right side, line)}."""

    def __init__(
        self,
        equations: Mapping[str, tuple[str, str]],
        parameters: Mapping[str, float],
        where: Mapping[str, str],
        infected: Sequence[str],
        signed: bool,
    ) -> None:
        self.lines = {name: line for name, (_, line) in equations.items()}
        self.infected, self.parameters = set(infected), list(parameters)
        self.states = {sp.Symbol(name): name for name in equations}
        kept, full = scopes([*equations, *parameters], where)
        self.named = {kept[name]: parse(text, kept) for name, text in where.items()}
        self.full = {kept[name]: full[name] for name in where}
        self.terms: dict[str, list[sp.Expr]] = {}
        size = 0
        for name, (text, line) in equations.items():
            size += sum(map(_count, parse_terms(text, full, line)))
            if size > MAX_TERMS:
                raise ModelError(
                    f"In {quote(line)}: multiplied out, the equations pass the limit of "
                    f"{MAX_TERMS} terms. Declare the model as flows, with hivbook.Model."
                )
            self.terms[name] = parse_terms(text, kept, line)

        self.gains: list[Piece] = []
        self.losses: list[Piece] = []
        for name, terms in self.terms.items():
            for term in terms:
                for part in self._split(term, name):
                    side, part = (self.losses, -part) if _negative(part) else (self.gains, part)
                    if total := self._sum(part):
                        side.append(Piece(name, term, part, total))
        self._measure(list(parameters.values()))
        own = [(g, m) for g in self.gains for m in g.leading if self.states.get(m.state) == g.home]
        self.birth_terms = {(g.home, g.term) for g, _ in own}
        self.birth_rates = {m.rate for _, m in own} - {1}
        self.diverted: set[Monomial] = set()  # taken off one inflow, perhaps to join another
        self.losses = [loss for loss in self.losses if not self._fold(loss, signed)]
        self.moves: dict[Ends, Sum] = {(name, None): {} for name in equations}
        for loss in self.losses:
            _add(self.moves[loss.home, None], loss.sum.items())
        self._match()

    def _inside(self, expression: sp.Expr) -> set[str]:
        """The compartments that an expression depends on."""
        symbols = expression.xreplace(self.full).free_symbols
        return {self.states[symbol] for symbol in symbols if symbol in self.states}

    def _split(self, node: sp.Expr, home: str, outside: frozenset = frozenset()) -> list[sp.Expr]:
        """Multiply out, but keep a difference that is one quantity, as in 1 − p or β·I·(N − I).

        `outside` holds the compartments that multiply `node`.
        """
        if node in self.named:
            parts = self._split(self.named[node], home, outside)
            return parts if len(parts) != 1 or _negative(parts[0]) else [node]
        if node.is_Mul:
            above = [
                set() if f.as_base_exp()[1].is_negative else self._inside(f) for f in node.args
            ]
            factors = (
                self._split(factor, home, outside.union(*above[:i], *above[i + 1 :]))
                for i, factor in enumerate(node.args)
            )
            return [_product(row) for row in itertools.product(*factors)]
        if not node.is_Add:
            return [node]
        minus = [-part for part in node.args if _negative(part)]
        if 0 < len(minus) < len(node.args):
            constant = node.as_coeff_Add()[0]
            if constant < 0 and len(minus) == 1 and not self._inside(node):
                return [sp.Mul(-1, -node, evaluate=False)]
            complement = constant > 0 and (outside or not self._inside(node))
            if complement or outside - {home} or (outside and self.states.keys() & set(minus)):
                return [node]
        return [piece for part in node.args for piece in self._split(part, home, outside)]

    def _sum(self, expression: sp.Expr) -> Sum:
        total: Sum = {}
        for term in _multiplied(expression.xreplace(self.full)):
            weight, rest = term.as_coeff_Mul()
            parts = sp.sift(sp.Mul.make_args(rest), lambda f: bool(self._inside(f)), binary=True)
            _add(total, [(Monomial(sp.Mul(*parts[1]), sp.Mul(*parts[0])), weight)])
        return total

    def _measure(self, values: list[float]) -> None:
        """Each monomial's size at the given values, and with each compartment empty in turn."""
        found = list({m: 0 for piece in self.gains + self.losses for m in piece.sum})
        parts = list({part: 0 for m in found for part in m})
        symbols = list(map(sp.Symbol, self.parameters))
        f = codegen.array_function(list(map(written_out, parts)), list(self.states), symbols)
        rng, n = np.random.default_rng(0), len(self.states)
        x = rng.uniform(0.5, 1, (n, 1))
        given = dict(zip(parts, f(x[:, 0] / (2 * n), values, 1.0).tolist(), strict=True))
        emptied = f(x * (1 - np.eye(n)), rng.uniform(0.2, 0.8, len(values)), 1.0)
        rows = dict(zip(parts, np.nan_to_num(emptied).clip(-1e100, 1e100), strict=True))
        self.size = {m: given[m.rate] * given[m.state] for m in found}
        self.emptied = {m: rows[m.rate] * rows[m.state] for m in found}

    def _needs(self, total: Sum) -> list[str]:
        """The compartments without which a sum is zero."""
        rows = np.array([float(weight) * self.emptied[m] for m, weight in total.items()])
        zero = np.abs(rows.sum(axis=0)) <= 1e-12 * np.abs(rows).sum(axis=0)
        return list(itertools.compress(self.lines, zero))

    def _born(self, gain: Piece) -> bool:
        """A gain c·X in X's own equation makes c a birth rate, wherever else it appears."""
        return (
            (gain.home, gain.term) in self.birth_terms
            and any(m.state in self.states for m in gain.leading)
            or any(
                m.state in self.states and any(_divides(c, m.rate) for c in self.birth_rates)
                for m in gain.leading
            )
        )

    def _fold(self, loss: Piece, signed: bool) -> bool:
        """Take a loss off the gain that it reduces, as in b·N − p·b·I. False for an outflow."""
        drains = loss.home in self._needs(loss.sum)
        gains = [gain for gain in self.gains if gain.home == loss.home]
        first = next(iter(loss.leading or loss.sum))

        def fraction(gain: Piece) -> bool:
            return any(first.within(m) and m.rate not in (1, first.rate) for m in gain.leading)

        def akin(gain: Piece) -> bool:
            shared = any(m.rate.free_symbols & first.rate.free_symbols for m in gain.leading)
            moved = any(first in g.sum for g in self.gains if g.home != loss.home)
            inflow = self._born(gain) or (moved and not self._inside(gain.written))
            return gain.term == loss.term or (inflow and (shared or first in gain.sum))

        if drains and len(self._needs(loss.sum)) < 2:
            return False
        gain = next(filter(fraction, gains), None)
        if gain is None and not drains and not signed:
            gain = next(filter(akin, gains), None)
            if gain is None:
                raise ModelError(
                    f"In {quote(self.lines[loss.home])}: the outflow "
                    f"{self._text([loss.written], loss.home)} continues when {loss.home} is empty, "
                    f"so {loss.home} could become negative. Multiply it by {loss.home}. If it only "
                    "reduces an inflow, put the two in one bracket."
                )
        if gain is not None:
            if self._born(gain) or not fraction(gain) or len(self._inside(gain.term)) > 1 > drains:
                self.diverted |= loss.sum.keys()
            _add(gain.sum, loss.sum.items(), -1)
        return gain is not None

    def _supplies(self, source: str, gain: Piece, level: int) -> bool:
        """Whether `source` loses the gain: as typed (0), within its losses (1), or in part (2)."""
        left = self.moves[source, None]
        if level == 0:
            typed = (loss.sum == gain.sum for loss in self.losses if loss.home == source)
            return _covers(left, gain.sum) and any(typed)
        lost = [m for m, weight in left.items() if weight > 0]
        bases = [b for b in lost if any(m.within(b) for m in gain.leading)]
        for m in gain.leading:
            if m in lost and left[m] < gain.sum[m]:
                return False
            if m not in lost and not (
                level == 2
                and any(m.within(b) and (b.rate != 1 or m.state not in self.states) for b in bases)
            ):
                return False
        if not all(m in left or any(m.within(b) for b in bases) for m in gain.sum):
            return False
        # A fraction is at most 1: the burst size n in n·δ·I is none, and so that is no transfer.
        related = {m: w for m, w in left.items() if m in gain.sum or any(map(m.within, bases))}
        sizes = [float(w) * self.size[m] for m, w in _add(related, gain.sum.items(), -1).items()]
        return sum(sizes) >= -1e-12 * sum(map(abs, sizes))

    def _match(self) -> None:
        self.driving = set().union(*(self._inside(p.written) for p in self.gains + self.losses))
        self.unmatched = [gain for gain in self.gains if gain.sum]
        free = [g for g in self.unmatched if not self._born(g) and not self.diverted & {*g.leading}]
        sources = {
            gain: sorted(self._needs(gain.sum), key=self.infected.__contains__) for gain in free
        }
        free.sort(key=lambda gain: gain.home not in self.infected)
        # A compartment that drives nothing may be a running count, so it chooses last.
        for driving, level in itertools.product((True, False), range(3)):
            for gain in (g for g in free if (g.home in self.driving) == driving):
                for source in sources[gain]:
                    if source != gain.home and self._supplies(source, gain, level):
                        _add(self.moves[source, None], gain.sum.items(), -1)
                        _add(self.moves.setdefault((source, gain.home), {}), gain.sum.items())
                        self.unmatched.remove(gain)
                        sources[gain] = []
                        break
        for gain in self.unmatched:
            _add(self.moves.setdefault((None, gain.home), {}), gain.sum.items())

    def _text(self, parts: Sequence[sp.Expr], home: str) -> str:
        named = sorted(self.named, key=lambda symbol: bool(self._inside(symbol)))
        order = [*mentions(self.lines[home], self.parameters), *self.parameters]
        order += [*map(str, named), *self.lines]
        return " + ".join(write(part, order) for part in parts).replace("+ -", "- ")

    def _as_typed(self, ends: Ends) -> Iterator[sp.Expr]:
        """A flow's rate in the user's own terms, as far as they make it up."""
        left, (source, target) = dict(self.moves[ends]), ends
        whole = [-term for term in self.terms.get(source or "", [])]
        whole += self.terms.get(target or "", [])
        pieces = [p.written for p in self.gains if p.home == target]
        pieces += [p.written for p in self.losses if p.home == source]
        for candidates in (whole, pieces):
            used = []
            for part in candidates:
                if left and (total := self._sum(part)) and _covers(left, total):
                    _add(left, total.items(), -1)
                    used.append(part)
            if candidates is whole:
                yield from sorted(used, key=_negative)
        rest = sp.Add(*used, *(weight * m.rate * m.state for m, weight in left.items()))
        if rest != 0:
            short = {value: name for name, value in self.full.items() if not value.is_Atom}
            yield _gathered(rest.xreplace(short))

    def flows(self) -> list[str]:
        """Inflows and transfers in the order of the equations, then outflows."""
        place = {name: i for i, name in enumerate([None, *self.lines])}
        found = sorted(self.moves, key=lambda e: (not e[1], place[e[1]], place[e[0]]))
        return [
            f"{source or ''} -> {target or ''}".strip()
            + f": {self._text(list(self._as_typed((source, target))), target or source or '')}"
            for source, target in found
            if self.moves[source, target]
        ]

    def _produced(self, home: str, maker: str) -> bool:
        """Whether `home` looks like another population, as a virus is to the cells that shed it."""
        linked = [maker]
        for name in linked:
            linked += {n for e in self.moves if name in e for n in e if n and n not in linked}
        rates = [
            set().union(*(m.rate.free_symbols for m in self.moves[name, None]))
            for name in (home, maker)
        ]
        return home in self.driving and home not in linked and not rates[0] & rates[1]

    def doubts(self) -> Iterator[str]:
        """A sentence for each term that looks like half of a transfer."""
        lost = [m for loss in self.losses for m in loss.leading]
        for gain in {(g.home, g.term): g for g in self.unmatched}.values():
            home, whole = gain.home, self._sum(gain.term)
            needs = [n for n in self._needs(whole or gain.sum) if n != home]
            donors = [n for n in needs if n not in self.infected] or needs
            count = home not in self.driving and any(m.within(b) for m in gain.sum for b in lost)
            crowded = {m.state for m in gain.sum} != {m.state for m in gain.leading}
            if not donors or count or crowded or self._born(gain) or self.diverted & {*gain.sum}:
                continue
            if donors[0] not in self.infected or not self._produced(home, donors[0]):
                yield (
                    f"In {quote(self.lines[home])}: {home} gains "
                    f"{self._text([gain.written], home)}, which {donors[0]} never loses. If it is "
                    f"a transfer, subtract it in d{donors[0]}/dt. It was read as an inflow from "
                    "outside, which is right for births or shedding."
                )
        gained = {
            m for (source, target), total in self.moves.items() if source and target for m in total
        }
        for home in self.lines:
            left = self.moves[home, None]
            contact = {
                m: weight
                for m, weight in left.items()
                if {*self._needs({m: weight})} & (self.infected or {*self.lines}) - {home}
            }
            # Crowding kills at the same rate whoever the neighbour is.
            crowding = {(m.rate, w) for m, w in left.items() if self._needs({m: w}) == [home]}
            odd = [
                w * m.rate * m.state
                for m, w in contact.items()
                if w > 0
                and (m.rate, w) not in crowding
                and (m not in gained or len(contact) > 1 or home not in self.infected)
            ]
            if odd:
                yield (
                    f"In {quote(self.lines[home])}: {home} loses "
                    f"{self._text([_gathered(sp.Add(*odd))], home)}, which no compartment gains. If "
                    "it is an infection, add it to the equation that receives it. It was read as "
                    "leaving the model."
                )


def _product(factors: Sequence[sp.Expr]) -> sp.Expr:
    """A product in which a number is not multiplied into a lone bracket."""
    weight, rest = sp.Mul(*factors, _ONE).as_coeff_Mul()
    rest = rest.xreplace({_ONE: 1})
    return sp.Mul(weight, rest, evaluate=False) if rest.is_Add and weight != 1 else weight * rest


_ONE = sp.Dummy()


def _gathered(total: sp.Expr) -> sp.Expr:
    """A sum with its common factors in front: (μ + δ)·I."""
    rows = [set(sp.Mul.make_args(term.as_coeff_Mul()[1])) for term in sp.Add.make_args(total)]
    common = sp.Mul(*set.intersection(*rows))
    return common * sp.Add(*(term / common for term in sp.Add.make_args(total)))
