"""Reads a transfer function as people type it. Nothing is ever evaluated as code.

    sum     = product {("+" | "-") product}
    product = signed {["*" | "/"] signed}
    signed  = {"+" | "-"} atom ["^" whole number]
    atom    = number | "s" | "(" sum ")" | "exp(" sum ")" | "e^" exponent

Factors side by side after "/" all divide, as in 1/s(s+1), but a dead time does not.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_EXPRESSION_LENGTH, MAX_NESTING, MAX_ORDER
from autotune_core.plants.transfer_function import TransferFunction

_TO_ASCII = str.maketrans("−–—‐×·⋅∙∗÷⁄[]{}", "----*****//()()")
_FROM_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ˢ", "0123456789-+s")
_LEFT_SIDE = re.compile(r"^\s*[a-z]\w*\s*(\(\s*s\s*\))?\s*=")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
    r"|(?P<superscript>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ˢ]+)|(?P<symbol>exp|\*\*|[-+*/^()se])|(?P<other>[a-z]+|\S)"
)
_AMBIGUOUS_COMMA = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_S = TransferFunction(1.0, (0j,))
_MINUS_ONE = TransferFunction(-1.0)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse_expression(text: str) -> TransferFunction:
    """The transfer function that `text` spells, such as `exp(-2s)/(10s+1)^2`."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(f"is longer than {MAX_EXPRESSION_LENGTH:,} characters; shorten it")
    if not text.strip():
        raise InputError("is empty; type a transfer function such as exp(-2s)/(10s+1)^2")
    formula = _LEFT_SIDE.sub(lambda name: " " * len(name[0]), text.lower().translate(_TO_ASCII))
    try:
        with np.errstate(all="ignore"):
            return _Parser(_tokenise(formula)).parse()
    except (ArithmeticError, np.linalg.LinAlgError):
        raise InputError("its numbers are too far apart to compute with; rescale it") from None


def _tokenise(text: str, offset: int = 0) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        word, position = match[0], offset + match.start() + 1
        if match.lastgroup == "other":
            raise InputError(
                f"“{word[:20]}” at character {position} is not understood; use numbers, s, "
                "+ - * / ^, brackets and exp(-2s)"
            )
        if match.lastgroup == "superscript":
            tokens.append(_Token("^", word, position))
            tokens += _tokenise(word.translate(_FROM_SUPERSCRIPTS), position - 1)
        elif match.lastgroup == "number":
            tokens.append(_Token("number", word, position))
        else:
            tokens.append(_Token("^" if word == "**" else word, word, position))
    return tokens


class _Parser:
    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens = [_Token("end", "", 0), *reversed(tokens)]
        self._depth = 0

    def parse(self) -> TransferFunction:
        value = self._sum()
        if self._next_kind == ")":
            raise self._error_at_token("has no “(” before it; remove it or add one")
        if self._next_kind != "end":
            raise self._error_at_token("needs an operator before it, such as * or ^")
        return value

    @property
    def _next_kind(self) -> str:
        return self._tokens[-1].kind

    def _accept(self, *kinds: str) -> str:
        """Consume the next token if it is of one of these kinds, and return that kind."""
        return self._tokens.pop().kind if self._next_kind in kinds else ""

    def _error_at_token(self, problem: str) -> InputError:
        token = self._tokens[-1]
        return InputError(f"“{token.text}” at character {token.position} {problem}")

    def _sum(self) -> TransferFunction:
        total = self._product()
        while self._next_kind in ("+", "-"):
            term = self._product()
            if not (total.gain and term.gain):
                total = term if term.gain else total
            elif math.isclose(total.delay, term.delay, rel_tol=1e-12):
                total = _check_size(total + term)
            else:
                raise InputError(
                    "adds terms with different dead times; write one exp(-D s) as a factor "
                    "of the whole plant"
                )
        return total

    def _product(self) -> TransferFunction:
        value, dividing = self._signed_factor(), False
        while self._next_kind in ("*", "/", "s", "(", "e", "exp"):
            if operator := self._accept("*", "/"):
                dividing = operator == "/"
            elif self._next_kind in ("e", "exp"):
                dividing = False
            factor = self._signed_factor()
            value = _check_size(value * (_inverse(factor) if dividing else factor))
        return value

    def _sign(self) -> int:
        sign = 1
        while symbol := self._accept("+", "-"):
            sign *= -1 if symbol == "-" else 1
        return sign

    def _signed_factor(self) -> TransferFunction:
        sign = self._sign()
        value = self._atom()
        if self._accept("^"):
            value = _power(value, self._exponent())
        return value if sign > 0 else _MINUS_ONE * value

    def _exponent(self) -> int:
        sign = self._sign()
        value = self._atom()
        if value.zeros or value.poles or value.delay or not value.gain.is_integer():
            raise InputError("a power must be a whole number, as in (1+s)^3")
        if abs(value.gain) > MAX_ORDER:
            raise InputError(f"a power may be {MAX_ORDER} at most; lower it")
        return sign * int(value.gain)

    def _atom(self) -> TransferFunction:
        if self._next_kind == "number":
            return self._number()
        if self._accept("s"):
            return _S
        if self._next_kind == "(":
            return self._bracket()
        if spelling := self._accept("exp", "e"):
            if spelling == "e" and not self._accept("^"):
                raise InputError("write a dead time as exp(-2s) or e^(-2s), and a number as 1e-3")
            return _dead_time(self._bracket() if self._next_kind == "(" else self._bare_exponent())
        if self._next_kind == "end":
            raise InputError("ends too early; a number, s or a bracket is missing at the end")
        raise self._error_at_token("stands where a number, s or a bracket should")

    def _number(self) -> TransferFunction:
        text = self._tokens[-1].text
        if _AMBIGUOUS_COMMA.fullmatch(text):
            decimal, thousands = text.replace(",", "."), text.replace(",", "")
            raise self._error_at_token(f"is ambiguous; write {decimal} or {thousands}")
        self._tokens.pop()
        return _check_size(TransferFunction(float(text.replace(",", "."))))

    def _bracket(self) -> TransferFunction:
        opening = self._tokens.pop()
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"brackets nest more than {MAX_NESTING} deep; simplify it")
        value = self._sum()
        if self._next_kind == "end":
            raise InputError(f"“(” at character {opening.position} is never closed; add a “)”")
        if not self._accept(")"):
            raise self._error_at_token("needs an operator before it, such as * or ^")
        self._depth -= 1
        return value

    def _bare_exponent(self) -> TransferFunction:
        """The -2s of e^-2s."""
        value = TransferFunction(float(self._sign()))
        if self._next_kind == "number":
            value *= self._number()
            self._accept("*")
        return value * _S if self._accept("s") else value


def _dead_time(exponent: TransferFunction) -> TransferFunction:
    if not exponent.gain:
        return TransferFunction(1.0)
    if exponent.zeros != (0j,) or exponent.poles or exponent.delay:
        raise InputError("exp() is for dead time only, and takes a multiple of s, as in exp(-2s)")
    return TransferFunction(1.0, delay=-exponent.gain)


def _inverse(value: TransferFunction) -> TransferFunction:
    if not value.gain:
        raise InputError("divides by zero; check the denominator")
    return value.inverse()


def _power(base: TransferFunction, exponent: int) -> TransferFunction:
    factor = base if exponent >= 0 else _inverse(base)
    value = TransferFunction(1.0)
    for _ in range(abs(exponent)):
        value = _check_size(value * factor)
    return value


def _check_size(value: TransferFunction) -> TransferFunction:
    if max(len(value.zeros), len(value.poles)) > MAX_ORDER:
        raise InputError(f"its order is above {MAX_ORDER}; use a simpler model")
    if not np.isfinite([value.gain, value.delay, *value.zeros, *value.poles]).all():
        raise OverflowError
    return value
