"""Barral's collision experiment on 32-bit words: `python -m benchmarks.collisions`.

Normal draws go through the normal CDF into 2**d urns, 256 urns for each draw. Both samplers have
128 pieces. A method has lost the bits by which it falls short of inversion, which passes to d = 32.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from pinv.rqs.classic import normal_sampler
from robust_uniform.measures import collision_test

LAYERS, WORD_BITS = 128, 32
Method = Callable[[int, np.random.Generator], np.ndarray]


def _layer_edges(last: float) -> list[float]:
    """Stack layers of the base's area, from x = last inward, while they fit under the peak."""
    area = last * math.exp(-(last**2) / 2) + math.sqrt(math.tau) * special.ndtr(-last)
    edges = [area / math.exp(-(last**2) / 2), last]
    while (
        len(edges) <= LAYERS and (height := math.exp(-(edges[-1] ** 2) / 2) + area / edges[-1]) < 1
    ):
        edges.append(math.sqrt(-2 * math.log(height)))
    return edges


def ziggurat_edges() -> np.ndarray:
    """The width of each layer, from the base up, and then 0."""
    last = optimize.bisect(lambda r: len(_layer_edges(r)) - LAYERS - 0.5, 3, 4, xtol=1e-13)
    return np.r_[_layer_edges(last)[:LAYERS], 0]


def ziggurat(size: int, rng: np.random.Generator) -> np.ndarray:
    """Marsaglia and Tsang's method (2000), with separate bits for layer, sign and position."""
    edges = ziggurat_edges()
    last = edges[1]
    heights = np.exp(-(edges**2) / 2)
    words = rng.integers(0, 2**WORD_BITS, size + size // 16 + 100)
    layer, sign = words % LAYERS, 1 - 2 * (words // LAYERS % 2)
    x = (words // (2 * LAYERS) + 0.5) / (2**WORD_BITS // (2 * LAYERS)) * edges[layer]
    u = rng.random(len(x))
    tail = (layer == 0) & (x >= last)
    x[tail] = -special.ndtri((1 - u[tail]) * special.ndtr(-last))
    under = heights[layer] + u * (heights[layer + 1] - heights[layer]) < np.exp(-x * x / 2)
    return (sign * x)[(layer == 0) | under][:size]


METHODS: dict[str, Method] = {
    "inversion": lambda size, rng: special.ndtri(
        (rng.integers(0, 2**WORD_BITS, size) + 0.5) / 2**WORD_BITS
    ),
    "rectangles": lambda size, rng: normal_sampler(LAYERS, WORD_BITS).sample(size, rng=rng),
    "ziggurat": ziggurat,
}


def p_values(method: str, bits: int, repeats: int, seed: int = 0) -> list[float]:
    """Of the collision test with 2**bits urns."""
    rng = np.random.default_rng([seed, bits])
    draws = (METHODS[method](2**bits // 256, rng) for _ in range(repeats))
    return [collision_test(special.ndtr(x), bits).p_value for x in draws]


if __name__ == "__main__":
    print("mean p-value of 10 tests\n d", *(f"{name:>11}" for name in METHODS))
    for d in range(26, 34):
        print(d, *(f"{np.mean(p_values(name, d, 10)):11.3f}" for name in METHODS), flush=True)
