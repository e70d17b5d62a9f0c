"""The command as a process: what it imports, its pipes, Ctrl-C, and its cache."""

import os
import signal
import subprocess
import sys
from collections import OrderedDict
from pathlib import Path

import pytest

import lindley_jax as lj
from lindley_jax.runtime import compiler, disk_cache

pytestmark = pytest.mark.xdist_group("process")
FIT = "fit aarset -m exponential -f json"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")


def start(line, *flags, **streams):
    return subprocess.Popen(
        [sys.executable, *flags, "-m", "lindley_jax", *line.split()],
        env=os.environ | {"PYTHONPATH": str(Path(lj.__file__).parent.parent)},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"jax", "numpy", "pandas"}),
        ("fit --help", {"jax", "numpy", "pandas"}),
        (FIT, {"pandas", "scipy.stats", "matplotlib", "openpyxl"}),
    ],
)
def test_only_what_is_needed_is_imported(line, unwanted):
    process = start(line, "-X", "importtime")
    imported = {row.split("|")[-1].strip() for row in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "typer" in imported
    assert not imported & unwanted


def test_a_closed_pipe_is_no_error():
    with start("--version") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error_in_words():
    with open("/dev/full", "w") as full:
        process = start("datasets", stdout=full)
        assert process.communicate()[1] == "Error: standard output: No space left on device.\n"
    assert process.returncode == 2


@posix
def test_ctrl_c():
    os.mkfifo("data.csv")
    # A test run in the background would pass on its ignoring of the signal.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = start("fit data.csv -m weibull")
    finally:
        signal.signal(signal.SIGINT, previous)
    with open("data.csv", "w"):  # opens once the command is reading
        process.send_signal(signal.SIGINT)
    assert process.communicate() == ("", "\nInterrupted.\n")
    assert process.returncode == 130


@pytest.fixture
def cold(lindley, compiled, monkeypatch, without_jax_cache):
    """Fit with nothing compiled in memory; gives the number of compilations."""
    monkeypatch.setattr(disk_cache, "folder", None)
    compile_, kept = compiler._compile, {}

    def run(flags=""):
        made = []

        def counting(function, *arguments):
            made.append(key := (function.func, function.args))
            if key not in kept:
                kept[key] = compile_(function, *arguments)
            return kept[key]

        monkeypatch.setattr(compiler, "_programs", OrderedDict())
        monkeypatch.setattr(compiler, "_compile", counting)
        found = lindley(f"{FIT} {flags}")
        assert (found.status, found.err) == (0, "")
        assert found.json["params"]["lam"] == pytest.approx(1 / lj.datasets.load("aarset").mean())
        return len(made)

    return run


@pytest.mark.compiler
def test_the_cache(cold, monkeypatch):
    folder = Path("cache/lindley_jax")
    assert cold("--no-cache") > 0
    with monkeypatch.context() as patch:
        patch.setenv("LINDLEY_NO_CACHE", "1")
        assert cold() > 0
    assert not folder.exists()
    assert cold() > 0
    assert cold() == 0
    assert disk_cache.folder is None

    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert cold() > 0
    assert cold() == 0

    limit = sum(file.stat().st_size for file in folder.iterdir()) * 3 // 2
    monkeypatch.setattr(disk_cache, "MAX_BYTES", limit)
    for file in folder.iterdir():
        os.utime(file, (0, 0))
        file.rename(file.with_stem(f"old{file.stem}"))
    assert cold() > 0
    assert sum(file.stat().st_size for file in folder.iterdir()) <= limit
    assert cold() == 0

    Path("blocked").write_text("a file, in which no folder can be made")
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("blocked").resolve()))
    assert cold() > 0


@pytest.mark.thorough
def test_the_cache_between_processes(compiled, without_jax_cache):
    def run(flags=""):
        process = start(f"{FIT} {flags}")
        out, err = process.communicate()
        assert (process.returncode, err) == (0, "")
        return out, {file: file.stat().st_ino for file in Path("cache").rglob("*.program")}

    draws, files = run("--no-cache")
    assert not files
    first = run()
    assert first[0] == draws
    assert first[1]
    assert run() == first
    for file in first[1]:
        file.write_bytes(b"damaged")
    out, files = run()
    assert out == draws
    assert all(file.read_bytes() != b"damaged" for file in files)
