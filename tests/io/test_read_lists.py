"""Histories, profiles, incidence and events."""

import io
import re

import pytest
import reference

from jaxest import Frequencies, InputError, Profiles, read

LISTS = Profiles({"011": 2, "100": 1, "101": 1}, occasions=1)
PROFILES, INCIDENCE, EVENTS = ({"format": name} for name in ("profiles", "incidence", "events"))


def parse(text, **options):
    return read(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "A,B,C,freq\n0,1,1,2\n1,0,0,1\n1,0,1,1\n1,1,1,0\n",
        "n,A,B,C\n2,0,1,1\n1,1,0,0\n1,1,0,1\n",
        "0 1 1\n1 0 0\n0 0 0\n1 0 1\n0 1 1\n",
        "D,E,F\n0,1,1\n1,0,0\n1,0,1\n0,1,1\n",
        "d,e,f\n0,1,1\n1,0,0\n1,0,1\n0,1,1\n",
        "cases,B,C\n0,1,1\n1,0,0\n1,0,1\n0,1,1\n",
        "2019,2020,2021\n0,1,1\n1,0,0\n1,0,1\n0,1,1\n",
        "id,A,B,C,sex\n007,0,1,1,0\n7,1,0,0,1\n8,1,0,1,1\n9,0,1,1,0\n",
        "id,A,B,C,total\na,0,1,1,2\nb,1,0,0,1\nc,1,0,1,2\nd,0,1,1,2\nTotal,2,2,3,7\n",
        '"","A","B","C"\n"1",0,1,1\n"2",1,0,0\n"5",1,0,1\n"6",0,1,1\n',
        "unit,list,notes\nZo\u00e9,B,\nZoe\u0301,C,\n7,A,ill\nx,A,\nx,C,\ny,C,\ny,B,\n",
        "011\n100\n101\n011\n",
        "011 2\n100 1\n101 1\n",
        "id,ch,weight\n1,011,20\n2,100,31\n3,101,9\n4,011,12\n",
        "/* two\nlines; */\n/* a */ 011 2;\n100 1; 101 1 ;\n",
        "unit,list\n007,B\n007,C\n7,A\nx,A\nx,C\nx,C\ny,C\ny,B\n",
    ],
)
def test_lists(text):
    assert list(parse(text)) == [LISTS]


def test_mark_groups_and_covariates():
    assert [d.to_dict() for d in parse("01 4 0;\n11 2 3;\n")] == [
        {(0, 1): 4, (1, 1): 2},
        {(1, 1): 3},
    ]
    assert [d.observed for d in parse("01 1 0 -2.5;\n11 0 1 7;\n10 1 0 3;\n", groups=2)] == [2, 1]


def test_mark_statements_may_span_lines_and_label_the_groups():
    top = "proc chmatrix occasions=2 groups=2;\nglabel(1)=Males; glabel(2)=Females;\n"
    samples = parse(f"{top}01\n 4 0 2.5;\n11 2\n 3 1.5;\n")
    assert samples.names == ("Males", "Females")
    assert [d.to_dict() for d in samples] == [{(0, 1): 4, (1, 1): 2}, {(1, 1): 3}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A00B 4;\n0AB0 2;\nB000 7;\n", "multistate"),
        ("110000 9;\n101100 8;\n101010 7;\n001100 5;\n000011 3;\n100000 20;\n", "live and dead"),
        ("proc chmatrix occasions=2 etype=Both;\n1100 4;\n1010 2;\n", "live and dead"),
        ("/* nests */\nNest survival group=1;\n1 9 9 0 1;\n", "nest survival"),
    ],
)
def test_marks_other_models_are_refused_by_name(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_profiles():
    table = {(3, 0): 2, (1, 5): 1}
    data = parse("species,M,F\na,3,0\nb,1,5\nc,3,0\n", **PROFILES)[0]
    assert (data, data.names) == (Profiles(table), ("M", "F"))
    assert parse("site,a,b,c\nM,3,1,3\nF,0,5,0\n", rows="samples", **PROFILES)[0] == data
    binomial = Profiles(table, occasions=(4, 6))
    assert parse("a,b,freq\n3,0,2\n1,5,1\n", occasions=(4, 6), **PROFILES)[0] == binomial
    assert parse("4,6\n3,0\n1,5\n3,0\n", occasions_first=True, **PROFILES)[0] == binomial


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("sp,a,b,c\nx,1,0,0\ny,0,0,1\nz,1,1,0\nw,0,0,0\n", INCIDENCE),
        ("a,b,c,freq\n1,0,0,2\n1,1,0,1\n", INCIDENCE),
        ("plot,x,y,z\n1,1,0,1\n2,0,0,1\n3,0,1,0\n", {"rows": "samples", **INCIDENCE}),
        ("1\n2\n1\n", {"occasions": 3, **INCIDENCE}),
        ("count,frequency\n1,2\n2,1\n", {"occasions": 3, **INCIDENCE}),
        ("3\n1\n2\n1\n", {"occasions_first": True, **INCIDENCE}),
        ("3 1 2 1\n", {"occasions_first": True, **INCIDENCE}),
        ("unit,occasion\n007,1\n7,2\nx,3\nx,3\nx,1\n", {}),
        ("tag;date\na;May\nb;May\nc;June\na;June\n", {"occasions": 3, **EVENTS}),
    ],
)
def test_occasions(text, options):
    assert list(parse(text, **options)) == [Frequencies({1: 2, 2: 1}, occasions=3)]


def test_each_column_of_incidence_counts_is_a_sample():
    samples = parse("north,south\n5,9\n1,0\n2,9\n", occasions_first=True, **INCIDENCE)
    assert samples["north"] == Frequencies({1: 1, 2: 1}, occasions=5)
    assert samples["south"] == Frequencies({9: 1}, occasions=9)


@pytest.mark.parametrize(
    "text",
    ["007\n7\nAcer rubrum\n7\n", "Species\nelm\noak\nelm\nash\n", "id,n\na,1\nb,1\nc,1\na,1"],
)
def test_units_alone_are_poisson(text):
    assert parse(text, **EVENTS)[0] == Frequencies({1: 2, 2: 1})


def test_lists_with_occasions_are_binomial():
    data = parse("unit,list,occasion\na,net,1\na,net,2\nb,net,2\nb,trap,1\n")[0]
    assert data == Profiles({(2, 0): 1, (1, 1): 1}, occasions=(2, 1))


@pytest.mark.parametrize(
    ("text", "options", "remark"),
    [
        ("1,0\n0,1\n1,1\n", {}, "--format incidence"),
        ("a,b,freq\n0,0,7\n1,0,1\n", {}, "Left out 7 class(es) with only zeros"),
        ("01 4 2;\n11 2 3;\n", {}, "--groups"),
        ("ch,weight\n01,20\n11,31\n", {}, "Each row is one unit"),
        ("2015,2016\n1,4\n", PROFILES, "Line 1 was read as a class"),
        ("5\n1\n2\n", {"occasions": 5, **INCIDENCE}, "--occasions-first"),
        ("1,0,1\n0,1,1\n", INCIDENCE, "--rows samples"),
        ("unit,list\na,x\na,x\nb,y\n", {}, "Left out 1 repeat(s)"),
        ("unit\n007\n7\n", EVENTS, "'007' and '7' are different"),
    ],
)
def test_remarks(text, options, remark):
    assert remark in " ".join(parse(text, **options).remarks)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A,B,C\n1,0,1\n0,1,31\n", {"format": "histories"}, "line 3, column 3: '31' is not 0"),
        ("A,B,count\n1,0,1\n1,1,2\n", {}, "sum of each row"),
        ("A,B\n1,0\n1,\n0,1\n", {}, "line 3, column 2: the blank cell is a missing"),
        ("id,A,B\nx,1,0\ny,1,1\nx,0,1\n", {}, "lines 2 and 4 have the same label"),
        ("1,0,1\n0,1,1\n", {}, "ambiguous"),
        ("ch\n110\n10\n", {}, "leading zeros"),
        ("01 4;\n11 -2;\n", {}, "losses on capture"),
        ("01 1 23;\n11 1 31;\n", {}, "--groups 1"),
        ("01 4 2.5;\n", {}, "--groups"),
        ("01 4;\n1. 2;\n", {}, "line 2, column 1: '1.'"),
        ("01 4;\n11 2\n10 1;\n", {}, "line 2: the record has no semicolon"),
        ("01 4;\n/* 11 2;\n", {}, "line 2: a /* comment is not closed"),
        ("a,b,n\n3,0,2\n", PROFILES, "a population or the frequency"),
        ("a,b\n3,80\n", {"occasions": (4, 5), **PROFILES}, "'80' is more than the 5 occasions"),
        ("a,b\n3,1\n", {"occasions": (4, 5, 6), **PROFILES}, "--occasions has 3"),
        ("a,b\n3,1\n", {"tail": 2, **PROFILES}, "--tail is for"),
        ("9\n1\n2\n", INCIDENCE, "--occasions-first"),
        ("3\n1\n7\n", {"occasions_first": True, **INCIDENCE}, "line 3, column 1: '7' is more"),
        ("1,0\n0,1\n", {"occasions": 5, **INCIDENCE}, "table of 2 occasions"),
        ("1,4\n2,3\n", {"occasions": 5, **INCIDENCE}, "a histogram or two samples"),
        ("A,B,freq\n1,0,\n0,1,\n1,1,\n", {}, "line 2, column 3: the blank cell"),
        ("id,list,ward\n4,x,a\n7,y,b\n", {}, "--class-column id"),
        ("a,x\nb,y\n", EVENTS, "Add a header"),
        ("unit,list\na,x\n,y\n", {}, "line 3, column 1"),
        ("species,id\na,1\n", EVENTS, "could both be the unit"),
        ("unit,occasion\na,1\na,2\n", {"occasions": 1}, "on 2 occasions"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text, **options)


@pytest.mark.parametrize(("name", "observed"), [("HIV", 1896), ("hepatitis", 271), ("hare", 68)])
def test_published_histories(name, observed):
    assert read(reference.path(f"data/{name}.csv"))[name].observed == observed


def test_published_incidence_matches_its_histogram():
    data = read(reference.path("data/rabbits_histories.csv"), **INCIDENCE)[0]
    assert data == reference.frequencies("rabbits", occasions=18)
