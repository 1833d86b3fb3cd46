"""Selectivity and the Baranov catch equation. Each function has its reverse below it."""

import math

from herring_common.compiling import compiled
from mse.assessments.catch_at_age.tape import Record, Records

HIGHEST_F = 20.0  # of one fleet; it can then take 95% of the fish, or 93% in a period with an M of 0.6
SHORTFALL_SD = 0.05  # of the log of the catch taken over the catch reported


@compiled
def select(gear: Record, seasons: Records, hauls: Records, fleet: int) -> None:
    """Logistic in size (age or weight), over its value at the largest. F is solved for, so the scale is free."""
    slope = math.exp(gear.log_slope)
    for y in range(len(hauls)):
        for a in range(hauls.shape[2]):
            haul = hauls[y, fleet, a]
            if y > 0 and haul.size == hauls[y - 1, fleet, a].size:
                haul.logistic = hauls[y - 1, fleet, a].logistic
            else:
                haul.logistic = 1 / (1 + math.exp(-slope * (haul.size - gear.midpoint))) if gear.selects else 1.0
        scale = 1 / hauls[y, fleet, seasons[y, fleet].largest].logistic
        for a in range(hauls.shape[2]):
            hauls[y, fleet, a].selectivity = hauls[y, fleet, a].logistic * scale


@compiled
def reverse_select(gear: Record, seasons: Records, hauls: Records, fleet: int) -> None:
    d_midpoint = d_log_slope = 0.0
    for y in range(len(hauls)):
        top = hauls[y, fleet, seasons[y, fleet].largest]
        top_by_slope = (top.size - gear.midpoint) * (1 - top.logistic)
        for a in range(hauls.shape[2]):
            haul = hauls[y, fleet, a]
            d_log = haul.d_selectivity * haul.selectivity
            d_midpoint += d_log * (haul.logistic - top.logistic)
            d_log_slope += d_log * ((haul.size - gear.midpoint) * (1 - haul.logistic) - top_by_slope)
    gear.d_midpoint += d_midpoint * math.exp(gear.log_slope)
    gear.d_log_slope += d_log_slope * math.exp(gear.log_slope)


@compiled
def fish(stock: Record, season: Record, hauls: Records, cells: Records, mortality_share: float) -> None:
    """One fleet's period. `spawners` holds the mature fish still alive."""
    for a in range(len(cells)):
        haul = hauls[a]
        haul.before, haul.mortality = cells[a].spawners, mortality_share * cells[a].mortality
        haul.selected_t = haul.before * haul.selectivity * cells[a].weight_g
        haul.d_before = haul.d_survival = haul.d_exposure = 0.0
    season.f = season.d_f = season.taken_t = 0.0
    if season.catch_t > 0:
        stock.catch_cost += _limit_catch(season, hauls)
        _solve_f(season, hauls)
    else:
        for a in range(len(cells)):
            same = a > 0 and hauls[a].mortality == hauls[a - 1].mortality
            hauls[a].survival = hauls[a - 1].survival if same else math.exp(-hauls[a].mortality)
    f, catch_slope = season.f, 0.0
    for a in range(len(cells)):
        haul = hauls[a]
        fishing = f * haul.selectivity
        dying_per_z, dying_slope = _dying_per_z(fishing + haul.mortality, haul.survival)
        catch_slope += haul.selected_t * (dying_per_z + fishing * dying_slope)
        haul.dying_per_z, haul.dying_slope = dying_per_z, dying_slope
        haul.exposure = haul.selectivity * dying_per_z  # the catch per fish, over F
        cells[a].spawners = haul.before * haul.survival
    season.catch_slope = catch_slope


@compiled
def reverse_fish(season: Record, hauls: Records, cells: Records, mortality_share: float) -> None:
    """F is defined by the catch, so its derivative comes from the implicit function theorem."""
    f, d_f = season.f, season.d_f
    for a in range(len(cells)):
        haul = hauls[a]
        haul.d_survival += cells[a].d_spawners * haul.before
        d_z = haul.d_exposure * haul.selectivity * haul.dying_slope - haul.d_survival * haul.survival
        d_f += d_z * haul.selectivity
    d_taken_t = d_ceiling_t = 0.0
    if season.catch_t > 0:
        d_taken_t = d_f / season.catch_slope
        d_shortfall = season.shortfall / SHORTFALL_SD**2 - d_taken_t * season.taken_t
        d_ceiling_t = -d_shortfall * season.saturation / (1 + season.saturation) / season.ceiling_t
    for a in range(len(cells)):
        haul, cell = hauls[a], cells[a]
        d_caught = -d_taken_t * cell.weight_g * f
        d_exposure = haul.d_exposure + d_caught * haul.before
        d_z = d_exposure * haul.selectivity * haul.dying_slope - haul.d_survival * haul.survival
        d_selected = d_ceiling_t * haul.reach * cell.weight_g
        d_reach = d_ceiling_t * haul.selected_t * haul.reach**2
        haul.d_selectivity = d_exposure * haul.dying_per_z + d_z * f + d_selected * haul.before - d_reach
        cell.d_mortality += mortality_share * (d_z - d_reach / HIGHEST_F)
        cell.d_spawners = (
            cell.d_spawners * haul.survival + haul.d_before + d_caught * haul.exposure + d_selected * haul.selectivity
        )


@compiled
def _limit_catch(season: Record, hauls: Records) -> float:
    """So that any parameters leave a living stock, the catch saturates. Gives the cost of what is not taken.

    The ceiling is Σ weight × N × F / (1 + Z) at the highest F, a little under the Baranov catch there. With u the
    catch over the ceiling, the share taken is (1 + u^8)^(−1/8).
    """
    ceiling_t = 0.0
    for a in range(len(hauls)):
        haul = hauls[a]
        haul.reach = HIGHEST_F / (1 + HIGHEST_F * haul.selectivity + haul.mortality)
        ceiling_t += haul.selected_t * haul.reach
    season.ceiling_t, season.saturation = ceiling_t, (season.catch_t / ceiling_t) ** 8
    if season.saturation < 1e-6:  # nearly always
        season.shortfall = season.saturation / 8
        season.taken_t = season.catch_t * (1 - season.shortfall)
    else:
        season.shortfall = math.log(1 + season.saturation) / 8
        season.taken_t = season.catch_t * math.exp(-season.shortfall)
    return (season.shortfall / SHORTFALL_SD) ** 2 / 2


@compiled
def _solve_f(season: Record, hauls: Records) -> None:
    """Newton's method on C = Σ weight × N × F / Z × (1 − exp(−Z))."""
    f, bend = _rough_f(season.taken_t, hauls)
    step = 0.0
    for _ in range(50):
        for a in range(len(hauls)):
            hauls[a].survival = math.exp(-f * hauls[a].selectivity - hauls[a].mortality)
        catch_per_f = slope = 0.0
        for a in range(len(hauls)):
            haul = hauls[a]
            fishing = f * haul.selectivity
            dying_per_z, dying_slope = _dying_per_z(fishing + haul.mortality, haul.survival)
            catch_per_f += haul.selected_t * dying_per_z
            slope += haul.selected_t * (dying_per_z + fishing * dying_slope)
        step = max((season.taken_t - f * catch_per_f) / slope, -f / 2)
        step *= 1 + min(abs(step), 0.1) * math.copysign(bend, step)  # for the curve that Newton's line leaves out
        f += step
        if not abs(step) > 1e-4:  # the error left is under the square of this
            break
    season.f = f
    for a in range(len(hauls)):
        change = step * hauls[a].selectivity
        hauls[a].survival *= 1 - change * (1 - change / 2)


@compiled
def _rough_f(catch_t: float, hauls: Records) -> tuple[float, float]:
    """Inverts the catch's series in F to the third order, at the oldest fish's M. Also gives its curvature."""
    first = second = third = 0.0
    for a in range(len(hauls)):
        haul = hauls[a]
        first += haul.selected_t
        second += haul.selected_t * haul.selectivity
        third += haul.selected_t * haul.selectivity**2
    m = min(hauls[len(hauls) - 1].mortality, 2.0)
    u = catch_t / first * (1 + m * (1 / 2 + m * (1 / 12)))
    bend, twist = second / first * (1 / 2 - m * (1 / 12)), third / first * (1 / 6 - m * (1 / 24))
    return u / max(1 - u * (bend + u * (bend * bend - twist)), 0.3), bend


@compiled
def _dying_per_z(z: float, survival: float) -> tuple[float, float]:
    """(1 − exp(−Z)) / Z, and its derivative. Near 0 the division would lose its digits."""
    if z < 1e-3:
        return 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24))), -1 / 2 + z * (1 / 3 - z * (1 / 8))
    per_z = 1 / z
    value = (1 - survival) * per_z
    return value, (survival - value) * per_z
