"""The protocol of an engine, and all that is written once on it.

A law of one variable is an `Engine` inside a `Univariate`. A distribution is a family with no
parameters. The engine knows flat arrays alone; the other modules here add broadcasting, lazy data,
bounds, summaries, threads and pictures.
"""
