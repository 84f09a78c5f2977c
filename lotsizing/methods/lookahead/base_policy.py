"""The quick rule that places the later orders of a roll-out, on many paths at once.

Every inner loop runs over the paths, so that it compiles to vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.methods.lookahead.paths import ROUNDS
from lotsizing.methods.lookahead.problem_arrays import UNIT, WASTE, ProblemArrays, inner_kernel
from lotsizing.methods.lookahead.value_function import BURIED, ValueFunction
from lotsizing.model.demand import Floats

# The rows of `Room.lanes`, each with an entry for every path.
OWED, UNMET, FRESHEST, LAYER, LEVEL, NEAR, CYCLE, CHARGE, ORDER, WANTED, KEY, SCRATCH = range(12)
EMPTY = -1.0  # the key of an unused row of `BasePolicy.learned`
# Nudges that are no amounts: order instead of waiting or the reverse, and take the learned order's rival.
FLIP, TAKE_RIVAL = -1e18, 1e18


class BasePolicy(NamedTuple):
    """The guide's order, shifted, unless an order has been learned for stock like this.

    Stock falls into cells: its lots, cut to the `caps`, rounded to `width` and summed with the `mixers`, give a key.
    """

    timing: float  # how much more stock than in the guide still sets off an order
    size: float  # how much more than in the guide is ordered
    foresight: bool  # whether all waste of old lots is taken off the level, or only that within the cycle
    width: float
    caps: Floats  # by slot, more than can be sold from it
    mixers: Floats  # one for each slot, and one for the backlog
    learned: Floats  # by period, a hash table of rows: key, order, the level that it topped up, its rival


class Room(NamedTuple):
    """One thread's working memory."""

    stock: Floats  # slots by path; the shelf moves down a row each period
    ahead: Floats  # a copy, played on at mean demand
    filled: NDArray[np.bool_]  # the rows of `stock` that may hold any; the others are skipped, and left unset
    lanes: Floats
    charges: Floats  # see `fill_waste_charges`
    trail: Floats  # empty, or by period: a row of nudges that is replaced by the keys, then the rows of the state


def room_for(setting: ProblemArrays, depth: int) -> Room:
    slots, width = setting.shelf + setting.lead + 1, ROUNDS[-1] + 8  # the 8 keeps rows from sharing cache sets
    stock, ahead = np.empty((depth + setting.lead + slots, width)), np.empty((slots, width))
    filled = np.empty(len(stock), dtype=np.bool_)
    return Room(stock, ahead, filled, np.empty((SCRATCH + 1, width)), np.zeros(slots + 2), np.empty((0, 0, 0)))


@inner_kernel
def serve(setting: ProblemArrays, stock: Floats, first: int, filled: NDArray[np.bool_], unmet: Floats) -> None:
    """Serve `unmet` from the shelf that starts in row `first`. `filled` starts there too."""
    for turn in range(setting.shelf):
        slot = setting.shelf - 1 - turn if setting.lifo else turn
        lot = stock[first + slot]
        for path in range(len(unmet) if filled[slot] else 0):
            taken = min(lot[path], unmet[path])
            lot[path] -= taken
            unmet[path] -= taken
    if not setting.expires:
        for path in range(len(unmet)):
            stock[first + 1, path] += stock[first, path]


@inner_kernel
def summarise(
    setting: ProblemArrays, guide: ValueFunction, rule: BasePolicy, period: int, now: int, count: int, room: Room
) -> None:
    """Each path's stock as the guide's one lot: its LAYER, and its level less what older lots waste at mean demand.

    LEVEL leaves out all that waste, which costs CHARGE. NEAR leaves out only the waste before the next chance to
    order, and CYCLE the waste within the cycle that an order would start.
    """
    lead, shelf, grid, lanes = setting.lead, setting.shelf, guide.grid, room.lanes
    freshest, level, need = lanes[FRESHEST], lanes[LEVEL], lanes[SCRATCH, :count]
    filled, lead_demand = room.filled[now:], 0.0
    for step in range(grid.skip, lead):
        lead_demand += setting.mean[period + step]
    for path in range(count):
        freshest[path], level[path], need[path] = -1.0, lead_demand, lanes[OWED, path]
    for slot in range(shelf + lead):
        lot, copy = room.stock[now + slot], room.ahead[slot]
        for path in range(count if filled[slot] else 0):
            copy[path] = lot[path]
            freshest[path] = slot if lot[path] > 0 else freshest[path]
    for step in range(lead):
        mean = setting.mean[period + step]
        for path in range(count):
            need[path] += mean
        serve(setting, room.ahead, step, filled[step:], need)
        if setting.lost:  # the guide itself reckons with the sales lost once the freshest lot is in
            oldest, newest = lead if setting.expires else -1, step + shelf - 1 if step >= grid.skip else -2
            for path in range(count):
                level[path] -= need[path] if (oldest <= freshest[path]) & (freshest[path] <= newest) else 0.0
                need[path] = 0.0
    for slot in range(lead, shelf + lead):
        for path in range(count if filled[slot] else 0):
            level[path] += room.ahead[slot, path]
    lowest = 0.0 if grid.expires else 1.0
    for path in range(count):
        level[path] -= need[path]
        lanes[LAYER, path] = min(max(freshest[path] - lead + 1, lowest), grid.life - 1.0)
    for path in range(count):
        lanes[NEAR, path], lanes[CYCLE, path], lanes[CHARGE, path] = level[path], level[path], 0.0
    if not setting.expires:
        return

    wait, cycle = 1, shelf if rule.foresight else guide.cycle[period % setting.horizon]
    while wait < shelf and (rule.foresight or setting.may_order[period + wait] == 0):
        wait += 1
    lives, mean = shelf - 1 if grid.expires else shelf + 1, 0.0
    for life in range(1, lives if setting.repeat else min(lives, setting.horizon - period - lead + 1)):
        slot = lead + life - 1
        lot, mean = room.ahead[slot], 0.0 if setting.lifo else mean + setting.mean[period + slot]
        if not filled[slot]:
            continue
        charge, off_level, older_than = room.charges[life], 1.0, slot if grid.expires else -2
        if setting.lifo and life >= cycle:
            renewal = setting.rates[WASTE, period + lead] + setting.rates[UNIT, period]
            off_level, charge = 0.0, BURIED * renewal * (shelf - life) / shelf
        off_near, off_cycle = 1.0 * (life < wait), 1.0 * (life < cycle)
        for path in range(count):
            wasted = max(lot[path] - need[path] - mean, 0.0)
            need[path] += mean + wasted - lot[path]
            lanes[UNMET, path] = wasted if freshest[path] > older_than else 0.0
        for path in range(count):
            wasted = lanes[UNMET, path]
            lanes[LEVEL, path] -= off_level * wasted
            lanes[NEAR, path] -= off_near * wasted
            lanes[CYCLE, path] -= off_cycle * wasted
            lanes[CHARGE, path] += charge * wasted
        mean = 0.0


@inner_kernel
def follow_rule(
    setting: ProblemArrays, guide: ValueFunction, rule: BasePolicy, period: int, now: int, count: int, room: Room
) -> None:
    """Fill in ORDER for stock that has been summarised. It is negated where the rule would rather wait."""
    index, slots, grid, lanes = period % setting.horizon, setting.shelf + setting.lead, guide.grid, room.lanes
    table, orders, wanted, keys = guide.orders[index], lanes[ORDER], lanes[WANTED], lanes[KEY]
    per_unit, top = 1 / grid.unit, grid.levels - 1.0
    for path in range(count):
        wanted[path] = min(max((lanes[NEAR, path] - rule.timing) * per_unit + grid.zero + 0.5, 0.0), top)
        keys[path] = np.floor(min(max((lanes[CYCLE, path] - rule.size) * per_unit + grid.zero + 0.5, 0.0), top))
        # Add what the grid misses, down to any backlog. Stock above the grid will not be sold, so it changes nothing.
        orders[path] = max((keys[path] - grid.zero) * grid.unit - lanes[CYCLE, path] + rule.size, -grid.unit / 2)
    for path in range(count):
        layer = np.uint32(lanes[LAYER, path])
        orders[path] += abs(table[layer, np.uint32(keys[path])])
        wanted[path] = table[layer, np.uint32(wanted[path])]

    has_learned, explores = index < len(rule.learned), len(room.trail) > 0
    if has_learned or explores:
        per_width = 1 / rule.width
        for path in range(count):
            keys[path] = rule.mixers[slots] * np.floor(lanes[OWED, path] * per_width + 0.5)
        for slot in range(slots):
            lot, cap, mixer = room.stock[now + slot], rule.caps[slot], rule.mixers[slot]
            for path in range(count if room.filled[now + slot] else 0):
                keys[path] = min(keys[path] + mixer * np.floor(min(lot[path], cap) * per_width + 0.5), 4e18)
    if has_learned:
        learned, reach = rule.learned[index], 2 * (rule.width - 1)  # how far levels differ within a cell
        mask = np.uint64(len(learned) - 1)
        for path in range(count):
            row = np.uint64(np.int64(keys[path])) & mask
            while learned[row, 0] != keys[path] and learned[row, 0] != EMPTY:
                row = (row + np.uint64(1)) & mask
            if learned[row, 0] != EMPTY:
                wanted[path] = learned[row, 3 if explores and room.trail[now, 0, path] == TAKE_RIVAL else 1]
                if wanted[path] > 0:
                    orders[path] = wanted[path] + min(max(learned[row, 2] - lanes[CYCLE, path], -reach), reach)
    if explores:
        trail = room.trail[now]
        for path in range(count):
            nudge, trail[0, path] = trail[0, path], keys[path]
            if nudge == FLIP:
                wanted[path] = -1.0 if wanted[path] > 0 else 1.0
            elif nudge != 0 and nudge != TAKE_RIVAL:
                orders[path], wanted[path] = orders[path] + nudge, 1.0
            for slot in range(slots):
                trail[slot + 1, path] = room.stock[now + slot, path] if room.filled[now + slot] else 0.0
            trail[slots + 1, path] = lanes[OWED, path]

    per_case = 1 / setting.case
    for path in range(count):
        order = min(max(np.floor(orders[path] * per_case + 0.499) * setting.case, setting.smallest), setting.largest)
        orders[path] = order if wanted[path] > 0 else -order
