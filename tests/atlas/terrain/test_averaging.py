"""Cell means against closed forms and Shapely's areas, at any rotation and across any join."""

import tracemalloc

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from kernels.rasters.averaging import add_cell_means, pixel_slopes
from tests.atlas.terrain.ground import (
    SAHARA,
    SECONDS_3,
    about,
    centres,
    grid_at,
    hills,
    km_from,
    terrain_of,
    write,
    write_box,
)
from tiling import Grid, Zone

angles = st.sampled_from([0.0, 90.0, 180.0, 45.0]) | st.floats(0, 360)


def turned_mesh(angle, size, centre):
    nodes = np.meshgrid([-1.5, 1.5], [-1.5, 1.5])
    return Affine.translation(*centre) @ Affine.rotation(angle) @ Affine.scale(size) @ tuple(nodes)


def cell_means(pixels, slopes, x, y):
    means = np.zeros((3, 3, 3))
    add_cell_means(pixels, slopes, (0, 0), x, y, 0, means)
    return means


@given(angles, st.floats(0.2, 5), st.floats(0, 9), st.floats(0, 7))
def test_means_equal_shapelys_overlaps(angle, size, across, down):
    """On a pattern of 0 and 1, the error is the share of a cell taken from the wrong side of an edge."""
    values = np.random.default_rng(1).integers(2, size=(7, 9)).astype(np.float32)
    error = 1e-6 if angle % 90 == 0 else 0.05
    values[2, 3] = np.nan
    x, y = turned_mesh(angle, size, (across, down))
    means = cell_means(values, np.empty((2, 0, 0), np.float32), x, y)

    i, j = np.meshgrid(np.arange(9), np.arange(7))
    place = Affine.translation(across, down) @ Affine.rotation(angle) @ Affine.scale(size)
    for row, column in np.ndindex(3, 3):
        corners = [place @ (column - 1.5 + a, row - 1.5 + b) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        overlaps = shapely.intersection(
            shapely.box(i, j, i + 1, j + 1), shapely.Polygon(corners), grid_size=1e-10
        )
        shares = shapely.area(overlaps) / size**2
        assert means[0, row, column] == pytest.approx(shares[~np.isnan(values)].sum(), abs=error)
        assert means[1, row, column] == pytest.approx(np.nansum(shares * values), abs=error)


@given(angles, st.floats(0.3, 3))
def test_a_plane_comes_out_as_a_plane(angle, size):
    i, j = np.meshgrid(np.arange(-1, 21) + 0.5, np.arange(-1, 21) + 0.5)
    heights = (100 + 3 * i - 2 * j).astype(np.float32)
    means = cell_means(heights, pixel_slopes(heights), *turned_mesh(angle, size, (10.2, 9.7)))
    place = Affine.translation(10.2, 9.7) @ Affine.rotation(angle) @ Affine.scale(size)
    x, y = place @ tuple(np.meshgrid([-1, 0, 1], [-1, 0, 1]))
    np.testing.assert_allclose(means[1], 100 + 3 * x - 2 * y, rtol=5e-7)  # single precision


@pytest.mark.parametrize("place", [SAHARA, (11.99, 24.0), (180.0, 67.0), (-42.01, 79.0), (20.0, 0.0)])
def test_one_hill_comes_out_alike_anywhere(tmp_path, place):
    """A Gaussian's mean over a cell is its value plus cell^2 / 24 times its Laplacian."""

    def hill(lon, lat, cell=0.0):
        r2 = np.sum(np.square(km_from(place, lon, lat)), axis=0)
        return 500 + 300 * np.exp(-r2 / 2) * (1 + cell**2 / 24 * (r2 - 2))

    lon_step = SECONDS_3 * (1 if place[1] < 60 else 2)
    dem = write_box(
        tmp_path / "hill.tif", lambda *p: hill(*p, cell=0.09), about(place, 0.1), lon_step=lon_step
    )
    grid = grid_at(*place, km=10)
    fine, _ = terrain_of(dem).read(grid)
    assert np.abs(fine.elevation - hill(*centres(grid.frame), cell=0.125)).max() < 0.3


@pytest.mark.parametrize("crs", ["EPSG:3035", "EPSG:3857", "EPSG:3413", "ESRI:54008"])
def test_other_projections(tmp_path, crs):
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to_map.transform(*SAHARA)
    transform = Affine(80, 0, x - 16_000, 0, -80, y + 16_000)
    lon, lat = to_map.transform(*transform @ tuple(np.mgrid[:400, :400][::-1] + 0.5), direction="INVERSE")
    grid = grid_at(*SAHARA, km=10)
    fine, _ = terrain_of(write(tmp_path / "dem.tif", hills(lon, lat), transform, crs)).read(grid)
    assert np.abs(fine.elevation - hills(*centres(grid.frame))).max() < 0.6


def test_a_coarse_raster_gives_neither_terraces_nor_kinks(tmp_path):
    """Keys' cubic is exact for a parabola, so the curvature is the same in every cell."""

    def bowl(lon, lat):
        return 200 + 20_000 * (lat - 24) ** 2

    grid = grid_at(*SAHARA)
    fine, far = terrain_of(write_box(tmp_path / "dem.tif", bowl, about(SAHARA, 0.5), step=0.025)).read(grid)
    curvature = np.diff(fine.elevation.astype(float), 2, axis=0)
    np.testing.assert_allclose(curvature, 40_000 * (125 / 110_720) ** 2, rtol=0.25)
    np.testing.assert_allclose(far.elevation, bowl(*centres(grid.far_frame)), atol=0.1)


@pytest.mark.parametrize(("step", "tolerance"), [(SECONDS_3, 0.05), (1 / 120, 0.2)])
def test_no_line_where_tiles_change_width_at_50_north(tmp_path, step, tolerance):
    def slope(lon, lat):
        return 3000 + 5000 * (lat - 50) + 2000 * (lon - 15)

    for name, south, widening in (("south", 49.75, 1), ("north", 50, 1.5)):
        for west in (14.6, 15):
            bounds = np.array([west, south, west + 0.4, south + 0.25]) + step / 2 * np.array(
                [-widening, 1] * 2
            )
            write_box(tmp_path / f"{name}{west}.tif", slope, bounds, step, lon_step=step * widening)
    grid = grid_at(15, 50)
    fine, far = terrain_of(tmp_path).read(grid)
    assert np.abs(fine.elevation - slope(*centres(grid.frame))).max() < tolerance
    assert not far.filled.any()


def test_hgt_tiles_share_their_edges(tmp_path):
    steps = np.arange(1201) / 1200
    whole = hills(*np.meshgrid(8 + np.arange(2401) / 1200, 25 - steps)).astype(np.int16)
    (tmp_path / "tiles").mkdir()
    whole[:, :1201].astype(">i2").tofile(tmp_path / "tiles/N24E008.hgt")
    whole[:, 1200:].astype(">i2").tofile(tmp_path / "tiles/N24E009.hgt")
    one = write(tmp_path / "one.tif", whole, Affine(SECONDS_3, 0, 8 - 1 / 2400, 0, -SECONDS_3, 25 + 1 / 2400))
    tiled, single = (terrain_of(path).read(grid_at(9, 24.5))[0] for path in (tmp_path / "tiles", one))
    np.testing.assert_allclose(tiled.elevation, single.elevation, atol=1e-3)


@pytest.mark.parametrize("step", [SECONDS_3, 0.005])
def test_180_degrees_is_no_edge(tmp_path, step):
    write_box(tmp_path / "tile_w.tif", hills, (179.4, 66.8, 180, 67.2), step)
    write_box(tmp_path / "tile_e.tif", hills, (-180, 66.8, -179.4, 67.2), step)
    write_box(tmp_path / "across.tif", hills, (179.4, 66.8, 180.6, 67.2), step)
    for epsg in (32660, 32601):
        grid = grid_at(180, 67, epsg=epsg)
        tiled, across = (terrain_of(tmp_path / name).read(grid)[1] for name in ("tile_*.tif", "across.tif"))
        np.testing.assert_allclose(tiled.elevation, across.elevation, atol=1e-2)
        assert not tiled.filled.any()


@pytest.mark.parametrize(("lon", "lat"), [(0, 24), (-5, 24), (180, 67)])
def test_a_world_raster_from_0_to_360(tmp_path, lon, lat):
    def waves(lon, lat):
        return 500 + 100 * np.sin(np.radians(lon) * 200)

    grid = grid_at(lon, lat)
    dem = write_box(tmp_path / "dem.tif", waves, (0, lat - 1, 360, lat + 1), step=0.05)
    _, far = terrain_of(dem).read(grid)
    np.testing.assert_allclose(far.elevation, waves(*centres(grid.far_frame)), atol=0.1)


def test_a_projected_world_map_is_joined_at_its_cut(tmp_path):
    half = 20037508.342789244
    y = Transformer.from_crs(4326, 3857, always_xy=True).transform(0, 67)[1]
    values = np.tile(500 + 100 * np.sin(np.radians((np.arange(7200) + 0.5) / 20 - 180) * 200), (60, 1))
    dem = write(tmp_path / "dem.tif", values, Affine(half / 3600, 0, -half, 0, -5000, y + 150e3), "EPSG:3857")
    grid = grid_at(180, 67)
    fine, _ = terrain_of(dem).read(grid)
    assert not fine.filled.any()
    np.testing.assert_allclose(
        fine.elevation, 500 + 100 * np.sin(np.radians(centres(grid.frame)[0]) * 200), atol=2
    )


def test_the_finer_of_two_overlapping_rasters_counts(tmp_path):
    write_box(tmp_path / "a_coarse.tif", 100, about(SAHARA), step=0.005)
    write_box(tmp_path / "b_fine.tif", 110, about(SAHARA, 0.05))
    fine, _ = terrain_of(tmp_path).read(grid_at(*SAHARA))
    assert fine.elevation[80, 80] == pytest.approx(110)
    assert fine.elevation[2, 2] == pytest.approx(100)


def test_real_grids_agree_where_they_overlap_and_with_their_far_frames(tmp_path):
    west, east = Grid(Zone.named("32R"), 3, 8), Grid(Zone.named("32R"), 4, 8)
    lon, lat = west.frame.to_lonlat(west.core[2], west.core[1] + 42_000)
    bounds = about((round(float(lon), 1), round(float(lat), 1)), 0.2)
    lengths = write_box(tmp_path / "z0.tif", lambda *p: np.where(hills(*p) > 400, 0.5, 0.01), bounds)
    terrain = terrain_of(write_box(tmp_path / "dem.tif", hills, bounds), lengths)
    (one, far), (other, _) = terrain.read(west), terrain.read(east)
    covered = ~one.filled[:, -128:]
    assert 0.3 < covered.mean() < 0.6
    for name, in_fills in (("elevation", 0.5), ("log_roughness", 0.02), ("water", 0)):
        field = getattr(one, name)
        assert field.dtype == np.float32 and field.shape == (800, 800) and field.flags.c_contiguous
        difference = np.abs(field[:, -128:] - getattr(other, name)[:, :128])
        assert np.percentile(difference[covered], 99) < 1e-3
        assert difference[:, 16:-16].max() <= in_fills  # The outer 2 km of a frame are never used.
        means = field.reshape(200, 4, 200, 4).mean(axis=(1, 3))
        np.testing.assert_allclose(getattr(far, name)[80:280, 80:280], means, rtol=1e-5)
    np.testing.assert_array_equal(one.missing[:, -128:], other.missing[:, :128])


def test_a_fine_raster_is_never_in_memory_at_once(tmp_path):
    grid = grid_at(*SAHARA, km=10)
    transform = Affine(1, 0, grid.frame.west, 0, -1, grid.frame.north)
    stripes = np.broadcast_to((100 + 20 * (np.arange(5000) % 5)).astype(np.uint8), (5000, 5000))
    terrain = terrain_of(write(tmp_path / "dem.tif", stripes, transform, grid.frame.epsg, compress="lzw"))
    terrain.read(grid_at(*SAHARA, km=1))
    tracemalloc.start()
    fine, _ = terrain.read(grid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(fine.elevation[:40, :40], 140, atol=0.01)
    assert peak < stripes.size * 4 / 2


def test_a_high_lake_stays_level_in_cells_of_many_pixels():
    """A 1 m raster in cells of 500 m. One rock keeps it from counting as uniform."""
    heights = np.full((1502, 1502), 3812.3, np.float32)
    heights[5, 5] += 1
    x, y = np.meshgrid([0.0, 1500], [0.0, 1500])
    np.testing.assert_allclose(cell_means(heights, pixel_slopes(heights), x, y)[1], 3812.3, atol=0.05)
