"""The cubed sphere's columns, curve, areas and control volumes."""

import numpy as np
import pytest

from atmos.grid.cubed_sphere import CubedSphere


@pytest.mark.parametrize("ne", [1, 2, 3, 5, 6, 7, 11, 16, 30])
def test_the_curve_is_closed_and_steps_across_edges(ne):
    sphere = CubedSphere(ne)
    columns = sphere.element_columns.reshape(-1, 16)
    following = np.roll(columns, -1, axis=0)
    assert ((columns[:, :, None] == following[:, None]).sum(axis=(1, 2)) == 4).all()
    sharers = np.bincount(np.bincount(columns.ravel()), minlength=5)
    assert list(sharers) == [0, 4 * sphere.nelem, 4 * sphere.nelem, 8, sphere.nelem - 6]


@pytest.mark.parametrize("count", [1, 2, 7, 54])
def test_ranks_own_stretches_of_their_own_elements_columns(count):
    sphere = CubedSphere(3)
    shares = [sphere.columns_of(count, rank) for rank in range(count)]
    assert [column for share in shares for column in share] == list(range(sphere.ncol))
    for rank, share in enumerate(shares):
        assert np.isin(share, sphere.element_columns[sphere.elements_of(count, rank)]).all()


def test_the_quadrature_is_of_sixth_order():
    errors = [abs(CubedSphere(ne).node_areas.sum() - 4 * np.pi) for ne in (4, 8)]
    assert errors[0] / errors[1] > 55
    sphere = CubedSphere(8)
    assert sphere.weights @ np.sin(sphere.lat) ** 4 == pytest.approx(0.2, rel=1e-6)


def test_the_cube_lies_as_in_cam_and_the_poles_have_longitude_zero():
    sphere = CubedSphere(4)
    corners = np.bincount(sphere.element_columns.ravel()) == 3
    assert np.abs(np.degrees(sphere.lat[corners])) == pytest.approx(35.26438968)
    assert np.degrees(sphere.lon[corners]) % 90 == pytest.approx(45.0)
    assert list(sphere.lon[np.abs(sphere.lat) == np.pi / 2]) == [0.0, 0.0]
    turning = np.cross(sphere.tangents[..., 0, :], sphere.tangents[..., 1, :])
    assert ((turning * sphere.positions[sphere.element_columns]).sum(axis=-1) > 0).all()


@pytest.mark.parametrize("ne", [5, 8])
def test_control_volumes_tile_the_sphere(ne):
    sphere = CubedSphere(ne)
    a, b, c = sphere.positions[:, None], sphere.corners, np.roll(sphere.corners, -1, axis=1)
    volume = (a * np.cross(b, c)).sum(axis=-1)
    triangles = 2 * np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=-1))
    assert triangles.min() >= 0
    assert triangles.sum() == pytest.approx(4 * np.pi, rel=1e-12)
    expected = np.where(np.bincount(sphere.element_columns.ravel()) == 3, 0.51, 1.0)
    assert triangles.sum(axis=1) / (4 * np.pi * sphere.weights) == pytest.approx(expected, rel=0.03)
