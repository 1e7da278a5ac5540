"""A family's layout + signed probabilities + parameters -> draws and probabilities, in numba.

Kernels always take two parameters, a and b. A family of one ignores b.
"""
