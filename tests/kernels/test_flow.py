"""The flow model against closed forms, through `atlas.flow_over`."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import atlas
from tests.synthetic import hills, patches


def raster(function, cell=100.0, size=240, dy=None):
    x, y = (cell * (np.arange(size) - (size - 1) / 2), (dy or cell) * ((size - 1) / 2 - np.arange(size)))
    values = function(x[None, :], y[:, None]) + np.zeros((size, size))
    return xr.DataArray(values, {"y": y, "x": x}, ("y", "x"))


def flat(**options):
    return raster(lambda x, y: 0 * x, **options)


def test_flat_uniform_ground_changes_nothing():
    flow = atlas.flow_over(flat(size=20) + 700, 0.1, [10, 100], [0, 45])
    for name, expected in {"orographic_speedup": 1, "roughness_speedup": 1, "z0_meso": 0.1}.items():
        np.testing.assert_allclose(flow[name], expected, rtol=1e-5)
    for name in ("turning", "inclination", "rix"):
        np.testing.assert_allclose(flow[name], 0, atol=1e-6)


@pytest.mark.parametrize(("z0", "height", "length"), [(0.03, 50, 1500), (0.3, 100, 4000), (0.002, 20, 6000)])
@pytest.mark.parametrize("direction", [270, 225])
def test_sine_waves_match_the_transfer_function(z0, height, length, direction):
    k, amplitude = 2 * np.pi / length, length / 100
    ground = raster(lambda x, y: amplitude * np.cos(k * x), size=480)
    flow = atlas.flow_over(ground, z0, [height], [direction]).squeeze().isel(y=240).sel(x=slice(-5000, 5000))

    inner = 0.3 * z0 * (1 / k / z0) ** 0.67
    gain = np.exp(-k * height) * (np.log(max(1 / k, height) / z0) / np.log(max(inner, height) / z0)) ** 2
    towards_east, right_east = -np.sin(np.radians(direction)), -np.cos(np.radians(direction))
    wave = k * amplitude * gain * np.cos(k * flow.x.values)
    along, across = 1 + towards_east**2 * wave, towards_east * right_east * wave
    lift = -towards_east * k * amplitude * np.exp(-k * height) * np.sin(k * flow.x.values)
    np.testing.assert_allclose(flow.orographic_speedup, np.hypot(along, across), atol=2e-3)
    np.testing.assert_allclose(flow.turning, np.degrees(np.arctan2(across, along)), atol=0.06)
    np.testing.assert_allclose(
        flow.inclination, np.degrees(np.arctan2(lift, np.hypot(along, across))), atol=0.05
    )


def test_waves_that_a_reanalysis_resolves_are_left_to_it():
    """Unfiltered, this wave of 300 km would give 0.06."""
    flow = atlas.flow_over(
        raster(lambda x, y: 1000 + 1000 * np.cos(x * 2 * np.pi / 3e5), cell=2000), 0.03, [100], [270]
    )
    assert abs(flow.orographic_speedup.sel(x=slice(-1.5e5, 1.5e5)) - 1).max() < 0.002


@pytest.mark.parametrize(("near", "far"), [(0.1, 0.0002), (0.0002, 0.3), (1.0, 0.03)])
def test_a_straight_step_matches_the_two_layer_profile(near, far):
    roughness = raster(lambda x, y: np.where(x > 0, near, far), size=400)
    flow = atlas.flow_over(xr.zeros_like(roughness), roughness, [20, 80], [270]).squeeze().isel(y=200)
    for fetch in (550, 2050, 8050):
        meso = near * (far / near) ** np.exp(-fetch / 10_000)
        z0 = max(near, meso)
        depth = brentq(lambda h, z0=z0, x=fetch: h * (np.log(h / z0) - 1) - 0.9 * x, 3 * z0, 1e5)
        z = np.minimum(flow.height.values, depth)
        expected = np.log(z / near) / np.log(depth / near) * np.log(depth / meso) / np.log(z / meso)
        assert np.log(flow.z0_meso.sel(x=fetch).item() / meso) == pytest.approx(0, abs=0.12)
        np.testing.assert_allclose(flow.roughness_speedup.sel(x=fetch), expected, atol=0.015)
    np.testing.assert_allclose(flow.roughness_speedup.sel(x=slice(None, -1500)), 1, atol=2e-3)


def test_rix_of_a_plane_counts_the_lines_that_are_steep():
    """On a slope of 0.32 those are the lines within 20.4 degrees of the fall line."""
    flow = atlas.flow_over(raster(lambda x, y: 4000 + 0.32 * x, size=100), 0.03, [50], [90, 60, 30, 270])
    np.testing.assert_allclose(flow.rix.isel(x=50, y=50), [1, 1 / 6, 0, 1], atol=1e-6)


def test_rix_is_the_share_of_the_radius_upwind():
    ground = raster(lambda x, y: np.clip(y - 1050, 0, 700), size=100)
    rix = atlas.flow_over(ground, 0.03, [50], [0, 180]).rix.sel(x=50, y=50)
    np.testing.assert_allclose(rix, [700 / 3500, 0], atol=0.015)


@pytest.mark.parametrize("angle", [90, 40])
def test_turning_terrain_and_wind_together_turns_the_result(angle):
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))

    def back(x, y):
        return x * cosine - y * sine, x * sine + y * cosine

    def solved(place, directions):
        ground = (raster(lambda x, y, f=f: f(*place(x, y)), cell=125, size=640) for f in (hills, patches))
        return atlas.flow_over(*ground, [80], directions).squeeze("height").drop_vars("direction")

    plain = solved(lambda x, y: (x, y), [250, 10])
    turned = solved(back, [250 + angle, 10 + angle]).isel(x=slice(280, 360), y=slice(280, 360))
    x, y = back(*xr.broadcast(turned.x, turned.y))
    error = np.sqrt(((plain.interp(x=x, y=y).drop_vars(["x", "y"]) - turned) ** 2).mean())
    limits = {"orographic_speedup": 0.002, "roughness_speedup": 0.003, "turning": 0.06, "inclination": 0.06}
    assert {name: float(error[name]) for name, limit in limits.items() if error[name] > limit} == {}


def test_cells_need_not_be_square_and_axes_may_run_either_way():
    def hill(x, y):
        return 80 * np.exp(-(x**2 + 2 * y**2) / 900**2)

    square = atlas.flow_over(raster(hill, 50, 161), 0.03, [40], [200])
    given = raster(hill, 50, 161, dy=100).sortby("y").transpose()
    oblong = atlas.flow_over(given, xr.full_like(given, 0.03), [40], [200])
    np.testing.assert_array_equal(oblong.y, given.y)
    a, b = xr.align(square, oblong)
    np.testing.assert_allclose(a.orographic_speedup, b.orographic_speedup, atol=2e-3)
    np.testing.assert_allclose(a.inclination, b.inclination, atol=0.05)


def test_a_cliff_gives_bounded_values():
    ground = raster(lambda x, y: 3000.0 * (x > 0), size=60)
    flow = atlas.flow_over(ground, xr.where(ground > 0, 3.0, 0.0), [2, 100])
    assert all(np.isfinite(values).all() for values in flow.values())
    assert 0.3 <= flow.orographic_speedup.min() < flow.orographic_speedup.max() <= np.float32(2.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"elevation": flat(size=9).where(lambda z: z.x > 0)}, "elevation is missing"),
        ({"elevation": flat(size=9) - 32768}, "-32768"),
        ({"elevation": flat(size=9, cell=0.001)}, "in degrees"),
        ({"elevation": flat(size=9).isel(x=[0, 1, 5])}, "not evenly spaced"),
        ({"elevation": flat(size=9).expand_dims(band=2)}, "select one"),
        ({"elevation": np.zeros((9, 9))}, "DataArray"),
        ({"roughness": -1}, "roughness is missing or outside"),
        ({"roughness": flat(size=9) + 210}, "210"),
        ({"roughness": flat(size=9, cell=70)}, "not on the grid"),
        ({"heights": [0]}, "heights"),
        ({"directions": [np.nan]}, "directions"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(atlas.InputError, match=message):
        atlas.flow_over(**{"elevation": flat(size=9), "roughness": 0.03} | change)


def test_rix_of_a_raster_that_is_much_smaller_than_the_radius():
    """From the southern edge, the lines to the north cross 100 m of steep ground."""
    rix = atlas.flow_over(raster(lambda x, y: 100 + y, cell=1.0, size=100), 0.03, [50], [0, 180]).rix
    np.testing.assert_allclose(rix.isel(x=50, y=-1), [100 / 3500, 0], atol=0.002)
