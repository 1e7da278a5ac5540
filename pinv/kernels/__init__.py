"""Table + random bits -> draws, quantiles and probabilities, in numba.

Kernels pass a tail probability and its side as one *signed* float: p on the left, -p on the right.
"""
