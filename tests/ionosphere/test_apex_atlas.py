"""Modified apex coordinates and base vectors against the dipole, direct tracing and PyIRI."""

import datetime

import numpy as np
from PyIRI.sh_library import Apex_geo_qd

from atmos.ionosphere.magnetic import apex, igrf
from atmos.ionosphere.magnetic.atlas import angles_of, atlas_of, axes_at
from atmos.ionosphere.magnetic.base_vectors import cross, dot
from atmos.parallel.workers import Workers

_RANDOM = np.random.default_rng(0)
LAT = np.append(np.arcsin(_RANDOM.uniform(-1, 1, 400)), [-np.pi / 2, np.pi / 2])
LON, HEIGHT = _RANDOM.uniform(0, 2 * np.pi, 402), _RANDOM.uniform(80e3, 1000e3, 402)


def test_an_aligned_dipole_has_the_analytic_base_vectors():
    here = atlas_of(2000.0, "aligned_dipole").at(LAT, LON, HEIGHT)
    ratio, sine, cosine = 6451.2e3 / (6371.2e3 + HEIGHT), np.sin(LAT), np.cos(LAT)
    np.testing.assert_allclose(np.cos(here.lat), np.sqrt(ratio) * cosine, atol=2e-5)
    size, nothing, inner = ratio**1.5, np.zeros_like(LAT), slice(-2)
    d2 = size * np.array([nothing, -2 * sine, -cosine]) / np.sqrt(4 - 3 * ratio * cosine**2)
    np.testing.assert_allclose(here.d1[:, inner].T, np.outer(size, [1, 0, 0])[inner], atol=1e-3)
    np.testing.assert_allclose(here.d2[:, inner], d2[:, inner], atol=1e-3)
    at_foot = 30119.6e-9 * (6371.2 / 6451.2) ** 3 * np.sqrt(4 - 3 * ratio * cosine**2)
    np.testing.assert_allclose(here.be3, at_foot, rtol=1e-3)
    np.testing.assert_allclose(here.area_ratio, 1, atol=1e-3)


def test_the_table_gives_what_tracing_gives_and_can_be_inverted():
    atlas, field, axes = atlas_of(2000.0, "igrf"), igrf.main_field(2000.0), axes_at(LAT, LON)
    angles, strength = apex.trace(
        field, apex.places_above(field.figure, axes[2], HEIGHT), Workers()
    )
    here = atlas.at(LAT, LON, HEIGHT)
    np.testing.assert_allclose(here.pointer, axes_at(*angles)[2], atol=np.radians(0.01))
    np.testing.assert_allclose(here.field, (axes * strength).sum(axis=1), atol=10e-9)
    np.testing.assert_allclose(axes_at(*atlas.find(here.pointer, HEIGHT))[2], axes[2], atol=1e-5)


def test_the_base_vectors_are_dual_and_carry_the_field():
    atlas = atlas_of(2000.0, "igrf")
    here = atlas.at(LAT, LON, HEIGHT)
    products = [
        [dot(d, e) for d in (here.d1, here.d2, here.d3)] for e in (here.e1, here.e2, here.e3)
    ]
    np.testing.assert_allclose(np.transpose(products) - np.eye(3), 0, atol=1e-12)
    np.testing.assert_allclose(here.be3 * here.e3, here.field, atol=1e-7)
    np.testing.assert_allclose(cross(here.e1, here.e2), here.d3, atol=1e-12)
    # Be3 is the same at the line's foot in the other hemisphere.
    foot = np.full_like(LAT, 80e3)
    there = atlas.at(*atlas.find(axes_at(-here.lat, here.lon)[2], foot), foot)
    np.testing.assert_allclose(there.be3, here.be3, rtol=3e-3)


def test_quasi_dipole_latitudes_are_pyiris():
    when = datetime.datetime(2000, 1, 1)
    expected, _ = Apex_geo_qd(np.degrees(LAT), np.degrees(LON), when, "GEO_2_QD")
    found, _ = angles_of(atlas_of(2000.0, "igrf").at(LAT, LON, 0 * LAT).pointer)
    np.testing.assert_allclose(np.degrees(found), expected, atol=0.5)
