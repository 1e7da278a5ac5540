"""*Even* halves: the top octaves of p are cut into equal intervals, which p's bits can name.

Read as integers, the floats of an octave are evenly spaced. So an even interval spans one *step*
of those integers, a power of two, and starts on a multiple of it.
"""

OCTAVES = 10  # below them lies one draw in 1,024, which needs a second random word anyway
FIRST_P = 2.0 ** -(OCTAVES + 1)
_MANTISSA_BITS = 52
PER_OCTAVE = (4, 8, 16, 32, 64)  # more would miss the L1 cache
STEPS = tuple((1 << _MANTISSA_BITS) // count for count in PER_OCTAVE)
MOST_UNEVEN = 0.005  # of the draws: mending more of them costs what even intervals gain
