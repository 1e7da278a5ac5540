"""A density of two variables, as a direct family of *slices*: one law of y for each x.

The slices' areas are the density of x, which the ordinary setup inverts.
"""
