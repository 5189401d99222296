"""From the settings to a source, reading headers and time axes only."""

from collections import Counter
from dataclasses import replace

import numpy as np

from atlas.errors import InputError
from atlas.locations import cause_of, find_files, public
from atlas.reanalysis import era5, formats
from atlas.reanalysis.fields import STANDARD_DENSITY, recipes
from atlas.reanalysis.headers import choice
from atlas.reanalysis.headers.assembly import Assembly, UnfitError, check_sampling, timeline_of
from atlas.reanalysis.headers.barometry import GEOPOTENTIAL, SEA_LEVEL
from atlas.reanalysis.headers.choice import Inputs, Level
from atlas.reanalysis.headers.names import STATIC
from atlas.reanalysis.headers.survey import Holding, Seen, Survey, survey
from atlas.reanalysis.pieces import Piece
from atlas.reanalysis.pressure import basis
from atlas.reanalysis.pressure.source import GeostrophicSource
from atlas.reanalysis.source import Source
from atlas.reanalysis.timeline import Year, date_of, distinct, new_year, usual_step
from atlas.settings.reanalysis import ReanalysisSettings
from atlas.tables.units import conversion
from kernels.wind.drag import STANDARD_HEIGHT

MIN_COVERAGE = 0.9  # of a year's stamps
_AIR = ("temperature", "pressure", "specific_humidity", "dew_point", "relative_humidity", "elevation")

Pieces = dict[str, tuple[Piece, ...]]


def open_source(settings: ReanalysisSettings) -> Source:
    """Describe the record that the settings name, or raise InputError with the reason why it is of no use."""
    surveys = _survey_files(settings)
    notes = [note for found in surveys for note in found.notes]
    holdings = choice.wanted(surveys, settings)
    if settings.method == "geostrophic":
        source: Source = _from_pressure(holdings, surveys, settings, notes)
    else:
        source = _from_wind(holdings, surveys, settings, notes)
    if settings.averaging_minutes > source.timeline.step / 60:
        raise InputError(
            f"{choice.describe(surveys)} has a value every {source.timeline.step // 60} minutes, so these "
            f"are no means over {settings.averaging_minutes:g}. Lower averaging_minutes in [reanalysis]."
        )
    return source


def _from_wind(
    holdings: list[Holding], surveys: list[Survey], settings: ReanalysisSettings, notes: list[str]
) -> Source:
    holdings = _within_years(holdings, surveys, settings.years, ("u", "speed"), "wind")
    others = choice.other_inputs(holdings)
    has_fsr = "roughness" in others and _product(surveys, holdings) == era5.PRODUCT
    preferred = era5.TRUE_HEIGHT if has_fsr else None
    level, other_levels = choice.wind_levels(holdings, surveys, settings.height, notes, preferred)
    source = _assemble(level, other_levels, others, surveys, settings, notes)
    if era5.leans_on_station_wind(source) and settings.roughness is None:
        return replace(source, notes=(*source.notes, era5.STATION_NOTE))
    return source


def _from_pressure(
    holdings: list[Holding], surveys: list[Survey], settings: ReanalysisSettings, notes: list[str]
) -> GeostrophicSource:
    leading = basis.SURFACE, SEA_LEVEL, GEOPOTENTIAL
    holdings = _within_years(holdings, surveys, settings.years, leading, "pressure")
    chosen = basis.choose(holdings, surveys, settings.geostrophic)
    air = choice.other_inputs([holding for holding in holdings if holding.quantity in _AIR])
    record = _assemble(Level(STANDARD_HEIGHT, chosen.inputs), [], air, surveys, settings, notes)
    return GeostrophicSource.of(record, chosen, settings.geostrophic)


def _assemble(
    level: Level,
    other_levels: list[Level],
    others: Inputs,
    surveys: list[Survey],
    settings: ReanalysisSettings,
    notes: list[str],
) -> Source:
    """The inputs of `level` set the grid and the years. The rest are taken where they fit."""
    wind = {key: _sound(group) for key, group in level.inputs.items()}
    winds = sorted((holding for group in wind.values() for holding in group), key=lambda h: h.file[:2])
    _check_one_member(winds)
    product = _product(surveys, winds)
    assembly = Assembly(winds[0], timeline_of(winds), settings, product)
    pieces = {key: tuple(assembly.pieces(group, notes, whole_grid=True)) for key, group in wind.items()}
    years, dropped = _years(assembly, wind, settings, choice.describe(surveys), notes)
    spans = [assembly.timeline.slots_of(year.number) for year in years]

    second_height, second = _second_level(assembly, other_levels, spans, notes)
    statics = _statics(assembly, others, notes)
    pieces = _optional(assembly, others, spans, notes) | second | pieces
    source = Source(
        lat=assembly.grid.lat,
        lon=assembly.grid.lon,
        periodic=assembly.grid.periodic,
        height=level.height,
        second_height=second_height,
        years=years,
        dropped_years=dropped,
        chunk=Counter(holding.chunk for holding in winds).most_common(1)[0][0],
        product=product,
        notes=tuple(dict.fromkeys(notes)),
        timeline=assembly.timeline,
        pieces=pieces,
        static_pieces=statics,
    )
    return source.during([year.number for year in years])


def _survey_files(settings: ReanalysisSettings) -> list[Survey]:
    paths = [settings.path] if isinstance(settings.path, str) else settings.path
    if not paths:
        raise InputError("path in [reanalysis] is an empty list. Name the wind files.")
    seen = Seen()
    surveys = []
    for location in sorted({location for path in paths for location in _locations(path, settings.anonymous)}):
        try:
            for file in formats.identify(location, settings):
                with formats.open_container(file) as container:
                    surveys.append(survey(file, container, settings, seen))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each format's library has errors of its own
            raise InputError(
                f"{public(location)} could not be opened: {cause_of(error)}. "
                "Download it again, or leave it out of the path."
            ) from None
    return surveys


def _locations(path: str, anonymous: bool) -> list[str]:
    """The files at a path. Tables beside gridded files are lists and logs, and are passed over."""
    found = find_files(path, formats.GRIDDED_SUFFIXES | formats.TABLE_SUFFIXES, anonymous)
    if any(location.lower().endswith(tuple(formats.GRIDDED_SUFFIXES)) for location in found):
        by_products = (*formats.TABLE_SUFFIXES, ".idx", ".txt", ".md", ".xml", ".json", ".part", ".tmp")
        return [location for location in found if not location.lower().endswith(by_products)]
    return found


def _within_years(
    holdings: list[Holding],
    surveys: list[Survey],
    years: tuple[int, int] | None,
    leading: tuple[str, ...],
    noun: str,
) -> list[Holding]:
    """Drop the files that lie wholly outside the years, so that their grid or step does not matter.

    One of the `leading` quantities must remain.
    """

    def is_needed(holding: Holding) -> bool:
        if (times := holding.times) is None or not times.stamps.size:
            return times is None
        if (
            years is None
            or holding.quantity in STATIC
            or (holding.quantity == "roughness" and times.stamps.size == 1)
        ):
            return True
        start, stop = (new_year(year, times.calendar) for year in (years[0], years[1] + 1))
        return bool(((times.stamps >= start) & (times.stamps < stop)).any())

    needed = [holding for holding in holdings if is_needed(holding)]
    winds = [holding for holding in holdings if holding.quantity in leading]
    if winds and not any(holding.quantity in leading for holding in needed):
        dated = [h.times for h in winds if h.times and h.times.stamps.size]
        if not (years and dated):
            raise InputError(
                f"{choice.describe(surveys)} holds no time steps with {noun}. Give a record of several years."
            )
        ends = [date_of(int(end), t.calendar).year for t in dated for end in (t.stamps.min(), t.stamps.max())]
        raise InputError(
            f"{choice.describe(surveys)} has no {noun} in {years[0]}-{years[1]}, "
            f"only in {min(ends)}-{max(ends)}. Change years in [reanalysis]."
        )
    return needed


def _sound(holdings: list[Holding], timed: bool = True) -> list[Holding]:
    holdings = choice.unambiguous(holdings)
    for holding in holdings:
        if holding.fault:
            raise UnfitError(holding.fault)
        if timed and holding.times is None:
            raise UnfitError(
                f"{holding.file}: {holding.name} has no time axis. It needs one with CF units such as "
                "'hours since 1900-01-01'."
            )
    return holdings


def _check_one_member(winds: list[Holding]) -> None:
    members = {holding.member: holding for holding in winds if holding.member is not None}
    if len(members) > 1:
        one, other, *_ = members.values()
        raise InputError(
            f"{one.file} and {other.file} are different members of an ensemble. Give one member."
        )


def _product(surveys: list[Survey], winds: list[Holding]) -> str:
    files = {holding.file for holding in winds}
    products = dict.fromkeys(found.product for found in surveys if found.file in files and found.product)
    return " and ".join(products) or ("table" if winds[0].file.format == "table" else "unnamed")


def _years(
    assembly: Assembly, wind: Inputs, settings: ReanalysisSettings, name: str, notes: list[str]
) -> tuple[tuple[Year, ...], tuple[Year, ...]]:
    """The usable and the dropped years, by the stamps that the wind's one or two inputs all have."""
    groups = list(wind.values())
    one, other = groups[0], groups[-1]
    slots = assembly.slots(one)
    common = np.intersect1d(slots, assembly.slots(other))
    if not common.size:
        raise InputError(
            f"{name}: {one[0].name} and {other[0].name} share no time step. Add the missing files."
        )
    if repeats := slots.size - distinct(slots).size:
        notes.append(
            f"{repeats} time steps occur more than once. Final data count before preliminary data, "
            "and then the file that starts later; the others only fill its gaps."
        )
    if skipped := assembly.off_axis(one):
        notes.append(f"{skipped} time steps lie between the record's regular steps and are not used.")
    first, last = settings.years or (-np.inf, np.inf)
    found = [year for year in assembly.timeline.years_of(common) if first <= year.number <= last]
    usable = tuple(year for year in found if year.present >= MIN_COVERAGE * year.samples)
    dropped = tuple(year for year in found if year not in usable)
    notes += [
        f"{y.number} is dropped: it has {y.present} of its {y.samples} time steps, under 90 %."
        for y in dropped
    ]
    if len(usable) < settings.min_years:
        raise _too_few_years(name, usable, dropped, settings.min_years)
    if absent := sorted(set(range(found[0].number, found[-1].number)) - {year.number for year in found}):
        notes.append(f"The files have no wind for {', '.join(map(str, absent))}.")
    return usable, dropped


def _too_few_years(name: str, usable: tuple[Year, ...], dropped: tuple[Year, ...], needed: int) -> InputError:
    listed = f" ({', '.join(str(year.number) for year in usable)})" if usable else ""
    noun = "year" if len(usable) == 1 else "years"
    message = f"{name} has {len(usable)} usable {noun}{listed}, and {needed} are needed."
    if dropped:
        shares = ", ".join(
            f"{year.number} has {100 * year.present // year.samples} %" for year in dropped[:8]
        )
        message += (
            f" A year needs 90 % of its time steps: {shares}{' and so on' if len(dropped) > 8 else ''}."
        )
    if any(year.present == 12 * 24 and year.samples >= 360 * 24 for year in dropped):
        message += " These look like monthly means by hour of day."
    return InputError(
        f"{message} Give a longer record, or insist by lowering min_years in [reanalysis] (2 at least)."
    )


def _fitting(
    assembly: Assembly, holdings: list[Holding], spans: list[range], notes: list[str]
) -> tuple[Piece, ...]:
    """The pieces of an optional input. One that does not fit the record is left out, with a note."""
    pieces = []
    reasons: dict[str, str] = {}
    for holding in choice.unambiguous(holdings):
        try:
            _sound([holding])
            assert holding.times is not None
            check_sampling(
                holding, usual_step([holding.times.stamps]) if holding.times.stamps.size > 2 else None
            )
            pieces += assembly.pieces([holding], notes)
        except UnfitError as error:
            reasons.setdefault(holding.name, str(error))
    notes += [f"{name} is left out. {reason}" for name, reason in reasons.items()]
    return tuple(piece for piece in pieces if piece.touches(spans))


def _second_level(
    assembly: Assembly, levels: list[Level], spans: list[range], notes: list[str]
) -> tuple[float | None, Pieces]:
    for level in levels:
        try:
            pieces = {
                f"{key}2": _fitting(assembly, group, spans, notes) for key, group in level.inputs.items()
            }
        except InputError as error:
            notes.append(f"The wind at {level.height:g} m is left out. {error}")
            continue
        if all(pieces.values()):
            return level.height, pieces
    return None, {}


def _is_static(quantity: str, holdings: list[Holding]) -> bool:
    stamps = {int(stamp) for holding in holdings if holding.times for stamp in holding.times.stamps[:2]}
    return quantity in STATIC or (quantity == "roughness" and len(stamps) <= 1)


def _optional(assembly: Assembly, inputs: Inputs, spans: list[range], notes: list[str]) -> Pieces:
    varying = {q: group for q, group in inputs.items() if not _is_static(q, group)}
    for axis in "uv":
        stresses = varying.get(f"stress_{axis}", [])
        if any(conversion(holding.units, "kinematic_stress") for holding in stresses):
            varying[f"flux_{axis}"] = [h for h in stresses if conversion(h.units, "kinematic_stress")]
            del varying[f"stress_{axis}"]
    # Only what a recipe asks for is looked at, so that a flaw in a variable that is not needed does no harm.
    pieces: Pieces = {}
    while pending := {key for needs in recipes(varying).values() for key in needs} - set(pieces):
        key = min(pending)
        if found := _fitting(assembly, varying[key], spans, notes):
            pieces[key] = found
        else:
            del varying[key]
    chosen = recipes(pieces)
    if chosen.get("friction_velocity", ("",))[0] == "stress_u" and not {"pressure", "temperature"} <= set(
        pieces
    ):
        notes.append(
            f"The friction velocity comes from the surface stress at a density of {STANDARD_DENSITY} kg/m3."
        )
    return {key: pieces[key] for needs in chosen.values() for key in needs}


def _statics(assembly: Assembly, inputs: Inputs, notes: list[str]) -> Pieces:
    statics: Pieces = {}
    for quantity, group in inputs.items():
        reason = None
        for holding in (
            sorted(choice.unambiguous(group), key=lambda h: h.rank) if _is_static(quantity, group) else ()
        ):
            try:
                statics[quantity] = (assembly.static_piece(_sound([holding], timed=False)[0], notes),)
                break
            except UnfitError as error:
                reason = reason or f"{holding.name} is left out. {error}"
        if reason and quantity not in statics:
            notes.append(reason)
    if (ice := statics.pop("ice_share", ())) and "land_share" in statics:
        statics["land_share"] += ice
    return statics
