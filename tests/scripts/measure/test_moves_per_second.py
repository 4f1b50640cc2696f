import pytest

from sscflp.scripts.measure import moves


def test_the_table_has_a_row_of_rates_for_each_heuristic(capsys):
    moves.main(["--time-limit", "0.3"])
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows] == ["sa-n", "sa-f", "its"]
    for row in rows:
        one, two, ratio = (float(cell.replace(",", "")) for cell in row[1:])
        assert ratio * one == pytest.approx(two, rel=0.05, abs=0.01 * one)


def test_no_threads_is_refused(capsys):
    with pytest.raises(SystemExit):
        moves.main(["--threads", "0"])
    assert "above 0" in capsys.readouterr().err
