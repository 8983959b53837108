"""Interpret a list of instructions in every period, on a block of paths at a time.

An instruction is an operation and four numbers: `d`, the register that it writes, and its operands `a`, `b`
and `c`. A register has one item for each path of the block. A test is 1 where it holds and 0 elsewhere.
"""

import math

import numpy as np
from numpy.typing import NDArray

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel_costing

# Operations on the registers a, b and c. ROUND_DOWN is a where its size is at least b, and 0 elsewhere.
SUBTRACT, ADD, MINIMUM, MAXIMUM, WHERE, MULTIPLY, LESS, AT_MOST, ROUND_DOWN, MOVE = range(10)
# Add register a to row b of the results. Go to instruction b if register a holds on no path, or on some.
RECORD, JUMP_IF_NONE, JUMP_IF_ANY = range(10, 13)
# Note failure c on each path where register a is not finite and register b holds.
REQUIRE_FINITE = 13
# Read row a of the numbers, or of the series or the flows in this period.
LOAD_NUMBER, LOAD_SERIES, LOAD_FLOW = range(14, 17)
# The sum, over earlier periods, of row a of the results times row c of the flows at that lag. The weighted
# form also multiplies by table b, at the earlier period and the lag.
CONVOLVE, CONVOLVE_WEIGHTED = 17, 18
# Append the period, b, and register a on the block's first path to the log.
LOG = 19
DIVIDE, POWER, ABSOLUTE, EXP, LOGARITHM, ROOT, FLOOR = range(20, 27)

# Wider blocks share the cost of each instruction among more paths, but can jump over fewer instructions.
BLOCK = 64

Instructions = NDArray[np.uint32]


def _cost(code: Instructions, start: int, registers: int, results: Floats, *_: object) -> float:
    """A period jumps over most of its instructions."""
    periods: int = results.shape[1]
    paths: int = results.shape[2]
    return len(code) * periods * (0.15 + 0.1 * paths)


@kernel_costing(_cost)
def execute(
    code: Instructions,
    start: int,
    registers: int,
    results: Floats,
    numbers: Floats,
    series: Floats,
    flows: Floats,
    tables: Floats,
    failures: Integers,
    log: Floats,
) -> int:
    """Fill `results`, by row, period and path. Instructions before `start` run only once, before any period.

    The last axis of each array has an item for each path. `numbers` and `series` may have one for all paths.
    `tables` is by path first, and may also have one for all.
    `failures` gets each path's first failure, or -1, and its period. Returns the length of the log.
    """
    periods, paths = results.shape[1:]
    r, logged = np.zeros((registers, min(BLOCK, paths))), 0
    for first in range(0, paths, BLOCK):
        width, at = min(BLOCK, paths - first), 0
        results[:, :, first : first + width] = 0.0
        failures[first : first + width] = -1
        offset = np.uint64(first)
        for period in range(periods):
            while at < len(code):
                operation, d, a, b, c = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4]
                at += 1
                if operation == SUBTRACT:
                    for i in range(width):
                        r[d, i] = r[a, i] - r[b, i]
                elif operation == ADD:
                    for i in range(width):
                        r[d, i] = r[a, i] + r[b, i]
                elif operation == MINIMUM:
                    for i in range(width):
                        r[d, i] = r[a, i] if r[a, i] < r[b, i] else r[b, i]
                elif operation == MAXIMUM:
                    for i in range(width):
                        r[d, i] = r[a, i] if r[a, i] > r[b, i] else r[b, i]
                elif operation == WHERE:
                    for i in range(width):
                        chosen, other = r[b, i], r[c, i]
                        r[d, i] = chosen if r[a, i] != 0 else other
                elif operation == MULTIPLY:
                    for i in range(width):
                        r[d, i] = r[a, i] * r[b, i]
                elif operation == LESS:
                    for i in range(width):
                        r[d, i] = 1.0 if r[a, i] < r[b, i] else 0.0
                elif operation == AT_MOST:
                    for i in range(width):
                        r[d, i] = 1.0 if r[a, i] <= r[b, i] else 0.0
                elif operation == ROUND_DOWN:
                    for i in range(width):
                        r[d, i] = 0.0 if abs(r[a, i]) < r[b, i] else r[a, i]
                elif operation == MOVE:
                    for i in range(width):
                        r[d, i] = r[a, i]
                elif operation == RECORD:
                    for i in range(width):
                        results[b, period, offset + np.uint64(i)] += r[a, i]
                elif operation in (JUMP_IF_NONE, JUMP_IF_ANY):
                    holding = 0
                    for i in range(width):
                        holding += r[a, i] != 0
                    if (holding > 0) == (operation == JUMP_IF_ANY):
                        at = int(b)
                elif operation == REQUIRE_FINITE:
                    failing = 0
                    for i in range(width):
                        failing += (r[b, i] != 0) & (r[a, i] - r[a, i] != 0)
                    for i in range(width if failing else 0):
                        if r[b, i] != 0 and not math.isfinite(r[a, i]) and failures[first + i, 0] < 0:
                            failures[first + i, 0], failures[first + i, 1] = c, period
                elif operation == LOAD_NUMBER:
                    for i in range(width):
                        r[d, i] = numbers[a, first + i if numbers.shape[1] > 1 else 0]
                elif operation == LOAD_SERIES:
                    for i in range(width):
                        r[d, i] = series[a, period, first + i if series.shape[2] > 1 else 0]
                elif operation == LOAD_FLOW:
                    for i in range(width):
                        r[d, i] = flows[a, period, offset + np.uint64(i)]
                elif operation in (CONVOLVE, CONVOLVE_WEIGHTED):
                    for i in range(width):
                        r[d, i] = 0.0
                    for earlier in range(period):
                        lag = period - earlier - 1
                        if operation == CONVOLVE or len(tables) == 1:
                            weight = 1.0 if operation == CONVOLVE else tables[0, b, earlier, lag]
                            for i in range(width):
                                path = offset + np.uint64(i)
                                r[d, i] += results[a, earlier, path] * flows[c, lag, path] * weight
                        else:
                            for i in range(width):
                                path = offset + np.uint64(i)
                                weight = tables[path, b, earlier, lag]
                                r[d, i] += results[a, earlier, path] * flows[c, lag, path] * weight
                elif operation == LOG:
                    log[logged, 0], log[logged, 1], log[logged, 2] = period, b, r[a, 0]
                    logged += 1
                elif operation == DIVIDE:
                    for i in range(width):
                        r[d, i] = r[a, i] / r[b, i]
                elif operation == POWER:
                    for i in range(width):
                        r[d, i] = r[a, i] ** r[b, i]
                elif operation == ABSOLUTE:
                    for i in range(width):
                        r[d, i] = abs(r[a, i])
                elif operation == EXP:
                    for i in range(width):
                        r[d, i] = math.exp(r[a, i])
                elif operation == LOGARITHM:
                    for i in range(width):
                        r[d, i] = math.log(r[a, i]) if r[a, i] > 0 else math.nan
                elif operation == ROOT:
                    for i in range(width):
                        r[d, i] = math.sqrt(r[a, i]) if r[a, i] >= 0 else math.nan
                elif operation == FLOOR:
                    for i in range(width):
                        r[d, i] = np.floor(r[a, i])
            at = start
    return logged
