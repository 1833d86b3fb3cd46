import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.api.reading import read_data
from mse.errors import MseError
from mse.inputs.data import Fleet
from mse.inputs.lowestoft import NAMES
from mse.inputs.writing import write_data
from tests.inputs.samples import assert_same, read
from tests.support import agency


def block(layout, rows, last_year=2002):
    return f"A made-up stock\n1 2\n2000 {last_year}\n0 2\n{layout}\n{rows}\n"


FILES = {
    "cn.dat": block(1, "1000 2e+03 500\n-1 -1 -1\n0 1000 1000"),
    "cw.dat": block(1, "0.01 0.1 0.2\n0.01 0.1 0.2\n0 0.12 0.22"),
    "sw.dat": block(2, "0.005 0.08 0.18"),
    "mo.dat": block(1, "0 0.5 1\n0 0.5 1\n0 0.7 1\n0 0.9 1", 2003),
    "nm.dat": block(5, "0.2\n0.3\n0.4"),
    "pf.dat": block(3, "0.25"),
    "pm.dat": block(3, "0.25"),
    "survey.dat": """Surveys
102
Acoustic survey
2002 2003
1 1 0.4 0.6
1 3
2 100 40 20
1 -1 30 -1
Larvae
2000 2001
1 1 0 0
-1 -1
1 7.5
1 0
""",
}


def test_what_the_files_hold_and_imply(tmp_path):
    data = read(tmp_path, FILES)
    assert data.fleets == (Fleet(name="fishery", season=(0, 1), catches="all", free_selectivity=True),)
    assert data.spawning_time == 0.25 and not data.caveats
    assert_allclose(data.catch_t.ravel(), [310, np.nan, 340, np.nan])
    assert_array_equal(data.catch_at_age_millions[0, 0, :2], [[1, 2, 0.5], [np.nan] * 3])
    assert_allclose(data.weight_g[0, 0], [[5, 80, 180]] * 4)
    assert_allclose(data.catch_weight_g[0, 0, 2], [10, 120, 220])
    assert_allclose(data.natural_mortality[0, 0, :, 1], [0.2, 0.3, 0.4, 0.4])
    assert_allclose(data.yearly_maturity[0, 0, :, 1], [0.5, 0.5, 0.7, 0.9])
    assert [(one.measures, one.ages, one.timing, one.q, one.unit) for one in data.surveys] == [
        ("spawners", None, None, None, "relative"),
        ("numbers", (1, 1), 0.5, None, "relative"),
        ("numbers", (2, 2), 0.5, None, "relative"),
    ]
    assert_array_equal(np.nan_to_num(data.index_t[0, 0]), [[7.5, 0, 0], [0, 0, 0], [0, 50, 30], [0, 0, 30]])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(" ", "\t").replace("\n", "\t\t\r\n").replace("c\ts", "c s"),
        lambda text: text.replace(" ", ", ").replace("c, s", "c s").encode("utf-16"),
        lambda text: text.replace(".", ","),
        lambda text: "\n" + text.replace("\n", "\n\n") + "\x1a",
    ],
)
def test_under_the_older_names_and_as_saved(tmp_path, saved):
    older = {f"{names[0]}.dat": f"HER47_{names[-1].upper()}.TXT" for names in NAMES.values()}
    files = {older[name]: saved(text) for name, text in FILES.items()} | {"index.txt": "A list\n1\ncanum.txt\n"}
    assert_same(read(tmp_path / "older", files), read(tmp_path / "plain", FILES))


def test_tonnes_serve_where_numbers_are_unknown(tmp_path):
    data = read(tmp_path, FILES | {"caton.txt": block(5, "311\n250\n400")})
    assert_allclose(data.catch_t.ravel(), [310, 250, 340, np.nan])
    assert any("differ by over 5% in 2002" in note for note in data.notes)


def test_what_is_not_used_is_named(tmp_path):
    data = read(tmp_path, FILES | {"pf.dat": block(3, "0"), "lf.dat": block(3, "0.9"), "other.dat": "1"})
    assert "pf.dat" in data.caveats[0]
    assert all(any(name in note for note in data.notes) for name in ("lf.dat", "other.dat"))


def test_a_table_beside_them_changes_only_what_it_states(tmp_path):
    data = read(tmp_path, FILES | {"surveys": "survey,q\nacoustic survey,1\n", "fleets": "fleet,timing\nfishery,0.7\n"})
    assert [(one.q, one.timing) for one in data.surveys] == [(None, None), (1, 0.5), (1, 0.5)]
    assert (data.fleets[0].season, data.fleets[0].catches) == ((0.7, 0.7), "all")


def test_simulated_data_are_not_written_among_them(tmp_path):
    with pytest.raises(MseError, match="would be read along"):
        write_data(read(tmp_path, FILES), tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cn.dat", "0 1000 1000", "0 1000", "cn.dat, row 8: the row for 2002 needs 3 numbers"),
        ("cn.dat", "2000 2002", "2000 2001", "row 8: there are more rows"),
        ("cn.dat", "2000 2002", "2000 2003", "ends before the row for 2003"),
        ("cn.dat", "1000 2e+03", "2000 1000 2e+03", "row 6: the row has 4 numbers"),
        ("sw.dat", "0 2\n", "1 3\n", "its ages are 1-3"),
        ("nm.dat", "\n5\n", "\n4\n", "no layout code"),
        ("mo.dat", "0 0.7 1", "0 70 1", "row 8: 70 cannot be the maturity"),
        ("survey.dat", "102", "103", "counts 3 surveys"),
        ("survey.dat", "0.4 0.6", "6 7", "row 5: .*shares of the year"),
    ],
)
def test_mistakes_are_named(tmp_path, name, old, new, message):
    with pytest.raises(MseError, match=message):
        read(tmp_path, FILES | {name: FILES[name].replace(old, new)})


def test_a_missing_file_and_a_lone_file(tmp_path):
    with pytest.raises(MseError, match=r"Add pm\.dat or mprop\.txt"):
        read(tmp_path, FILES | {"pm.dat": None})
    with pytest.raises(MseError, match="Give their folder"):
        read(tmp_path, FILES, "cn.dat")


def test_north_sea_biology_gives_sams_spawning_biomass():
    data = read_data(agency("north-sea/lowestoft"))
    numbers, f = (
        np.loadtxt(agency(f"north-sea/sam/{name}.csv"), delimiter=",", skiprows=1)
        for name in ("numbers", "fishing_mortality")
    )
    numbers, f = (rows[np.lexsort((rows[:, 1], rows[:, 0])), -1].reshape(69, 9) for rows in (numbers, f))
    spawners = numbers * np.exp(-data.spawning_time * (f + data.natural_mortality[0, 0])) * data.yearly_maturity[0, 0]
    published_t = np.loadtxt(agency("north-sea/sam/summary.csv"), delimiter=",", skiprows=1, usecols=1)
    assert_allclose((spawners * data.weight_g[0, 0]).sum(axis=-1) / 1000, published_t, rtol=1e-4)
    assert data.years[np.isnan(data.catch_t.ravel())].tolist() == [1978, 1979, 2015]
