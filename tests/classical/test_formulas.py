import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trigpoint.core.classical.formula import parse
from trigpoint.core.classical.operations import ANGLE_UNITS, FUNCTIONS
from trigpoint.core.classical.quantities import quantity
from trigpoint.core.errors import InputError

SECOND = math.radians(1 / 3600)
CALLS = [
    f"{name}({'a*b' if len(operation.partials) == 1 else 'a, b'})"
    for name, operation in FUNCTIONS.items()
]
OTHERS = ["a + b", "a - b", "-a*b", "a/b", "a**b", "a**5/b**2", "(-a)**3", "a*a*b", "2**-a"]


@pytest.mark.parametrize("text", CALLS + OTHERS + [f"(a*b) {unit}" for unit in ANGLE_UNITS])
def test_derivatives_equal_difference_quotients(text):
    formula, a, b, h = parse(text), 0.31, 0.7171, 1e-6
    quotients = [
        (formula({"a": a + da, "b": b + db}) - formula({"a": a - da, "b": b - db})) / (2 * h)
        for da, db in ((h, 0), (0, h))
    ]
    assert formula.linearise({"a": a, "b": b}, "ab")[1] == pytest.approx(quotients, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3*4 - 6/4", 12.5),
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("3² × 2 − 1", 17),
        ("exp[ln(3)] + LOG10(100)", 5),
        ("sin(100 gon) + cos(60deg)", 1.5),
        ("12°30'15\" / 1 arcsec", 45015),
        ('12.3015 dms / 1"', 45015),
        ("azimuth(-1, 0) / pi", 1.5),
        ("wrap(390 gon) / 1 gon", -10),
        ("1 + 2 = 7", -4),
    ],
)
def test_values(text, value):
    assert parse(text)({}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "character", "reason"),
    [
        ("__import__('os')", 1, "not an allowed function"),
        ("a.b", 2, "no attributes"),
        ("9**9**9", 2, "too large"),
        ("1e999", 1, "too large"),
        ("a + 1/0", 6, "divides by zero"),
        ("sqrt(-1)", 1, "not defined"),
        ("sqr(a)", 1, "Did you mean sqrt"),
        ("a[0]", 1, "not an allowed function"),
        ("lambda: 1", 7, "not allowed"),
        ("a if b else c", 3, "operator"),
        ("2x", 2, "operator"),
        ("1,5*a", 2, "decimals with a point"),
        ("(a + b", 1, "not closed"),
        ("atan2(a)", 1, "two arguments"),
        ("a +", 4, "ends"),
        ("a == b", 4, "Found ="),
        ("A - 180-00-02", 5, "angle or a difference"),
        ("12°75'", 1, "below 60"),
        ("(" * 4000 + "a" + ")" * 4000, 61, "nested"),
        ("-" * 5000 + "a", 61, "nested"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_fault_is_pointed_at_with_its_reason(text, character, reason):
    with pytest.raises(InputError, match=f"character {character}: .*{reason}") as caught:
        parse(text)
    *_, excerpt, pointer = str(caught.value).splitlines()
    assert excerpt[pointer.index("^") :][:1] == text[character - 1 : character]


def test_length_is_limited_and_a_long_sum_is_not_deep():
    assert parse("a+" * 4000 + "a").linearise({"a": 1}, ["a"])[1] == 4001
    with pytest.raises(InputError, match="limit is 10,000"):
        parse("a+" * 5000 + "a")


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"ab19.e+-*/^(),= \"°'[]²", "sin", "deg", "dms"])).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        formula = parse(text)
    except InputError as error:
        assert "^" in str(error)
    else:
        assert formula.linearise(dict.fromkeys(formula.names, 2), ["a"])[1].shape == (1,)


@pytest.mark.parametrize(
    ("text", "is_linear"),
    [("a*sin(x) + b/x", True), ("-(a + b)*x deg", True), ("a*b", False), ("x/a", False)],
)
def test_linearity(text, is_linear):
    assert parse(text).is_linear_in({"a", "b"}) == is_linear


def test_a_power_of_zero_has_a_derivative():
    gradient = parse("a*x**b").linearise({"a": 2, "b": 1.5, "x": np.array([0.0])}, "ab")[1]
    assert gradient.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("text", "value", "sigma", "unit"),
    [
        ("-30±0.002", -30, 0.002, ""),
        ("1e3 +/- 5 ppm", 1000, 0.005, ""),
        ("1500 +- 0.002 + 2ppm", 1500, 0.005, ""),
        ("-200 +- 1%", -200, 2, ""),
        ("100gon+-10cc", math.pi / 2, math.pi / 2e5, "gon"),
        ('-0-30-00 +- 2"', -1800 * SECOND, 2 * SECOND, "dms"),
        ("61-7-52.5 +- 0", 220072.5 * SECOND, 0, "dms"),
    ],
)
def test_typed_quantities(text, value, sigma, unit):
    found = quantity(text)
    assert (found.value, found.sigma, found.unit) == pytest.approx((value, sigma, unit))


@pytest.mark.parametrize("text", ["50gon+-10", "50+-10cc", "1+--2", "1 weight 0", "1+-", "30m"])
def test_doubtful_quantities_are_refused(text):
    with pytest.raises(InputError):
        quantity(text)
