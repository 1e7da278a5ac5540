"""Laws made from other laws: sums, products, extremes and maps.

Each is a `Source`: a list of atoms, and the two tails of its continuous mass, made of positive
terms. `pairs`, `repeats`, `extremes` and `maps` make sources from parts. `scan`, `panels` and
`tables` take a source through the stages of setup, and `doubt` adds up the errors on the way.
"""
