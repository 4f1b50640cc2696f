"""splitmix64 (Steele, Lea and Flood, 2014). The state is an argument, so runs can be repeated."""

import numpy as np

from sscflp.model import Words

from .jit import kernel


def seeded(*seeds: int) -> Words:
    """A state of its own for each sequence of seeds, padded so that no two share a cache line."""
    return np.random.SeedSequence(seeds).generate_state(16, np.uint64).astype(np.uint64)


def stream(rng: np.random.Generator) -> Words:
    """A state drawn from one of numpy's generators."""
    return rng.bit_generator.random_raw(1)


@kernel
def bits(rng: Words) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(mixed ^ (mixed >> np.uint64(31)))


@kernel
def uniform(rng: Words) -> float:
    """From 0 up to, but not including, 1."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@kernel
def below(rng: Words, limit: int) -> int:
    """From 0 to limit − 1, for a limit under 2³¹."""
    return int(np.int64(bits(rng) >> np.uint64(32)) * limit >> 32)
