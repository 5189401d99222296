"""What must hold of the atlas wherever a landscape lies, through whole runs."""

import numpy as np
import pytest
import xarray as xr
from pyproj import Geod

from atlas.classes import extreme_class, turbulence_class
from atlas.layers import Quality
from tests.kernels import reference
from tests.synthetic import box_about, build, hills, local_metres, patches, weather, wind, write_landscape


@pytest.fixture(scope="module")
def run(tmp_path_factory, client):
    def running(centre, terrain, half=0.1, record=None, model_roughness=0.05, **sections):
        folder = tmp_path_factory.mktemp("run")
        record = wind([centre[1]], [centre[0]]) if record is None else record
        reanalysis = {"roughness": model_roughness, "reach_km": 100}
        region = {"bbox": box_about(*centre, half)}
        terrain = write_landscape(folder, centre, **terrain)
        return build(
            folder, client, record, region=region, reanalysis=reanalysis, terrain=terrain, **sections
        )

    return running


def at_metres(pixels, centre, x, y):
    """The pixels, interpolated at metres east and north of the centre."""
    ones = np.ones(x.shape)
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        centre[0] * ones, centre[1] * ones, np.degrees(np.arctan2(x, y)), np.hypot(x, y)
    )
    pixels = pixels.assign_coords(lon=(pixels.lon - centre[0] + 180) % 360).sortby("lon")
    return pixels.interp(
        lon=xr.Variable(("a", "b"), (lon - centre[0] + 180) % 360), lat=xr.Variable(("a", "b"), lat)
    )


@pytest.fixture(scope="module")
def mid_zone(run):
    return run((69, 53), {}, 0.15, output={"sectors": True}, model={"heights": [50, 100]})


@pytest.mark.parametrize(
    ("middle", "centre"),
    [((69, 53), (72, 56)), ((69, 53), (180, 53)), ((69, 69), (72, 72))],
    ids=["zone corner", "180", "far north"],
)
def test_no_seams(run, middle, centre):
    """A grid's edge, a tile's and a zone's all cross the landscape, and grid north is 2.5 degrees off.

    The worst pixels lie on the edges of forests, where any shift of the cells matters as much.
    """
    model = {"heights": [50, 100]}
    mid_zone, moved = run(middle, {}, 0.15, model=model), run(centre, {}, 0.2, model=model)
    x, y = local_metres(mid_zone.lon.values, mid_zone.lat.values[:, None], middle)
    error = at_metres(moved.v50, centre, x, y).values / mid_zone.v50.values - 1
    assert mid_zone.v50.std(["lat", "lon"]).min() > 2
    assert np.sqrt(np.mean(error**2)) < 0.005
    assert np.abs(error).max() < 0.03


def test_the_southern_hemisphere_mirrors_the_northern(run, mid_zone):
    record = wind([-53], [69])
    record["v10"] = (-record.v10).assign_attrs(units="m s-1")
    terrain = {"elevation": lambda x, y: hills(x, -y), "roughness": lambda x, y: patches(x, -y)}
    south = run((69, -53), terrain, 0.15, record, output={"sectors": True}, model={"heights": [50, 100]})
    south = south.assign_coords(lat=-south.lat, sector=(180 - south.sector) % 360).reindex_like(mid_zone)
    for name in ("v50", "mean_wind_speed", "ti15", "v50_sector", "sector_frequency", "elevation"):
        np.testing.assert_allclose(south[name], mid_zone[name], rtol=0.004, err_msg=name)
    np.testing.assert_allclose(south.inflow_angle, mid_zone.inflow_angle, atol=0.05)


def test_turning_terrain_and_wind_together_turns_the_atlas(run, mid_zone):
    sine, cosine = np.sin(np.radians(60)), np.cos(np.radians(60))

    def turned(field):
        return lambda x, y: field(x * cosine - y * sine, x * sine + y * cosine)

    terrain = {"elevation": turned(hills), "roughness": turned(patches)}
    found = run((69, 53), terrain, 0.3, wind([53], [69], turn=60), model={"heights": [50, 100]})
    x, y = local_metres(mid_zone.lon.values, mid_zone.lat.values[:, None], (69, 53))
    for name, limit in {"v50": 0.005, "mean_wind_speed": 0.005, "ti15": 0.02}.items():
        values = at_metres(found[name], (69, 53), x * cosine + y * sine, y * cosine - x * sine).values
        assert np.sqrt(np.mean((values / mid_zone[name].values - 1) ** 2)) < limit, name


def test_layers_agree_with_their_definitions(mid_zone):
    a = mid_zone
    for found, expected in [
        (a.v50, a.gumbel_location - a.gumbel_scale * np.log(np.log(50 / 49))),
        (a.gust50, 1.4 * a.v50),
        (a.ti15, (a.ti15_sector * a.sector_frequency).sum("sector")),
        (a.ti15_p90, a.ti15 + 1.28 * a.sigma_sigma / 15),
        (a.sector_frequency.sum("sector"), 1),
    ]:
        np.testing.assert_allclose(found, expected, rtol=4e-4)
    np.testing.assert_allclose(a.sigma_slope + a.sigma_offset / 15, a.ti15, rtol=0.015)
    np.testing.assert_array_equal(
        a.iec_extreme_class, extreme_class(a.v50.values, a.air_density_high_wind.values)
    )
    between_heights = np.log(a.mean_wind_speed[1] / a.mean_wind_speed[0]) / np.log(2)
    assert np.sqrt(((a.shear_exponent.mean("height") - between_heights) ** 2).mean()) < 0.01


def test_classes_change_at_the_thresholds_of_iec_61400_1():
    speeds = np.float32([37.4, 37.6, 42.6, 50.1, 57.1, 44.0])
    densities = np.float32([1.225] * 5 + [1.1])
    assert extreme_class(speeds, densities).tolist() == [1, 2, 3, 4, 5, 2]
    sigma = np.array([0.119, 0.121, 0.141, 0.161, 0.181]) * (0.75 * 15 + 5.6)
    assert turbulence_class(sigma / 15).tolist() == [1, 2, 3, 4, 5]


def test_the_models_own_surface_and_height_return_its_wind(run):
    model = {"heights": [10, 100], "spectral_correction": False}
    pixels = run((69, 53), {"elevation": 0, "roughness": 0.2}, 0.005, model_roughness=0.2, model=model)
    time, u, v = weather()
    speed = xr.DataArray(np.hypot(u, v), {"time": time})
    low, high = (pixels.sel(height=height) for height in (10, 100))
    np.testing.assert_allclose(
        low.v50, reference.fifty_year_wind(speed.groupby("time.year").max().values), rtol=5e-4
    )
    np.testing.assert_allclose(low.mean_wind_speed, speed.mean(), rtol=5e-4)
    np.testing.assert_allclose(high.v50 / low.v50, np.log(500) / np.log(50), rtol=5e-4)
    np.testing.assert_allclose(high.shear_exponent, 1 / np.log(500), rtol=5e-4)
    np.testing.assert_allclose(
        high.ti15, (reference.kaimal_intensity(15, 100, 0.2) + 1 / np.log(500)) / 2, rtol=5e-4
    )


def test_the_short_cut_over_open_water_gives_what_the_flow_model_gives(run):
    """One rock 45 km away sends the grid through the flow model."""
    record = wind([52.9, 53.1], [-31.1, -30.9])
    for name, scale in (("u10", [[1, 1.2], [0.9, 1.3]]), ("v10", [[1, 0.8], [1.1, 1]])):
        record[name].values = record[name].values * np.float32(scale)
    options = {"record": record, "model_roughness": 0, "output": {"sectors": True}}
    rock = {"elevation": 0, "roughness": lambda x, y: 0.01 * (np.hypot(x - 45_000, y) < 200), "half_km": 50}
    quick, full = (run((-31, 53), terrain, **options) for terrain in ({"elevation": 0, "roughness": 0}, rock))
    assert not quick.equals(full)
    for name in ("v50", "v50_uncertainty", "v50_sector", "ti15", "air_density", "quality"):
        np.testing.assert_allclose(quick[name], full[name], rtol=1e-3, err_msg=name)
    for name in ("mean_wind_speed", "ti15_p90"):  # These bend between nodes that differ by 30 %.
        np.testing.assert_allclose(quick[name], full[name], rtol=3e-3, err_msg=name)


def test_every_layer_is_finite_and_flagged_on_a_cliff_at_the_equator(run):
    terrain = {
        "elevation": lambda x, y: 3000.0 * (x > 0),
        "roughness": lambda x, y: 3.0 * (x > 0),
        "half_km": 14,
    }
    pixels = run((21, 0.1), terrain, output={"sectors": True}, model={"heights": [10, 300]})
    assert [name for name, values in pixels.items() if not np.isfinite(values).all()] == []
    assert min(pixels.v50.min(), pixels.ti15.min(), pixels.sigma_sigma.min(), pixels.air_density.min()) > 0
    quality = pixels.quality.astype(int)
    assert (quality & Quality.NEAR_EQUATOR).all()
    for flag, here, not_here in ((Quality.STEEP_TERRAIN, 21, 21.06), (Quality.FILLED_TERRAIN, 21.1, 21.06)):
        marked = quality.sel(lat=0.1, lon=[here, not_here], method="nearest") & int(flag)
        assert marked.values.tolist() == [flag, 0]
