"""A mechanism by numbers, and its mass-action rates as sums of a program."""

from collections import Counter
from collections.abc import Container, Sequence

from atmos.chemistry.mechanism.model import Mechanism
from atmos.chemistry.solver.program import Program, Row, Term
from atmos.chemistry.solver.sparse import Entry


class Network:
    """Sources follow the reactions, as reactions that have no reactant.

    `changes[r]` has the net yield of each solved species in reaction r, and `yields[i]` the same
    numbers for species i, by reaction.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        number = {species.name: i for i, species in enumerate(mechanism.solved)}
        self.size = len(number)
        self.explicit = [i for i, s in enumerate(mechanism.solved) if s.method == "explicit"]
        self.reactants: list[tuple[int, ...]] = []
        self.changes: list[dict[int, float]] = []
        for reaction in mechanism.reactions:
            reactants = tuple(sorted(number[n] for n in reaction.reactants if n in number))
            net = {i: -float(count) for i, count in Counter(reactants).items()}
            for name, amount in reaction.products:
                if name in number:
                    net[number[name]] = net.get(number[name], 0.0) + amount
            self.reactants.append(reactants)
            self.changes.append({i: amount for i, amount in net.items() if amount})
        for name in mechanism.forced:
            self.reactants.append(())
            self.changes.append({number[name]: 1.0})
        self.yields: list[dict[int, float]] = [{} for _ in number]
        for r, change in enumerate(self.changes):
            for i, amount in change.items():
                self.yields[i][r] = amount


class Kinetics:
    """Rates and their derivatives at the amounts in some rows. Each product is formed once."""

    def __init__(
        self, program: Program, network: Network, coefficients: Sequence[Row], at: Sequence[Row]
    ) -> None:
        self._program, self._network, self._at = program, network, tuple(at)
        self._products: dict[tuple[int, tuple[int, ...]], Row] = {
            (r, ()): row for r, row in enumerate(coefficients)
        }

    def _product(self, r: int, species: tuple[int, ...]) -> Row:
        if (r, species) not in self._products:
            factors = self._product(r, species[:-1]), self._at[species[-1]]
            self._products[r, species] = self._program.product(*factors)
        return self._products[r, species]

    def rate(self, r: int) -> Row:
        return self._product(r, self._network.reactants[r])

    def rate_without(self, r: int, i: int) -> Row:
        """The rate per unit of its reactant i."""
        others = list(self._network.reactants[r])
        others.remove(i)
        return self._product(r, tuple(others))

    def tendency(self, i: int) -> list[Term]:
        yields = self._network.yields[i]
        return self._program.weighted(yields.values(), map(self.rate, yields))

    def rate_change(self, r: int, change: Sequence[Row], varied: Container[int]) -> list[Term]:
        """To first order, for a change in the `varied` species."""
        reactants = self._network.reactants[r]
        return [(self.rate_without(r, i), change[i]) for i in reactants if i in varied]

    def jacobian(self, varied: Container[int]) -> dict[Entry, list[Term]]:
        terms: dict[Entry, list[Term]] = {}
        for r, reactants in enumerate(self._network.reactants):
            for j, order in Counter(reactants).items():
                for i, amount in self._network.changes[r].items():
                    if i in varied and j in varied:
                        term = (self._program.constant(order * amount), self.rate_without(r, j))
                        terms.setdefault((i, j), []).append(term)
        return terms
