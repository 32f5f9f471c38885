import subprocess
from xml.etree import ElementTree

import pytest

from oracle_model.cli import smooth
from tests.support import COMMAND


@pytest.fixture
def prices(tmp_path):
    def write(*numbers, name="p.csv"):
        rows = [f"{1_705_276_800 + 3600 * hour},{price}" for hour, price in enumerate(numbers)]
        (tmp_path / name).write_text("\n".join(["time,price", *rows]))
        return name

    return write


def column(out, name):
    header, *rows = (line.split(",") for line in out.splitlines())
    return [row[header.index(name)] for row in rows]


def test_it_prints_iso_times_and_exact_decimals(cli, prices):
    status, out, err = cli("smooth", prices(100, 121, "0.000000000000000007"), "--filter", "gema")
    assert (status, "column 'price'" in err) == (0, True)
    assert out == (
        "time,price,value\n2024-01-15T00:00:00Z,100,100\n2024-01-15T01:00:00Z,121,102\n"
        "2024-01-15T02:00:00Z,0.000000000000000007,0.000000000000000007\n"
    )


def test_warm_up_is_empty_and_warnings_are_given(cli, prices):
    _, out, err = cli("smooth", prices(*range(1, 15)), "--filter", "tema", "--period", 5)
    assert (column(out, "value"), "warning" in err) == ([""] * 12 + ["13", "14"], False)
    assert "needs 28 samples, and there are 14" in cli("smooth", "p.csv", "--filter", "tema:10")[2]
    assert "not positive" in cli("smooth", prices(*[100] * 40, *[10] * 9), "--filter", "tema:10")[2]


def test_signals(cli, prices):
    out = cli("smooth", prices(4, 8, 6, 2, 8), "--filter", "ema:3", "--signals")[1]
    assert column(out, "slope") == ["", "2", "0", "-2", "2"]
    assert column(out, "cross") == ["", "", "", "down", "up"]
    out = cli("smooth", "p.csv", "--filter", "ema:1", "--signals", "--slow-period", 3)[1]
    assert column(out, "slow") == ["4", "6", "6", "4", "6"]
    assert column(out, "cross") == ["", "", "", "down", "up"]


def test_several_filters_are_plotted_and_a_files_name_stays_text(cli, prices, tmp_path):
    name = prices(*range(1, 9_000), name="$\\frac$ <b>.csv")
    out = cli("smooth", name, "--filter", "gema,tema:5", "--filter", "hema", "--plot", "c.svg")[1]
    assert out.startswith("time,price,gema_20,tema_5,hema_10\n")
    ElementTree.parse(tmp_path / "c.svg")
    assert "TEMA(5)" in (tmp_path / "c.svg").read_text()
    assert cli("smooth", name, "--filter", "gema", "--plot", "c.PNG")[0] == 0
    assert (tmp_path / "c.PNG").read_bytes().startswith(b"\x89PNG")


def test_it_works_in_a_pipe_whose_reader_leaves():
    pipe = subprocess.PIPE
    command = [*COMMAND, "smooth", "-", "--filter", "gema"]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        process.stdin.write(b"1.5\n" * 100_000)
        process.stdin.close()
        assert [process.stdout.readline() for _ in "ab"] == [b"time,price,value\n", b",1.5,1.5\n"]
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


def test_a_failed_run_leaves_the_old_output_whole(cli, prices, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        yield "time,price,value\n"
        raise KeyboardInterrupt

    assert cli("smooth", prices(1, 2), "--filter", "gema", "-o", "out.csv")[:2] == (0, "")
    before = (tmp_path / "out.csv").read_text()
    monkeypatch.setattr(smooth, "csv_chunks", interrupted)
    assert cli("smooth", "p.csv", "--filter", "hema", "-o", "out.csv")[0] == 130
    assert (tmp_path / "out.csv").read_text() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "p.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--filter", "tema"], "give --period"),
        (["--filter", "smaa"], "did you mean sma?"),
        (["--filter", "hema", "--period", "2"], "from 3"),
        (["--filter", "gema", "--period", "0"], "--period"),
        (["--filter", "hema", "--smoothing", "1"], "--smoothing applies only"),
        (["--filter", "gema", "--plot", "c.gif"], ".png or .svg"),
        (["--filter", "gema", "--plot", "absent/c.png"], "cannot write"),
        (["--filter", "gema", "-o", "p.csv"], "different files"),
        (["--filter", "gema", "--column", "prize"], "did you mean price?"),
        (["--filter", "gema", "--interval", "soon"], "not a duration"),
        (["--filter", "gema", "--encoding", "klingon"], "--encoding"),
    ],
)
def test_bad_flags_are_named(refusal, prices, flags, message):
    assert message in refusal("smooth", prices(1, 2), *flags)


def test_a_model_that_goes_by_time_needs_times(refusal, tmp_path):
    (tmp_path / "p.csv").write_text("price\n1\n2\n")
    assert "goes by time" in refusal("smooth", "p.csv", "--filter", "twap:60")
