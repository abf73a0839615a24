"""The benchmark study's PI rules, for first order with time delay: μ·exp(−Ds)/(1 + Ts)."""

from autotune_core.controllers.gains import Gains
from autotune_core.tuning.rules.rule import MODERATE_DELAY, ModelTerms, ValidRange, rule

_RIVERA_RANGE = ValidRange("λ > 1.7·D", lambda m: m.lam > 1.7 * m.D)


@rule("pi-imc", "IMC", "Morari and Zafiriou (1989)", "seen", uses_ka=True)
def imc(m: ModelTerms) -> Gains:
    """μK = T/(λ + D), Ti = T"""
    return Gains(m.T / (m.lam + m.D), m.T)


@rule("pi-sko", "SIMC", "Skogestad (2005)", "seen", uses_ka=True)
def skogestad(m: ModelTerms) -> Gains:
    """μK = T/(λ + D), Ti = min(T, 4(λ + D))"""
    return Gains(m.T / (m.lam + m.D), min(m.T, 4 * (m.lam + m.D)))


@rule("pi-riv", "Improved IMC", "Rivera et al. (1986)", "seen", _RIVERA_RANGE, uses_ka=True)
def rivera(m: ModelTerms) -> Gains:
    """μK = Ti/λ, Ti = T + D/2"""
    ti = m.T + m.D / 2
    return Gains(ti / m.lam, ti)


@rule(
    "pi-dsd",
    "Direct synthesis for disturbances",
    "Chen and Seborg (2002)",
    "derived",
    ValidRange("(λ − T)² < T² + TD", lambda m: abs(m.lam / m.T - 1) < (1 + m.r) ** 0.5),
    uses_ka=True,
)
def direct_synthesis(m: ModelTerms) -> Gains:
    """μK = X/(λ + D)², Ti = X/(T + D), X = T² + TD − (λ − T)²"""
    x = m.T * m.D + m.lam * (2 * m.T - m.lam)
    return Gains(x / (m.lam + m.D) ** 2, x / (m.T + m.D))


@rule("pi-abb", "ABB Easy-Tune", "Li et al. (2006)", "derived", MODERATE_DELAY)
def abb(m: ModelTerms) -> Gains:
    """μK = 0.859/r^0.977, Ti = 1.484·T·r^0.68"""
    return Gains(0.859 / m.r**0.977, 1.484 * m.T * m.r**0.68)


@rule("pi-lsm", "Lopez, Smith and Murrill", "Lopez et al. (1967)", "seen", MODERATE_DELAY)
def lopez(m: ModelTerms) -> Gains:
    """μK = 0.758/r^0.861, Ti = T/(1.02 − 0.323r)"""
    return Gains(0.758 / m.r**0.861, m.T / (1.02 - 0.323 * m.r))


@rule("pi-dc", "Magnitude optimum", "Cox et al. (1997)", "derived")
def cox(m: ModelTerms) -> Gains:
    """μK = A/(2r(1 + r + ⅔r²)), Ti = TA/(1 + r + r²/2), A = 1 + r + r²/2 + r³/6"""
    a = 1 + m.r + m.r**2 / 2 + m.r**3 / 6
    # The ⅔ is as published; the exact magnitude optimum has ⅓.
    return Gains(a / (2 * m.r * (1 + m.r + 2 / 3 * m.r**2)), m.T * a / (1 + m.r + m.r**2 / 2))


@rule("pi-mann", "Mann", "Mann et al. (2001)", "derived")
def mann(m: ModelTerms) -> Gains:
    """μK = 0.51/r, Ti = T"""
    return Gains(0.51 / m.r, m.T)


@rule("pi-ha", "Hägglund-Åström", "Hägglund and Åström (2002)", "derived")
def hagglund_astrom(m: ModelTerms) -> Gains:
    """μK = 0.14 + 0.28/r, Ti = 0.33D + 6.8DT/(10D + T)"""
    return Gains(0.14 + 0.28 / m.r, 0.33 * m.D + 6.8 * m.D * m.T / (10 * m.D + m.T))


@rule("pi-lee", "Lee", "Lee et al. (1998)", "derived", uses_ka=True)
def lee(m: ModelTerms) -> Gains:
    """μK = Ti/(λ + D), Ti = T + D²/(2(λ + D))"""
    ti = m.T + m.D**2 / (2 * (m.lam + m.D))
    return Gains(ti / (m.lam + m.D), ti)


@rule("pi-ig", "Isaksson-Graebe", "Isaksson and Graebe (1999)", "derived", uses_ka=True)
def isaksson_graebe(m: ModelTerms) -> Gains:
    """μK = Ti/λ, Ti = T + D/4"""
    ti = m.T + m.D / 4
    return Gains(ti / m.lam, ti)


@rule("pi-smith", "Smith", "Smith (2002)", "derived")
def smith(m: ModelTerms) -> Gains:
    """μK = 1/r, Ti = T"""
    return Gains(1 / m.r, m.T)
