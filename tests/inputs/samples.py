"""Small data files, made up for the tests, and ways to read and compare them."""

import dataclasses

import numpy as np
import pandas as pd

from mse.inputs.sources import Reading, load_data

CLEAN = {
    "catch": """stock,year,fleet,catch_t
Baie-Sainte-Hélène,1999,winter,1250.5
Baie-Sainte-Hélène,1999,roe,300
Baie-Sainte-Hélène,2001,roe,12400
south,1999,winter,40.25
south,2000,roe,2100
south,2001,roe,0
""",
    "index": """stock,year,survey,index_t,sd
Baie-Sainte-Hélène,1999,surface,8000,0.35
Baie-Sainte-Hélène,2001,dive,21500.5,0.3
south,2000,dive,950,
south,2001,dive,1300,0.25
""",
    "ages": """stock,year,fleet,age,count
Baie-Sainte-Hélène,1999,winter,2,10
Baie-Sainte-Hélène,1999,winter,3,25
Baie-Sainte-Hélène,1999,winter,4,5
south,2001,dive,2,7
south,2001,dive,4,3
""",
    "weights": """stock,year,age,weight_g
Baie-Sainte-Hélène,1999,2,50
Baie-Sainte-Hélène,1999,3,80
Baie-Sainte-Hélène,1999,4,110
Baie-Sainte-Hélène,2001,2,60
Baie-Sainte-Hélène,2001,3,90
Baie-Sainte-Hélène,2001,4,130.5
south,1999,2,40
south,1999,3,70
south,1999,4,100
""",
    "maturity": "age,maturity\n2,0.25\n3,0.9\n4,1\n",
}

TAGS = {
    "tag_releases": "stock,year,released\nsouth,1999,5000\n",
    "tag_scanning": "stock,year,fleet,scanned_share\nsouth,2000,roe,0.25\nBaie-Sainte-Hélène,2001,roe,0.5\n",
    "tag_recoveries": """release_stock,release_year,stock,year,fleet,recovered
south,1999,south,2000,roe,12
south,1999,Baie-Sainte-Hélène,2001,roe,2
""",
}

OLDER_ISCAM = """# years, ages, gears
1986
1989
2
4
5
0.2 0.4 0.4 0 0
0.3
25.0, 0.5, 0
4e-6, 3.1
3.0, 0.5  # maturity
1986 1.5 0 0 0 0
1987 0 2.25 0.5 0 0
1988 0 0 0 0 0
1989 0.1 3. 8e-04 0 0
2
2 2
3 3
1986 10.5 4 1 1
1987 12 4 1 1
1988 20 5 1.2 1
# 1988 99 5 1.2 1
1989 25 5 1.2 1
2
1 2
2 2
4 4
1986 1 10 20 30
1987 2 5 6 7
1988 2 1 0 9
4
1986 0.05 0.08 0.11
1987 0.05 0.08 0.12
1988 0.06 0.09 0.13
1989 0.06 0.09 0.14
999
"""

NEWER_ISCAM = """1 1 1  # areas, groups, sexes
1986 1989 2 4 5
0.2 0.4 0.4 0 0
25 0.5 0 4e-6 3.1 3.0 0.5
1
0.25 0.9 1.
0 0 0 0
6
1986 1 1 1 0 1 1.5
1989 1 1 1 0 1 0.1
1987 2 1 1 0 1 2.25
1989 2 1 1 0 1 3
1987 3 1 1 0 1 0.5
1989 3 1 1 0 1 8e-04
2
2 2
3 3
1986 10.5 4 1 1 0 1 1
1987 12 4 1 1 0 1 1
1988 20 5 1 1 0 1.2 1
1989 25 5 1 1 0 1.2 1
2
1 2
2 2
4 4
100 100
1 1
1986 1 1 1 0 10 20 30
1987 2 1 1 0 5 6 7
1988 2 1 1 0 1 0 9
1
4
1986 1 1 1 0 0.05 0.08 0.11
1987 1 1 1 0 0.05 0.08 0.12
1988 1 1 1 0 0.06 0.09 0.13
1989 1 1 1 0 0.06 0.09 0.14
1
0
999
"""


def save(folder, tables):
    """Each table is text, bytes, or None to leave it out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in tables.items():
        if content is not None:
            path = folder / (name if "." in name else f"{name}.csv")
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(folder, tables, /, source=".", **reading):
    return load_data(source, Reading.read(reading), save(folder, tables))


def assert_same(found, expected, *, rtol=1e-12, aside=("source", "notes", "format_1")):
    for field in dataclasses.fields(expected):
        one, other = getattr(found, field.name), getattr(expected, field.name)
        if field.name in aside:
            continue
        if isinstance(other, np.ndarray):
            np.testing.assert_allclose(one, other, rtol=rtol, err_msg=field.name, strict=True)
        elif dataclasses.is_dataclass(other):
            assert_same(one, other, rtol=rtol)
        elif isinstance(other, dict):
            assert one.keys() == other.keys()
            for name in other:
                pd.testing.assert_frame_equal(one[name], other[name])
        else:
            assert one == other, field.name


# A stock with everything that a table can say of its year and its surveys.
GENERAL = {
    "catch": "year,fleet,catch_t\n2000,trawl,100\n2000,seine,50\n2001,trawl,Unknown\n2002,seine,70\n",
    "biology": "spawning_time\n0.6\n",
    "fleets": "fleet,start,end,timing,catches,selectivity\ntrawl,0.2,0.9,,all,free\nseine,,,0.1,,\n",
    "index": """year,survey,age,index_t,index_trillions,index_thousands,sd
2000,eggs,,,3.5,,0.2
2002,eggs,,,2.5,,
2001,acoustic,0,,,9000,
2001,acoustic,1+,,,4000,
2002,acoustic,0,,,7000,
2002,north,,600,,,
2002,south,,300,,,
""",
    "surveys": """survey,q,measures,timing,first_age,last_age,every_years,part_of
eggs,1,eggs,,,,2,
acoustic,,numbers,0.3,,,,
north,1,biomass,0.5,1,,,shelf
south,,biomass,0.5,1,,,Shelf
""",
    "ages": "year,fleet,age,count\n2000,trawl,0,5\n2000,trawl,1+,9\n2002,seine,1,4\n2002,seine,2,6\n",
    "weights": "year,age,weight_g,catch_weight_kg\n"
    + "".join(
        f"{year},{age},{10 + 50 * age},{(year - 1980 + 50 * age) / 1000}\n" for year in (2000, 2002) for age in range(3)
    ),
    "maturity": "year,0,1,2\n2000,0,0.2,1\n2001,0,0.4,1\n2002,0,0.9,1\n",
    "natural_mortality": "age,m\n0,0.9\n1,0.5\n2,0.3\n",
    "fecundity": "year,age,eggs_per_fish\n2000,0,0\n2000,1,4000\n2000,2,9000\n2002,2,11000\n",
}
