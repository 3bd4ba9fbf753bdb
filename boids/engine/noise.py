"""Random numbers as a function of the seed, the step and the agent.

The bits are Steele, Lea and Flood's SplitMix64, which can jump to any place in its stream.
Marsaglia and Tsang's ziggurat of 256 layers turns them into exact normal deviates.
"""

import math
from typing import NamedTuple

import numpy as np

from boids.arrays import FloatArray
from boids.jit import formula, routine

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_WORD = 2**32 - 1
_POOL_START, _POOL_FACTOR = 0x43B0D7E5, 0x931E8875  # the constants of NumPy's SeedSequence
_STATE_START, _STATE_FACTOR = 0x8B51F9DD, 0x58F38DED
_TAIL = 3.6541528853610088  # where the lowest layer ends, if 256 are to have equal areas


def _layer_edges() -> FloatArray:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()


class StepKeys(NamedTuple):
    """NumPy's `SeedSequence`, as far as it gets before it takes in a step's number."""

    low: int  # the first two words of its pool
    high: int
    multiplier: int


def step_keys(seed: int) -> StepKeys:
    low, high = np.random.SeedSequence(seed).pool.tolist()[:2]
    hashes = 4 * max(4, -(-seed.bit_length() // 32))  # four for each word
    return StepKeys(low, high, _POOL_START * pow(_POOL_FACTOR, hashes, _WORD + 1) & _WORD)


@formula
def _hashed(word: int, multiplier: int, factor: int) -> int:
    word = (word ^ multiplier) * (multiplier * factor & _WORD) & _WORD
    return word ^ word >> 16


@formula
def _blended(pool: int, word: int, multiplier: int) -> int:
    pool = 0xCA01F9DD * pool - 0x4973F715 * _hashed(word, multiplier, _POOL_FACTOR) & _WORD
    return pool ^ pool >> 16


@formula
def key_of_step(keys: StepKeys, step: int) -> np.uint64:
    """The first 64 bits of NumPy's ``SeedSequence(seed, spawn_key=(step,))``."""
    low, high, multiplier = keys
    for shift in range(0, 64 if step > _WORD else 32, 32):
        low = _blended(low, step >> shift & _WORD, multiplier)
        high = _blended(high, step >> shift & _WORD, multiplier * _POOL_FACTOR & _WORD)
        for _ in range(4):
            multiplier = multiplier * _POOL_FACTOR & _WORD
    low = _hashed(low, _STATE_START, _STATE_FACTOR)
    high = _hashed(high, _STATE_START * _STATE_FACTOR & _WORD, _STATE_FACTOR)
    return np.uint64(low) | np.uint64(high) << np.uint64(32)


def stream_key(seed: int, purpose: str) -> int:
    """Where the streams of `uniform` and `normal` start, for one use of a seed."""
    sequence = np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode()))
    return int(sequence.generate_state(1, np.uint64).view(np.int64)[0])


@formula
def branch(key: int, number: int) -> int:
    """The entry ``number`` of a stream, which may be the key of another: a step's, an agent's."""
    return int(np.int64(_mixed(np.uint64(key) + np.uint64(number) * _GOLDEN)))


@formula
def uniform(key: int, number: int) -> float:
    """In (0, 1)."""
    return _uniform(np.uint64(branch(key, number)))


@routine
def normal(key: int, number: int) -> float:
    return _normal(np.uint64(branch(key, number)), _EDGES)


@formula
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@formula
def _uniform(bits: np.uint64) -> float:
    """In (0, 1), from the highest 52 bits."""
    return (int(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@formula
def _normal(bits: np.uint64, edges: FloatArray) -> float:
    while True:
        layer = bits & np.uint64(255)
        inner, outer = edges[layer + np.uint64(1)], edges[layer]
        x: float = (2 * _uniform(bits) - 1) * outer
        if abs(x) < inner:
            return x
        bits = _mixed(bits + _GOLDEN)
        while layer == 0:
            beyond = -math.log(_uniform(bits)) / _TAIL
            bits = _mixed(bits + _GOLDEN)
            if beyond**2 < -2 * math.log(_uniform(bits)):
                return math.copysign(_TAIL + beyond, x)
            bits = _mixed(bits + _GOLDEN)
        low, high = math.exp(-(outer**2) / 2), math.exp(-(inner**2) / 2)
        if low + _uniform(bits) * (high - low) < math.exp(-(x**2) / 2):
            return x
        bits = _mixed(bits + _GOLDEN)


@formula
def normal_of_step(key: np.uint64, number: int) -> float:
    """As `normal`, from a `key_of_step`, and as part of the loop that calls it."""
    return _normal(_mixed(key + np.uint64(number) * _GOLDEN), _EDGES)
