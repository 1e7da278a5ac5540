"""Pieces + a start and a risk -> times and probabilities.

`scalar` is exact for every input. `vector` is quick for the usual ones, and leaves it the rest.
"""
