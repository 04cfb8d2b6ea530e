import builtins

import formulaic
import numpy as np
import pandas as pd
import pytest

from jaxest import InputError
from jaxest.covariates.formulas._formula import design_of
from jaxest.covariates.formulas._frames import as_frame

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "age": RNG.integers(18, 80, 60),
        "b": RNG.normal(size=60),
        "c": 1 + RNG.random(60),
        "sex": RNG.choice(["f", "m"], 60),
        "g": RNG.integers(0, 4, 60),
    }
)
FORMULAS = [
    *("sex*age", "C(g):sex", "0 + sex:C(g)", "sex/age", "(age+b+c)**2", "C(g+1)", "2:age"),
    *("I(age**2) + np.log(c)", "I(age > 40)", "I(sex == 'm')", "C(sex, levels=['m', 'f'])"),
    *("center(age) + scale(b)", "scale(b, ddof=0)", "poly(age, 3)", "poly(age, 2, raw=True)"),
    *("bs(age, df=6)", "bs(age, knots=[30, 50])", "sex*bs(b, df=4, degree=2)"),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_design_is_formulaics_but_nothing_is_evaluated(formula, monkeypatch):
    expected = formulaic.model_matrix(formula, FRAME)
    monkeypatch.setattr(builtins, "eval", None)
    design = design_of(as_frame(FRAME), formula)
    monkeypatch.undo()
    assert design.names == list(expected.columns)
    assert design.matrix == pytest.approx(expected.to_numpy(float))


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_weighted_row_is_coded_as_its_copies_are(formula):
    weights = np.arange(60) % 7 + 1
    rows = np.repeat(np.arange(60), weights)
    short = design_of(as_frame(FRAME), formula, 1.0 * weights)
    assert short.matrix[rows] == pytest.approx(
        design_of(as_frame(FRAME.iloc[rows]), formula).matrix
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        (
            r"I([age, '\x5c', '\x60', '\x27\x60\x27, open\x28\x27marker\x27, "
            r"\x27w\x27\x29\x5d\x5b0\x5d\x29 #'])",
            "not allowed",
        ),
        ("I(age.__class__)", "not allowed"),
        ("I(age * ('x' * 10**9))", "not allowed"),
        ("(age+b+c)**30", "from 1 to 10"),
        ("((age+b+c)**9)**9", "too many interactions"),
        ("*".join(f"I(age+{k})" for k in range(30)), "too many interactions"),
        ("bs(age, df=1000*1000*1000)", "df of bs"),
        ("bs(age, degree=10**6)", "degree of bs"),
        ("poly(age, 999)", "degree of poly"),
        ("C(age):C(b):C(c)", "columns"),
        ("I(9**9**9**9 * age)", "not finite"),
        ("C(sex, levels=['m'])", "leave out 'f'"),
        ("age:offset(b)", "offset cannot"),
    ],
)
def test_what_would_run_code_fill_the_memory_or_mislead_is_refused(
    formula, cause, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        design_of(as_frame(FRAME), formula)
    assert not list(tmp_path.iterdir())
