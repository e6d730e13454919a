"""The element operators, the Runge-Kutta method and the limiter, uncompiled."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from atmos.dynamics.se import operators
from atmos.dynamics.se.equations import STABLE_TURN, STAGES
from atmos.dynamics.se.tracers import limited
from atmos.grid.cubed_sphere import CubedSphere


class Elements:
    """Fields are (col, lane), on the unit sphere."""

    def __init__(self, ne):
        self.sphere = CubedSphere(ne)
        self.columns = self.sphere.element_columns.reshape(-1, 16)
        self.metric = operators.metric_table(self.sphere, range(self.sphere.nelem), 1.0)
        self.areas = np.bincount(self.columns.ravel(), self.sphere.node_areas.ravel())[:, None]

    def amounts(self, operator, *given):
        """(..., element, node, lane)."""
        results = [
            operator(*(each[nodes] if np.ndim(each) else each for each in given), metric)
            for nodes, metric in zip(self.columns, self.metric, strict=True)
        ]
        return np.moveaxis(np.array(results), 0, -3)

    def projected(self, operator, *given):
        amounts = self.amounts(operator, *given)
        result = np.zeros((*amounts.shape[:-3], self.sphere.ncol, 8))
        np.add.at(result, (..., self.columns, slice(None)), amounts)
        return result / self.areas

    def harmonics(self):
        """Eight of degree 2 about random axes, and their eastward and northward slopes."""
        axes = np.random.default_rng(0).normal(size=(3, 8))
        axes /= np.linalg.norm(axes, axis=0)
        height = self.sphere.positions @ axes
        return height**2 - 1 / 3, *(2 * height * (each @ axes) for each in self.sphere.directions)


@pytest.mark.parametrize("ne", [2, 3])
def test_the_identities_of_calculus_hold_to_round_off_for_any_fields(ne):
    mesh = Elements(ne)
    h, u, v = np.random.default_rng(ne).normal(size=(3, mesh.sphere.ncol, 8))
    east, north = slope = mesh.projected(operators.gradient, h)
    for terms in (
        (h * mesh.projected(operators.divergence, u, v), u * east + v * north),
        (h * mesh.projected(operators.curl, u, v), v * east - u * north),
    ):
        residue = (mesh.areas * sum(terms)).sum(axis=0)
        assert np.abs(residue).max() < 1e-15 * (mesh.areas * np.abs(terms)).sum() / 8
    assert np.abs(mesh.projected(operators.weak_gradient, h) - slope).max() < 1e-12
    assert np.abs(mesh.projected(operators.curl, east, north)).max() < 1e-11


def test_the_operators_converge_at_their_order():
    """Slopes of cubics are of third order, and the Laplacians' eigenvalues of sixth."""

    def errors(ne):
        mesh = Elements(ne)
        h, east, north = mesh.harmonics()
        u, v = east - 2 * north, north + 2 * east
        pointwise = (
            mesh.projected(operators.gradient, h) - [east, north],
            mesh.projected(operators.divergence, u, v) + 6 * h,
            mesh.projected(operators.curl, u, v) + 12 * h,
        )
        scalar = h * (mesh.projected(operators.diffusion, h, 1.0) + 6 * h)
        du, dv = mesh.projected(operators.vector_diffusion, u, v, 3.0, 1.0)
        vector = u * (du + 18 * east - 12 * north) + v * (dv + 18 * north + 12 * east)
        spreads = [np.sqrt((mesh.areas * error**2).sum()) for error in pointwise]
        return np.array([*spreads, *(abs((mesh.areas * each).sum()) for each in (scalar, vector))])

    orders = np.log2(errors(4) / errors(8))
    assert (orders[:3] > 2.9).all() and (orders[3:] > 5.7).all()


def test_the_runge_kutta_method_is_of_second_order_and_stable_to_its_limit():
    growth = Polynomial([1.0])
    for share in STAGES:
        growth = 1.0 + Polynomial([0.0, share]) * growth
    assert list(growth.coef[:3]) == [1.0, 1.0, 0.5]
    assert np.abs(growth(1j * np.linspace(0, STABLE_TURN, 1001))).max() < 1 + 1e-14
    assert abs(growth(1.001j * STABLE_TURN)) > 1


@pytest.mark.parametrize("seed", range(20))
def test_the_limiter_keeps_mass_and_bounds_and_is_blind_to_units(seed):
    random = np.random.default_rng(seed)
    q, mass = random.normal(size=(16, 8)) ** 3, random.uniform(0.04, 1.0, (16, 8))
    low, high = np.sort(random.normal(size=(2, 8)), axis=0)
    low[0], high[0] = q[:, 0].min(), q[:, 0].max()
    with np.errstate(divide="ignore", invalid="ignore"):
        result = limited(q, mass, low, high, seed % 2)
        mirrored = limited(1 - 3 * q, mass, 1 - 3 * high, 1 - 3 * low, seed % 2)
    mean = np.average(q, axis=0, weights=mass)
    assert np.average(result, axis=0, weights=mass) == pytest.approx(mean, abs=1e-14)
    assert (result > np.minimum(low, mean) - 1e-14).all()
    assert (result < np.maximum(high, mean) + 1e-14).all()
    assert (result[:, 0] == q[:, 0]).all()
    assert mirrored == pytest.approx(1 - 3 * result, abs=1e-12)
