"""sin, cos, exp and powers as polynomials, for the built-in problems.

The C library's are calls, and a loop with a call takes one value at a time. These have only
arithmetic, so LLVM turns a loop over them into vector instructions. They also give the same bits on
every processor. Each is within 4 units in the last place. A result below 1e-307 may become 0, and
one above 1e308 infinite.
"""

from math import copysign, factorial, inf, nan, sqrt

import numpy as np

from nsls.compiled.kernels import inline

# Each polynomial has its highest power first.
# sin(pi r) / r in r^2, for |r| <= 1/2: mpmath's `chebyfit` of degree 8.
_SINE = (
    7.697826768224191e-07, -2.1903497074626018e-05, 0.0004662998161898394,
    -0.007370430505916944, 0.0821458865731029, -0.5992645293189447,
    2.5501640398773007, -5.167712780049969, 3.141592653589793,
)  # fmt: skip
# Taylor's series of exp(r), for |r| <= log(2) / 2.
_EXP = tuple(1 / factorial(k) for k in range(12, -1, -1))
# Taylor's series of log((1 + s) / (1 - s)) / s in s^2, for |s| <= 0.172.
_LOG = tuple(2 / k for k in range(21, 0, -2))

# log(2) in two parts. The first has so few bits that its product with an exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2 = _LOG2_HIGH + _LOG2_LOW
# A float's bits are its sign, its exponent plus _BIAS, and so many of its fraction.
_FRACTION_BITS, _BIAS = 52, 1023
_BITS_OF_ROOT_HALF = np.float64(sqrt(0.5)).view(np.int64)


@inline
def sin_pi(t: float) -> float:
    """sin(pi t). Whole periods are taken off without rounding, as they could not be off pi t."""
    r = t - 2 * np.rint(t / 2)
    return copysign(_sine(min(abs(r), 1 - abs(r))), r)


@inline
def cos_pi(t: float) -> float:
    """cos(pi t)."""
    r = t - 2 * np.rint(t / 2)
    return _sine(0.5 - abs(r))


@inline
def exp(x: float) -> float:
    """e^x."""
    m, k = _exp_parts(min(max(x, -709.0), 710.0))  # Those give 0 and infinity.
    return m * _two_to(k)


@inline
def power(x: float, p: float) -> float:
    """x^p for 0 < p <= 2. With a larger p, the error grows in proportion."""
    # x is m 2^e with m near 1, so x^p is 2^(p e) exp(p log m).
    m, e = _split(x)
    s = (m - 1) / (m + 1)
    log_m = s * _polynomial(_LOG, s * s)
    # Rounding p e would lose up to 11 bits. With the first 24 bits of p, the product is exact.
    high = np.float64(np.float32(p))
    whole = np.rint(high * e)
    fraction = (high * e - whole) + (p - high) * e
    rest, k = _exp_parts(fraction * _LOG2 + p * log_m)
    value = rest * _two_to(min(max(whole + k, -1023.0), 1024.0))
    if 0 < x < inf:
        return value
    return x if x >= 0 else nan


@inline
def _sine(r: float) -> float:
    return r * _polynomial(_SINE, r * r)


@inline
def _exp_parts(x: float) -> tuple[float, float]:
    """m and k such that e^x = m 2^k. Taking k times log(2) off x leaves a small r."""
    k = np.rint(x * (1 / _LOG2))
    r = (x - k * _LOG2_HIGH) - k * _LOG2_LOW
    return _polynomial(_EXP, r), k


@inline
def _two_to(k: float) -> float:
    """2^k for a whole k, made from its bits. -1023 gives 0, and 1024 infinity."""
    bits = np.float64(k + (_BIAS + 2.0**_FRACTION_BITS)).view(np.int64)  # They end with k + _BIAS.
    return np.int64(bits << _FRACTION_BITS).view(np.float64)


@inline
def _split(x: float) -> tuple[float, float]:
    """m and e such that x = m 2^e, with m between the roots of 1/2 and 2."""
    shift = 54.0 if x < 2.0**-1022 else 0.0  # A subnormal number is made normal first.
    bits = np.float64(x * _two_to(shift)).view(np.int64)
    e = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
    m = np.int64(bits - (e << _FRACTION_BITS)).view(np.float64)
    return m, np.int32(e) - shift


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total
