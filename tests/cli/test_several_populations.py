import json

import numpy as np
import pytest
import reference
from click.testing import CliRunner

import jaxest
from jaxest.cli import main


def answers(command, name, *options):
    path = str(reference.path(f"data/{name}.csv"))
    arguments = [command, path, "--json", "--replicates", "0", *options]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return {row["method"]: row for row in json.loads(done.stdout)}


def matrix(name):
    return np.loadtxt(reference.path(f"data/{name}.csv"), delimiter=",", skiprows=1)


def chao(counts):
    return (counts > 0).sum() + (counts == 1).sum() ** 2 / (2 * (counts == 2).sum())


def test_shared_prints_what_the_library_gives_and_has_its_own_help():
    done = CliRunner().invoke(main, "shared ants --json --replicates 0", catch_exceptions=False)
    expected = jaxest.shared(jaxest.datasets.load("ants"), "chao1", replicates=0)
    assert json.loads(done.stdout)[1]["size"] == expected.size
    assert "two populations share" in CliRunner().invoke(main, "shared --help").stdout


def test_hiv_gets_the_methods_for_lists():
    rows, table = answers("estimate", "HIV"), matrix("HIV")
    once, twice = (np.log(table[table[:, :4].sum(1) == j, 4]).mean() for j in (1, 2))
    size = table[:, 4].sum() + np.exp(2 * once - twice)
    assert rows["extrapolation-t"]["size"] == pytest.approx(size)
    assert rows["extrapolation-e"]["status"] == rows["fienberg"]["status"] == "empty-cell"
    assert "1111" in rows["extrapolation-e"]["notes"][0]


def test_hares_are_too_few_for_six_lists_but_not_for_six_occasions():
    rows = answers("estimate", "hare", "--format", "histories")
    assert (rows["fienberg"]["observed"], rows["fienberg"]["status"]) == (68, "empty-cell")
    row = answers("estimate", "hare", "--format", "incidence", "-m", "chao1")["chao1"]
    peer = reference.peers_on("hare")["Rcapture::closedp[Mh Chao (LB)]"]
    assert row["size"] == pytest.approx(peer["estimate"])


def test_birds_in_all_and_in_both_estuaries():
    name = "spader_shared_abu"
    total = answers("estimate", name, "--format", "profiles", "-m", "moment")["moment"]
    assert total["size"] == pytest.approx(209.422, abs=5e-4)
    (x, y), row = matrix(name).T, answers("shared", name, "-m", "chao1")["chao1"]
    assert row["observed"] == (x * y > 0).sum()
    assert row["size"] == pytest.approx(chao(x) + chao(y) - chao(x + y))


def test_birds_shared_by_two_races():
    x, y = matrix("spader_shared_inci").T
    row = answers("shared", "spader_shared_inci", "--occasions", "16,17", "-m", "chao1")["chao1"]
    assert (row["status"], row["observed"]) == ("ok", (x * y > 0).sum())
    first = (x > 0).sum() + (chao(x) - (x > 0).sum()) * 15 / 16
    assert row["details"]["sizes"][0] == pytest.approx(first)


def test_shared_takes_two_files_as_it_takes_their_table(tmp_path):
    counts = {"a": [1, 1, 2, 5, 0, 1, 2], "b": [1, 2, 0, 1, 3, 1, 2]}
    for name, own in counts.items():
        rows = (f"s{k},{n}\n" for k, n in enumerate(own) if n)
        (tmp_path / name).write_text("species,count\n" + "".join(rows))
    rows = (f"s{k},{a},{b}\n" for k, (a, b) in enumerate(zip(*counts.values(), strict=True)))
    (tmp_path / "both").write_text("species,a,b\n" + "".join(rows))

    def answer(*names):
        words = ["shared", *(str(tmp_path / x) for x in names), "--json", "--replicates", "0"]
        return [
            (x["observed"], x["size"]) for x in json.loads(CliRunner().invoke(main, words).stdout)
        ]

    assert answer("a", "b") == answer("both")
    assert answer("both")[0][0] == 5


def test_repertoires_are_matched_by_the_flags_offered_and_no_name_is_a_formula(tmp_path):
    paths = [tmp_path / name for name in ("=1+1", "b")]
    for start, path in enumerate(paths):
        rows = (f"{1 + k % 3}\t0.1\tTGT{k}\n" for k in range(start, 9))
        path.write_text("count\tfreq\tcdr3nt\n" + "".join(rows))
    words = ["similarity", *map(str, paths), "--matrix", "--csv"]
    assert "give --class-column cdr3nt." in CliRunner().invoke(main, words).stderr
    done = CliRunner().invoke(main, [*words, "--class-column", "cdr3nt"])
    assert done.stdout.startswith(",'=1+1,b\n'=1+1,0.0,")
