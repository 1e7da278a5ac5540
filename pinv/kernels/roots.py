"""Newton's method within a bracket, in a form that cannot end before it has converged.

Newton's steps may cycle, or creep, though they stay inside the bracket. So they get a few turns.
After those the bracket is halved on the bits of its ends, which closes any bracket of floats that
are not negative within 64 turns.
"""

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import bits_of, from_bits

NEWTON_TURNS = 16  # nearly every root takes under 6
TURNS = NEWTON_TURNS + 64


@inlined
def next_trial(turn: int, proposal: float, below: float, above: float) -> float:
    """Where to look next, given where Newton's method would."""
    if turn < NEWTON_TURNS:
        if below < proposal < above:
            return proposal
        if below == 0:  # its bits would lead to 1e-154
            return above / 2
    return from_bits(bits_of(below) + (bits_of(above) - bits_of(below) >> 1))
