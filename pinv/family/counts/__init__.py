"""Families of laws on whole numbers.

A batch of members is scanned (`scan`), covered with panels (`cover`, `rule`) and summed (`sums`).
The ordinary setup audits the batch, and takes each member for which that cannot vouch (`lots`).
A direct family answers from those sums. A table (`cuts`) is fitted to them (`build`, `fit`).
"""
