"""A family's layout + signed probabilities + parameters -> draws and probabilities, in numba.

Kernels always take four parameters, and ignore those that a family does not have.
"""
