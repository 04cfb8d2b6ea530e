"""The cache of compiled programs on disk."""

import os
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
from devices import compilations

import jaxest
from jaxest.runtime import _cache
from jaxest.runtime._compile import Program

VALUES = np.arange(3, dtype=np.float32)


def scaled(factor, values):
    return factor * jnp.square(values)


def compiles(factor=2):
    """Whether a new process would compile. Either way its answer must be right."""
    with compilations() as compiled:
        assert Program(scaled)(factor, VALUES).tolist() == [0, factor, 4 * factor]
    return bool(compiled)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "_active", None)
    return jaxest.enable_cache(tmp_path / "cache")


def test_a_program_is_compiled_once_for_each_static_argument(folder):
    assert [compiles(), compiles(), compiles(3), compiles(3)] == [True, False, True, False]


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: b"",
        lambda entry: entry[:-9],
        lambda entry: entry[:-1] + b"?",
        lambda entry: entry.partition(b"\n")[2],
    ],
    ids=["empty", "cut", "changed", "format 1"],
)
def test_a_damaged_entry_is_replaced(damage, folder):
    compiles()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_an_entry_that_loads_but_cannot_run_is_replaced(folder):
    compiles()
    (entry,) = folder.iterdir()
    Program(scaled)(2, np.ones(7, np.float32))
    (other,) = set(folder.iterdir()) - {entry}
    other.replace(entry)
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("library", ["jax", "jaxlib", "numpy", "numpyro", "optax", "scipy"])
def test_another_version_of_a_traced_library_compiles_again(library, folder, monkeypatch):
    compiles()
    version = _cache._version
    monkeypatch.setattr(_cache, "_version", lambda name: "0" if name == library else version(name))
    monkeypatch.setattr(_cache, "_installation", _cache._installation.__wrapped__)
    assert compiles()


def test_the_oldest_entries_go_when_the_folder_is_full_and_other_files_stay(folder, monkeypatch):
    compiles(1)
    (oldest,) = folder.iterdir()
    os.utime(oldest, (0, 0))
    monkeypatch.setenv("JAXEST_CACHE_SIZE", str(int(2.5 * oldest.stat().st_size)))
    jaxest.enable_cache(folder)
    (folder / "notes.txt").write_bytes(bytes(10**6))
    assert [compiles(2), compiles(3), compiles(2), compiles(3)] == [True, True, False, False]
    assert not oldest.exists()
    assert (folder / "notes.txt").exists()


def test_a_folder_that_vanishes_costs_no_answer(folder):
    folder.rmdir()
    assert compiles()


def test_it_can_be_overruled_and_refuses_a_folder_that_others_can_write_to(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEST_NO_CACHE", "1")
    assert jaxest.enable_cache(tmp_path) is None
    monkeypatch.delenv("JAXEST_NO_CACHE")
    tmp_path.chmod(0o777)
    with pytest.raises(jaxest.InputError, match="mode 700"):
        jaxest.enable_cache(tmp_path)


def test_a_program_from_jaxs_own_cache_does_not_poison_ours(tmp_path):
    script = "import jaxest; jaxest.enable_cache(); data = jaxest.datasets.load('est')\n"
    script += "print(jaxest.estimate(data, 'chao1', replicates=0).size)"
    environment = {
        **os.environ,
        "JAXEST_NO_CACHE": "",
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    # With a second folder, as after an upgrade, our key misses and JAX's hits.
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**environment, "JAXEST_CACHE_DIR": tmp_path / name}
        )
        for name in ("first", "second", "second")
    }
    assert len(printed) == 1


SECOND_RUN = """
import sys, jax
from jaxest.cli import main

def listen(event, duration, **labels):
    if event.endswith("backend_compile_duration"):
        print("compiled", labels, file=sys.stderr)

jax.monitoring.register_event_duration_secs_listener(listen)
try:
    main(sys.argv[1:])
finally:
    print(*{"optax"} & set(sys.modules), file=sys.stderr)
"""


@pytest.mark.parametrize(
    "words",
    [
        "estimate est",
        pytest.param("curve est --q 0,1", marks=pytest.mark.slow),
        pytest.param("estimate hepatitis", marks=pytest.mark.slow),
        pytest.param("estimate cholera -m mle -m bayes --replicates 0", marks=pytest.mark.slow),
    ],
)
def test_a_second_run_of_the_command_compiles_nothing(words, tmp_path):
    environment = {**os.environ, "JAXEST_NO_CACHE": "", "JAXEST_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", SECOND_RUN, *words.split()]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "compiled" in first.stderr
    assert "compiled" not in second.stderr
    assert ("optax" in first.stderr, "optax" in second.stderr) == ("mle" in words, False)
    assert second.stdout == first.stdout
