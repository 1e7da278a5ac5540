"""Print the coefficients of `robust_uniform.special._CENTRAL`.

With w = -log(4 p (1 - p)), the normal's upper quantile is (1 - 2 p) g(w), and g is smooth: a change
of variable due to Giles ("Approximating the erfinv function", 2011). This fits g on [0, REACH].
"""

import mpmath as mp

REACH, TERMS = 6, 25
mp.mp.dps = 60


def g(shifted: mp.mpf) -> mp.mpf:
    q = mp.sqrt(-mp.expm1(-(shifted + REACH / 2))) + mp.mpf(10) ** -50
    return mp.sqrt(2) * mp.erfinv(q) / q


coefficients, error = mp.chebyfit(g, [-REACH / 2, REACH / 2], TERMS, error=True)
print(f"# highest power first; the fit is within {float(error):.1g}")
print("_CENTRAL = (", *(f"    {float(c)!r}," for c in coefficients), ")", sep="\n")
