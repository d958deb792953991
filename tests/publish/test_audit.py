import csv
import io
from decimal import Decimal

import pytest

import forge
from boxproof import ProblemError
from boxproof.publish.claims import read_claims
from commands import FALSE, named, parabola, run, write
from honest import HONEST
from support import ROOT

EXAMPLE = ROOT / "examples" / "published-minima.csv"


def audit(folder, certificate, minima, *flags, problem=None):
    write(folder / "a.bxp", certificate)
    (folder / "mine.yaml").write_text(problem or certificate.header["problem"]["text"])
    (folder / "claims.csv").write_text("problem,n,minimum,by\n" + "".join(f"mine.yaml,,{m},=me\n" for m in minima))
    return run("audit", folder / "claims.csv", "--certificates", folder, *flags)


@pytest.mark.parametrize(
    ("minimum", "verdict", "reason"),
    [
        ("-1.2346", "confirmed", "right"),
        ("-1.2345", "confirmed", "right"),
        ("-1", "confirmed", "right"),
        ("-12.3e-1", "confirmed", "right"),
        ("-1.2347", "refuted", "too low"),
        ("-1.23450", "refuted", "beaten"),
        ("0", "refuted", "beaten"),
        ("-1.234567895", "open", "too wide"),
        ("", "open", "no minimum"),
    ],
)
def test_a_minimum_claims_the_digits_it_prints(minimum, verdict, reason, tmp_path):
    result = audit(tmp_path, parabola("-1.2345678912", "-1.2345678999"), [minimum], "--json")
    (claim,) = result.json["claims"]
    assert (result.code, claim["verdict"], claim["by"]) == (verdict == "refuted", verdict, "=me")
    assert reason in claim["reason"]


@pytest.mark.parametrize(
    ("name", "minimum", "reason"),
    [
        ("maximize", "1.1", "too high"),
        ("maximize", "0.8", "beaten"),
        ("infeasible", "1", "no point is feasible"),
        ("no bound", "0.5", "beaten"),
        ("two forms", "0.1", "too low to be attained, with equalities relaxed by 1e-8"),
    ],
)
def test_gaps_maxima_and_infeasibility_refute_too(name, minimum, reason, tmp_path):
    assert f"refuted: {reason}" in audit(tmp_path, HONEST[name][0], [minimum]).out


def test_a_certificate_counts_by_its_problem_and_not_by_its_name(tmp_path):
    write(tmp_path / "mccormick-2.bxp", named(parabola(-2), "mccormick", n=2))
    (tmp_path / "b.csv").write_text("problem,n,minimum\nmccormick,2,-2.0\n")
    assert "open: no certificate" in run("audit", tmp_path / "b.csv", "--certificates", tmp_path).out
    same = forge.problem("5 + x*x - 2", [(-1, 1)]).replace("x*x", "x^2")
    assert "1 confirmed" in audit(tmp_path, named(parabola(3), "unrelated"), ["3.0"], problem=same).out


def test_a_false_certificate_decides_nothing(tmp_path):
    result = audit(tmp_path, FALSE, ["0.0"], "--json")
    assert (result.code, result.json["claims"][0]["verdict"]) == (1, "open") and "a.bxp: rejected" in result.err


def test_other_columns_pass_through_as_text(tmp_path):
    (row,) = csv.DictReader(io.StringIO(audit(tmp_path, parabola(-3), ["-3.0"], "--format", "csv").out))
    assert (row["minimum"], row["verdict"], row["by"]) == ("-3.0", "confirmed", "'=me")


def test_the_example_refutes_mccormick_and_the_value_credited_to_rana(tmp_path):
    lines = EXAMPLE.read_text().splitlines()
    chosen = [line for line in lines if line.startswith(("problem", "mccormick", "rana,5", "six-hump"))]
    (tmp_path / "some.csv").write_text("\n".join(chosen))
    result = run("audit", tmp_path / "some.csv", "--json")
    assert result.code == 1
    assert [(claim["minimum"], claim["verdict"]) for claim in result.json["claims"]] == [
        ("-2046.8320657", "confirmed"),
        ("-2091.068", "refuted"),
        ("-1.9133", "refuted"),
        ("-1.03163", "confirmed"),
    ]
    assert len(read_claims(str(EXAMPLE))) == len(lines) - 1


def test_solving_goes_to_as_many_digits_as_a_claim_has_unless_the_tolerance_is_given(tmp_path):
    (tmp_path / "a.csv").write_text("problem,minimum\nmccormick,-1.913222954981036\n")  # -sqrt(3)/2 - pi/3
    assert "1 confirmed" in run("audit", tmp_path / "a.csv").out
    assert "1 open" in run("audit", tmp_path / "a.csv", "--eps", "1e-6").out


@pytest.mark.parametrize(
    "data",
    [
        b"problem,n,minimum\nrana,5,-2091.068\nmccormick,,-1.9130\n",
        b"\xef\xbb\xbfProblem;N;Minimum\r\nRana;5;-2091,068\r\n;;\r\nMcCormick;;-1,9130\r\n",
        "problem\tn\tminimum\nrana\t5.0\t−2\u202f091.068\nmccormick\t\t−1.9130\n".encode("utf-16"),
        'Minima publi\xe9s,,\n\n,problem, n ,minimum,\n,rana,5,"-2,091.068",\n,mccormick,,-1.9130,\n'.encode("cp1252"),
        b'sep=,\nminimum,problem,n\n"-2.091,068" ,rana,5\n"-1,9130",mccormick\n',
        b"problem|n|minimum\nrana|5|-2.091068E+03\nmccormick|-|'-1.9130\n",
    ],
)
def test_sheets_as_they_are_saved(data, tmp_path):
    (tmp_path / "a.csv").write_bytes(data)
    claims = read_claims(str(tmp_path / "a.csv"))
    assert [(claim.name, claim.n, len(claim.problem.variables)) for claim in claims] == [
        ("rana", 5, 5),
        ("mccormick", None, 2),
    ]
    assert [c.minimum.as_tuple() for c in claims] == [Decimal(text).as_tuple() for text in ("-2091.068", "-1.9130")]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("rana,2,-511,73", "a.csv:2: this row has more cells"),
        ('rana,5,"-2,091"', "a.csv:2: does the ',' in '-2,091' mark decimals or thousands"),
        ('rana,2,"-511,73"\nrana,5,-2.091', "a.csv:3: does the '.'"),
        ("rana,2,about 5", "a.csv:2: the minimum 'about 5' is not a number"),
        ("rana,2,1e999999", "is not a number"),
        ("rana,two,1", "a.csv:2: n is 'two'"),
        ("\nranna,2,1", "a.csv:3: 'ranna' is neither"),
        ("mccormick,3,1", "a.csv:2: "),
        (",2,1", "the problem is missing"),
        ('rana,2,"1\nrana,3,2', "a.csv:2: not valid CSV"),
        ("", "no claim"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(rows, message, tmp_path):
    (tmp_path / "a.csv").write_text(f"problem,n,minimum\n{rows}\n")
    with pytest.raises(ProblemError) as caught:
        read_claims(str(tmp_path / "a.csv"))
    assert message in str(caught.value)


def test_other_files_are_named_for_what_they_are(tmp_path):
    for data, message in (b"name,value\na,1\n", "no line has the headings"), (b"PK\3\4", "save the sheet as CSV"):
        (tmp_path / "a.csv").write_bytes(data)
        assert message in run("audit", tmp_path / "a.csv").err
