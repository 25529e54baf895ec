"""The commands as a user runs them."""

import json
import re
import shutil
import signal
import subprocess
import sys

import pytest

from transit_islands.cli import commands as cli

COMMAND = [sys.executable, "-m", "transit_islands"]


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["transit-islands", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            cli.main()
        return exited.value.code, *capsys.readouterr()

    return command


def test_help_loads_nothing_heavy():
    check = "import sys, transit_islands.cli.commands; print({'numpy', 'ray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_the_version(run):
    status, out, _ = run("--version")
    assert status == 0 and re.fullmatch(r"\d+\.\d+\.\d+\n", out)


def test_resuming_a_finished_run_says_how_to_go_on(run, town_run, tmp_path):
    status, _, errors = run("resume", shutil.copytree(town_run, tmp_path / "run"))
    assert status == 0 and "had spent its budget" in errors


def test_only_a_search_imports_ray():
    check = "from transit_islands import evaluate, prepare, report; import sys"
    check += "; print('ray' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "False\n"


def test_evaluate_prints_the_keys_of_best(run, town_folder, town_run):
    summary = json.loads((town_run / "summary.json").read_text())
    status, out, _ = run("evaluate", town_folder, "--json")
    assert (status, json.loads(out)) == (0, summary["existing"])
    assert "Constraint violated: it needs" in run("evaluate", town_folder, "--set", "fleet=3")[1]


def test_evaluate_sets_another_network_beside_todays(run, town_folder, town_run):
    summary = json.loads((town_run / "summary.json").read_text())
    words = run("evaluate", town_folder, town_run / "patterns.csv")[1].split()
    minutes = " ".join(f"{summary[key]['timetable_minutes']:.2f}" for key in ("existing", "best"))
    assert minutes in " ".join(words)
    assert "shorter than today" in " ".join(words)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("design nowhere --out new", "nowhere: no such folder"),
        ("design CITY", "--out FOLDER"),
        ("design CITY --out RUN", "holds an earlier run"),
        ("design CITY --out CITY", "holds other files"),
        ("design CITY --out new --set seeed=1", "Did you mean seed"),
        ("design CITY --out new --set seed", "KEY=VALUE"),
        ("design CITY --out new --config none.toml", "none.toml"),
        ("design CITY --out new --topology none.txt", "none.txt"),
        ("design CITY --out new --islands 5000", "1024"),
        ("prepare --out new --osm none.pbf", "none.pbf"),
        ("prepare --out new", "give streets with --osm"),
        ("evaluate CITY none.zip", "none.zip"),
        ("resume CITY", "not a run"),
        ("report nowhere", "not a run"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(
    run, town_folder, town_run, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("transit_islands.runs.runner.evolve", None)
    words = [{"CITY": town_folder, "RUN": town_run}.get(word, word) for word in arguments.split()]
    status, out, errors = run(*words)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in errors


def test_a_killed_run_reports_and_resumes_on_one_cpu_to_the_same_network_on_loopback(
    town_folder, town_run, tmp_path
):
    if not shutil.which("strace"):
        pytest.skip("needs strace")
    out, trace = tmp_path / "run", tmp_path / "trace"
    design = [*COMMAND, "design", town_folder, "--config", town_run / "settings.toml", "--out", out]
    with subprocess.Popen(design, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "epoch" in line)
        process.send_signal(signal.SIGKILL)
    assert not (out / "summary.json").exists()
    assert cli.ti.report(out).stop_reason == "unfinished"
    assert (out / "report.html").exists()

    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect", "-o", trace]
    done = subprocess.run(
        [*strace, *COMMAND, "resume", out, "--cpus", "1"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "shorter than today" in done.stdout
    assert (out / "gtfs.zip").read_bytes() == (town_run / "gtfs.zip").read_bytes()
    hosts = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text()))
    assert hosts and hosts <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.parametrize("flag", ["--od", "--osm", "--config"])
def test_a_flag_that_takes_one_file_refuses_a_second(run, flag):
    status, _, errors = run("prepare", flag, "a", f"{flag}=b", "--out", "city")
    assert status == 2 and f"{flag} is given 2 times, and takes one file" in errors
