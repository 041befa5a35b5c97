import json

import numpy as np
from numpy.testing import assert_allclose

COLUMN = "x\n1\nNA\n2\n"


def test_the_summary_gives_the_gain_and_its_standing(cli):
    result = cli("worst-case", "-", "-p", 6, "--method", "ags", stdin="x\n1\n2\n")
    assert result.exit_code == 0
    assert "5 × eps" in result.stdout
    assert "first order" in result.stdout


def test_json_lines_up_with_the_rows_of_the_file(cli):
    result = cli("worst-case", "-", "-p", 4, "--drop-missing", "--json", stdin=COLUMN)
    found = json.loads(result.stdout)
    assert_allclose(found["gain"], 1 + 16 / 17, 1e-5)
    assert_allclose(np.array(found["weights"], float), [1 / 17, np.nan, 16 / 17], 1e-6)
    assert found["errors"][0] == [1, None, -1]


def test_a_bad_p_is_refused_before_the_file_is_read(cli):
    result = cli("worst-case", "absent.csv", "-p", 1)
    assert result.exit_code == 2
    assert "p from 2" in result.stderr
