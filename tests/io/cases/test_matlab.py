"""The MATLAB subset: what it means, what it refuses, and its limits."""

import random

import numpy as np
import pytest

from gridrisk.io.cases.matpower.matlab import limits, scanner
from gridrisk.io.cases.matpower.matlab.interpreter import evaluate
from gridrisk.io.cases.matpower.matlab.limits import MatlabError

INF = np.inf
TABLE = "a = [1 2 3; 4 5 6]; "


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x = [1 -2]", [[1, -2]]),
        ("x = [1 - 2]", [[-1]]),
        ("x = [1-2 3]", [[-1, 3]]),
        ("x = [\n1 - 2\n3 - 5\n]", [[-1], [-2]]),
        ("k = 3; x = [k -k, k - 1 k (2)]", [[3, -3, 2, 3, 2]]),
        ("x = [(1 -2) 50/4 12/sqrt(9)]", [[-1, 12.5, 4]]),
        ("x = [1e3 .5 2. 1D2 -1E-1 +4]", [[1000, 0.5, 2, 100, -0.1, 4]]),
        ("x = [Inf -Inf 1/0]", [[INF, -INF, INF]]),
        ("x = [-2^2 2^-1 2^3^2 1+2*3 8/2/2 7-2-1]", [[-4, 0.5, 64, 7, 2, 4]]),
        ("x = 1./[2 4].^2", [[0.25, 0.0625]]),
        ("x = [1, 2,\n 3, 4,]", [[1, 2], [3, 4]]),
        ("x = [1 2 ... 9 9\n 3]", [[1, 2, 3]]),
        ("x = [1 2...\n% note\n -3]", [[1, 2, -3]]),
        ("x = [1 2 % it's ]; 9\n%8 8;\n\n3 4;;\n]", [[1, 2], [3, 4]]),
        ("x = [1 2\n%{\n5 6\n %{\n %}\n7 8\n%}\n3 4]", [[1, 2], [3, 4]]),
        ("x = 1;\n%{ not alone on its line\nx = 2;\n%}", [[2]]),
        ("x = [1 2\r3 4]\r", [[1, 2], [3, 4]]),
        ("x = [1\u00a02]", [[1, 2]]),
        ("x = [[1 2]' [3 4]']", [[1, 3], [2, 4]]),
        ("x = [1:3; 6:-2:1]", [[1, 2, 3], [6, 4, 2]]),
        ("x = round([0.5 2.5 -1.5])", [[1, 3, -2]]),
        (TABLE + "x = a(end, [1 end])", [[4, 6]]),
        (TABLE + "x = [a(2) a(3) size(a) numel(a)]", [[4, 2, 2, 3, 6]]),
        (TABLE + "x = a(a > 2)", [[4], [5], [3], [6]]),
        (TABLE + "x = [sum(a) sum(a(1, :))]", [[5, 7, 9, 6]]),
        (TABLE + "a(:, [1 3]) = a(:, [3 1]) / 2; x = a", [[1.5, 2, 0.5], [3, 5, 2]]),
        (TABLE + "a(find(a(:, 1) > 1 & ~isinf(a(:, 2))), :) = 0; x = a", [[1, 2, 3], [0, 0, 0]]),
        (TABLE + "a(1, :) = []; a(end + 1, 2) = 9; x = a", [[4, 5, 6], [0, 9, 0]]),
        (TABLE + "s.t = a; u = s; u.t(1) = 0; a(1) = 0; x = s.t(1)", [[1]]),
        ("x(2, :) = [1 2]", [[0, 0], [1, 2]]),
        ("x = [true false]; x(2) = 5", [[1, 5]]),
        ("x = 1; if 0, x = 2; end", [[1]]),
        ("if 1 > 2\n x = 1;\nelseif 0 || 1\n if [1 0], x = 2; else x = 3; end\nend", [[3]]),
        ("x = 0 && unknown", [[0]]),
        ("x = 1; if true, return; end; x = 2", [[1]]),
        (
            "[~, a, b] = idx_bus; define_constants; x = [a b PD ANGMIN PF APF]",
            [[2, 3, 3, 12, 14, 21]],
        ),
        ("function x = name()\nx = 1;\nend\n", [[1]]),
    ],
)
def test_meaning(code, expected):
    assert evaluate(code)["x"].tolist() == expected


def test_strings_hide_what_is_inside_them():
    cell = evaluate("""x = {'O''Hara; 5% ]}' "a ""b"" c"; '' '...'};""")["x"]
    assert cell.rows == (("O'Hara; 5% ]}", 'a "b" c'), ("", "..."))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("system('ls')", "'system' is not an assignment"),
        ("x = eval('1')", "'eval' is neither a variable"),
        ("!ls", "'!' is not part"),
        ("for k = 1:3, x = k; end", "'for' is not an assignment"),
        ("x = @(y) y", "'@' is not part"),
        ("x = 2i", "expected the end of the statement"),
        ("x = sqrt(-1)", "not a real number"),
        ("x = [1 2] * [1; 2]", "whole matrices"),
        ("x = [1 2] + [1 2 3]", "same size"),
        ("x = [1,,2]", "expected a value"),
        ("x = [1 0,5 3]", "decimal comma"),
        ("x = 100,5;", "expected an assignment"),
        ("x = [1 2\n3 4", "truncated"),
        ("x = 'open", "not closed"),
        ("%{\nx = 1", "never closed"),
        ("if 1, x = 1;", "the end of the if on line 2"),
        ("if NaN, x = 1; end", "neither true nor false"),
        (TABLE + "x = a(3, 1)", "outside a 2×3"),
        (TABLE + "x = a(0)", "not an index"),
        (TABLE + "a(:, 1) = [1 2 3]", "does not fit"),
        ("x = zeros(1e5)", "limit"),
        ("x = 1:Inf", "limit"),
        ("x(1e5, 1e5) = 1", "limit"),
        ("x = (1:1e5)' + (1:1e5)", "limit"),
        ("x = " + "(" * 1000, "nesting"),
        ("x = " + "-" * 1000 + "1", "nesting"),
        ("if 1, " * 1000, "nesting"),
        ("s.a = 1;" + "s.a = s;" * 100, "nesting"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals_give_the_line(code, message):
    with pytest.raises(MatlabError, match=message) as caught:
        evaluate("% first line\n" + code)
    assert caught.value.line == 2


@pytest.mark.parametrize("odd", [0, 1, 999, 1000, 2400])
def test_the_odd_row_of_a_long_table_is_named(odd):
    rows = ["1 2 3;"] * 2500
    rows[odd] = "1 2;"
    with pytest.raises(MatlabError, match="2 values where others have 3") as caught:
        evaluate("x = [\n" + "\n".join(rows) + "\n];")
    assert caught.value.line == odd + 2


def test_the_deepest_nesting_allowed_fits_pythons_stack():
    code = "1"
    for _ in range(limits.MAX_DEPTH - 1):
        code = f"[-{code}^1'*1+2:1==1&1|1&&1||1]"
    assert evaluate(f"x = {code}")["x"] == 1


def test_a_long_sum_is_not_deep():
    assert evaluate("x = " + "+".join(["1"] * 3000))["x"] == 3000


@pytest.mark.parametrize(
    ("module", "limit", "code"),
    [
        (limits, "MAX_WORK", "x = ones(10);" + "x = x + 1;" * 10),
        (scanner, "MAX_TOKENS", "x = 1;" * 300),
        (scanner, "MAX_MATRIX_SIZE", "x = [" + "1 2\n" * 600 + "]"),
    ],
    ids=["work", "tokens", "numbers"],
)
def test_totals_are_limited(monkeypatch, module, limit, code):
    evaluate(code)
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(MatlabError, match="limit of 1,000"):
        evaluate(code)


def random_expression(rng, depth):
    atoms = ["a", "a", "v", "0", "1", "2", "-1", ".5", "Inf", "NaN", "[]", "end", ":", "'t'", "s"]
    if depth == 0:
        return rng.choice(atoms)
    forms = [
        "a(@)",
        "a(@, @)",
        "v(@)",
        "[@ @]",
        "[@; @]",
        "{@}",
        "(@)'",
        "~@",
        "@:@",
        "zeros(@, @)",
    ]
    forms += [f"@ {operator} @" for operator in ("+", "*", "./", "^", ">", "&", "||")]
    forms += [f"{name}(@)" for name in ("find", "sum", "any", "size", "ones", "sqrt", "length")]
    first, *rest = rng.choice(forms).split("@")
    return first + "".join(random_expression(rng, rng.randrange(depth)) + part for part in rest)


def test_random_programs_end_in_values_or_an_error_with_a_line():
    rng, accepted = random.Random(0), 0
    for _ in range(1500):
        target = rng.choice(["x", "s.f", "a({})", "a({}, {})", "v({})", "n({}, {})"])
        target = target.format(random_expression(rng, 0), random_expression(rng, rng.randrange(2)))
        try:
            evaluate(f"{TABLE} v = 1:3; s.f = 1;\n{target} = {random_expression(rng, 2)}")
            accepted += 1
        except MatlabError as error:
            assert error.line == 2
    assert 100 < accepted < 1400
