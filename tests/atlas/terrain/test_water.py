"""What is water, and how high it stands. Expected values are those put into the rasters."""

import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from atlas.terrain.surfaces import grids
from tests.atlas.terrain.ground import (
    JUTLAND,
    PACIFIC,
    SAHARA,
    about,
    centres,
    grid_at,
    is_land,
    steepest,
    terrain_of,
    write_box,
)
from tiling import Shoreline


def test_a_number_leaves_the_water_to_gshhg():
    grid, terrain = grid_at(*JUTLAND), terrain_of(12, 0.1)
    fine, _ = terrain.read(grid)
    land = Shoreline().land_share(grid.frame)
    assert 0.2 < land.mean() < 0.8
    np.testing.assert_allclose(fine.water, 1 - land, atol=2e-4)
    np.testing.assert_allclose(fine.log_roughness, land * math.log(0.1), atol=1e-3)
    assert (fine.elevation == 12).all() and not fine.filled.any()
    assert (terrain.roughness, terrain.files) == (0.1, ())


@pytest.mark.parametrize("roughness", [0, 0.0002])
def test_roughness_zero_is_water_everywhere(roughness):
    for surface in terrain_of(0, roughness).read(grid_at(*JUTLAND)):
        assert (surface.water == 1).all() and not surface.log_roughness.any()


@pytest.mark.parametrize(("water", "nodata"), [(0, None), (0.0002, None), (0.0001, -1), (0, 0)])
def test_roughness_is_averaged_as_a_logarithm(tmp_path, water, nodata):
    def stripes(lon, lat):
        return np.choose((lon * 4800).astype(int) % 4, [1.0, 0.01, water, 0.01])

    lengths = write_box(tmp_path / "z0.tif", stripes, about(SAHARA, 0.1), lon_step=1 / 4800, nodata=nodata)
    fine, _ = terrain_of(0, lengths).read(grid_at(*SAHARA, km=10))
    assert fine.water.mean() == pytest.approx(0.25, abs=0.002)
    assert fine.log_roughness.mean() == pytest.approx(math.log(0.01) / 2, abs=0.01)
    assert not fine.filled.any()


def test_a_country_clipped_with_zero_as_nodata_has_no_sea_about_it(tmp_path):
    lengths = write_box(tmp_path / "z0.tif", lambda lon, lat: 0.1 * (lon < 9), about(SAHARA), nodata=0)
    terrain = terrain_of(0, lengths)
    fine, _ = terrain.read(grid_at(*SAHARA))
    assert fine.missing[:, 82:].all() and not fine.missing[:, :79].any()
    assert not fine.water.any()
    assert "declares 0 as no data" in terrain.notes[0]


@pytest.mark.parametrize("decided_by", ["gshhg", "raster", "zero"])
def test_the_wind_sees_the_seas_surface_and_not_its_bed(tmp_path, decided_by):
    """The raster's coast lies 1 km inland of GSHHG's."""

    def land(lon, lat):
        return is_land(lon - 0.016, lat) & is_land(lon, lat)

    bounds, grid = about(JUTLAND), grid_at(*JUTLAND)
    lengths = write_box(tmp_path / "z0.tif", lambda *p: 0.05 * land(*p), bounds)
    roughness = {"gshhg": 0.05, "raster": lengths, "zero": 0}[decided_by]
    bed = write_box(tmp_path / "bed.tif", lambda *p: np.where(land(*p), 20, -60), bounds)
    surface = write_box(tmp_path / "top.tif", lambda *p: np.where(land(*p), 20, 0), bounds)
    seen, expected = (terrain_of(dem, roughness).read(grid)[0].elevation for dem in (bed, surface))
    np.testing.assert_allclose(seen, expected, atol=0.01)
    assert (seen[:, :40] == 0).all()


@pytest.mark.parametrize(("place", "height"), [(SAHARA, 0), (SAHARA, -130), (JUTLAND, -4), (JUTLAND, 0)])
def test_land_at_or_below_sea_level_stays_land(tmp_path, place, height):
    grid = grid_at(*place)
    fine, _ = terrain_of(write_box(tmp_path / "dem.tif", height, about(place), nodata=-32768)).read(grid)
    land = Shoreline().land_share(grid.frame) == 1
    np.testing.assert_allclose(fine.elevation[land], height, atol=1e-3)
    assert not fine.water[land].any() and not fine.filled.any()


def basin(level, depth):
    def heights(lon, lat):
        land = is_land(lon, lat)
        if not land.any():
            return level - depth * (2 + np.sin(30 * lon))
        return np.where(land, level + 2, level - depth * np.tanh(distance_transform_edt(~land) / 20))

    return heights


@pytest.mark.parametrize(
    ("place", "level"),
    [((51.0, 41.5), -28), ((51.0, 36.75), -28), ((-87.5, 47.7), 183), ((14.55, 58.3), 88)],
    ids=["mid-Caspian", "Caspian shore", "Superior", "Vattern, which is not listed"],
)
@pytest.mark.parametrize("depth", [0, 200])
def test_lakes_are_level_water(tmp_path, place, level, depth):
    dem = write_box(tmp_path / "dem.tif", basin(level, depth), about(place), step=1 / 400)
    fine, _ = terrain_of(dem).read(grid_at(*place))
    assert (fine.water == 1).mean() > 0.3
    assert np.abs(fine.elevation - level).max() < 4
    assert not fine.filled.any()


def test_the_caspian_needs_no_tile(tmp_path):
    fine, _ = terrain_of(write_box(tmp_path / "dem.tif", 5, about(SAHARA, 0.05))).read(grid_at(51, 41.5))
    assert (fine.elevation == -28).all() and (fine.water == 1).all() and not fine.filled.any()


def test_coarse_mountains_come_down_to_the_caspian_without_a_pit_or_a_cliff(tmp_path):
    def coast(lon, lat):
        return np.where(lat < 36.8, 1500 * (36.8 - lat) / 0.1 - 400, np.nan)

    fine, _ = terrain_of(write_box(tmp_path / "dem.tif", coast, (50, 36.3, 52, 37.5), 0.1)).read(
        grid_at(51, 36.85, 30)
    )
    assert fine.elevation.min() == pytest.approx(-28, abs=0.01) and steepest(fine.elevation) < 0.2


def test_a_lake_in_a_depression_keeps_its_surface(tmp_path):
    salton_sea = (-115.83, 33.3)
    dem = write_box(tmp_path / "dem.tif", basin(-72, 0), about(salton_sea), step=1 / 400)
    fine, _ = terrain_of(dem).read(grid_at(*salton_sea))
    assert fine.water.mean() > 0.3
    assert np.abs(fine.elevation + 71).max() < 1.5


def test_a_lake_between_mountains_does_not_flood_them(tmp_path):
    """GSHHG's lake lies 1.2 km off the raster's, and so partly on its slopes."""

    def valley(lon, lat):
        return 88 + 40 * distance_transform_edt(is_land(lon + 0.02, lat))

    dem, grid = write_box(tmp_path / "dem.tif", valley, about((14.55, 58.3)), 1 / 400), grid_at(14.55, 58.3)
    dry = write_box(tmp_path / "z0.tif", 0.1, about((14.55, 58.3)), 0.01)
    with_lake, without = (terrain_of(dem, roughness).read(grid)[0] for roughness in (0.1, dry))
    np.testing.assert_array_equal(with_lake.elevation, without.elevation)


def test_a_raster_decides_against_gshhg(tmp_path):
    for place, length, water in ((PACIFIC, 0.1, 0), (SAHARA, 0, 1)):
        grid = grid_at(*place)
        lengths = write_box(tmp_path / "z0.tif", length, about(place), step=0.01)
        dem = write_box(tmp_path / "dem.tif", lambda lon, lat: 50 + 0 * lat, about(place), step=0.01)
        fine, _ = terrain_of(dem, lengths).read(grid)
        assert (fine.water == water).all()
        np.testing.assert_allclose(fine.elevation, np.full_like(centres(grid.frame)[0], 50), atol=1e-3)


@pytest.mark.parametrize("lengths", [0, np.nan])
@pytest.mark.parametrize("heights", [0, np.nan, lambda lon, lat: -900 + 800 * np.sin(40 * lon)])
def test_rasters_of_open_sea_need_no_averaging_and_give_the_same(tmp_path, monkeypatch, heights, lengths):
    """The expected surface is that of the long way."""
    bounds, grid = about(PACIFIC), grid_at(*PACIFIC)
    terrain = terrain_of(
        write_box(tmp_path / "h.tif", heights, bounds), write_box(tmp_path / "z.tif", lengths, bounds)
    )
    with monkeypatch.context() as patch:
        patch.delattr(grids, "average")
        found = terrain.read(grid)
    monkeypatch.setattr(grids, "may_show_land", lambda *_: True)
    for short, long in zip(found, terrain.read(grid), strict=True):
        np.testing.assert_equal(vars(short), vars(long))


@pytest.mark.parametrize("shown_by", ["elevation", "roughness"])
def test_one_pixel_of_land_in_the_open_sea_is_seen(tmp_path, shown_by):
    def rock(lon, lat):
        values = np.zeros(lon.shape)
        values[320, 350] = 1.5
        return values

    sources = {
        "elevation": 0,
        "roughness": 0.05,
        shown_by: write_box(tmp_path / "a.tif", rock, about(PACIFIC)),
    }
    fine, _ = terrain_of(**sources).read(grid_at(*PACIFIC))
    assert fine.elevation.max() > 0.1 if shown_by == "elevation" else fine.water.min() < 0.9


def test_the_edge_of_a_shelf_in_a_coarse_raster_raises_no_ridge_on_the_sea(tmp_path):
    def ground(lon, lat):
        return np.where(is_land(lon, lat), 20, np.where(lon > 8.03, -2, -3000))

    bed = write_box(tmp_path / "bed.tif", ground, about(JUTLAND), step=1 / 120)
    fine, _ = terrain_of(bed).read(grid_at(*JUTLAND))
    assert not fine.elevation[:, :50].any()
    assert 19 < fine.elevation.max() < 25
