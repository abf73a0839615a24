"""The benchmark study's PID rules, for first order with time delay: μ·exp(−Ds)/(1 + Ts)."""

from autotune_core.controllers.gains import Gains
from autotune_core.tuning.rules import fotd_pi
from autotune_core.tuning.rules.rule import ModelTerms, ValidRange, rule

_IMC_RANGE = ValidRange("λD < 2T(λ + D)", lambda m: m.lam * m.r < 2 * (m.lam + m.D))
_WANG_RANGE = ValidRange("0.05 < D/T < 6", lambda m: 0.05 < m.r < 6)
_RIVERA_RANGE = ValidRange("λ > 0.8·D", lambda m: m.lam > 0.8 * m.D)
_LEE_RANGE = ValidRange("3·Ti > D", lambda m: 3 * m.T + 1.5 * m.D * m.D / (m.lam + m.D) > m.D)


@rule("pid-imc", "IMC", "Rivera et al. (1986)", "seen", _IMC_RANGE, uses_ka=True)
def imc(m: ModelTerms) -> Gains:
    """K and Ti of pi-lee, N = T(λ + D)/(λ·Ti) − 1, Td = λDN/(2(λ + D))"""
    pi = fotd_pi.lee.compute(m)
    if not m.D:
        return pi
    lag = m.lam * m.D / (2 * (m.lam + m.D))
    n = m.D * (m.T - lag) / (m.lam * pi.Ti)  # The same N, without the cancellation at small D.
    return Gains(pi.K, pi.Ti, lag * n, n)


@rule("pid-connell", "Connell", "Connell (1996)", "unconfirmed")
def connell(m: ModelTerms) -> Gains:
    """μK = 1.6/r, Ti = 1.6667D, Td = 0.4D"""
    return Gains(1.6 / m.r, 1.6667 * m.D, 0.4 * m.D)


@rule("pid-moros", "Moros (Oppelt)", "Moros (1999)", "seen")
def moros(m: ModelTerms) -> Gains:
    """μK = 1.2/r, Ti = 2D, Td = 0.42D"""
    return Gains(1.2 / m.r, 2 * m.D, 0.42 * m.D)


@rule("pid-liptak", "Lipták", "Lipták (2001)", "seen")
def liptak(m: ModelTerms) -> Gains:
    """μK = 0.85/r, Ti = 1.6D, Td = 0.6D"""
    return Gains(0.85 / m.r, 1.6 * m.D, 0.6 * m.D)


@rule("pid-sree", "Padma Sree", "Padma Sree and Chidambaram (2004)", "unconfirmed")
def sree(m: ModelTerms) -> Gains:
    """μK = 1/r + 0.5, Ti = T + D/2, Td = D(T + D/6)/(2Ti)"""
    ti = m.T + m.D / 2
    return Gains(1 / m.r + 0.5, ti, m.D * (m.T + m.D / 6) / (2 * ti))


@rule("pid-wang", "Wang", "Wang et al. (1995)", "unconfirmed", _WANG_RANGE)
def wang(m: ModelTerms) -> Gains:
    """μK = (0.7645 + 0.6032/r)·Ti/(T + D), Ti = T + D/2, Td = TD/(2Ti)"""
    ti = m.T + m.D / 2
    return Gains((0.7645 + 0.6032 / m.r) * ti / (m.T + m.D), ti, m.T * m.D / (2 * ti))


@rule("pid-fruehauf", "Fruehauf", "Fruehauf et al. (1994)", "unconfirmed")
def fruehauf(m: ModelTerms) -> Gains:
    """μK = 5/(9r), Ti = 5D if r < 0.33, else μK = 1/(2r), Ti = T; Td = D/2"""
    if m.r < 0.33:
        return Gains(5 / (9 * m.r), 5 * m.D, m.D / 2)
    return Gains(1 / (2 * m.r), m.T, m.D / 2)


@rule("pid-riv", "Rivera", "Rivera et al. (1986)", "seen", _RIVERA_RANGE, uses_ka=True)
def rivera(m: ModelTerms) -> Gains:
    """μK = Ti/(λ + D/2), Ti = T + D/2, Td = TD/(2Ti)"""
    ti = m.T + m.D / 2
    return Gains(ti / (m.lam + m.D / 2), ti, m.T * m.D / (2 * ti))


@rule("pid-lee", "Lee", "Lee et al. (1998)", "derived", _LEE_RANGE, uses_ka=True)
def lee(m: ModelTerms) -> Gains:
    """K and Ti of pi-lee, Td = D²(1 − D/(3Ti))/(2(λ + D))"""
    pi = fotd_pi.lee.compute(m)
    return Gains(pi.K, pi.Ti, m.D**2 * (1 - m.D / (3 * pi.Ti)) / (2 * (m.lam + m.D)))
