import os

import pytest

from ppg_rig.core.build import build_library, host_compiler, load_library, zig_compiler
from ppg_rig.errors import InputError


@pytest.fixture
def sources(tmp_path, monkeypatch):
    monkeypatch.setenv("PPG_RIG_CACHE", str(tmp_path / "cache"))
    (tmp_path / "answer.h").write_text("#define ANSWER 1\n")
    (tmp_path / "answer.c").write_text('#include "answer.h"\nint answer(void) { return ANSWER; }\n')
    return tmp_path


def test_an_edit_is_rebuilt_even_with_the_same_size_and_time_stamp(sources):
    assert load_library("answer", [sources]).answer() == 1
    header = sources / "answer.h"
    before = header.stat()
    header.write_text("#define ANSWER 2\n")
    os.utime(header, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load_library("answer", [sources]).answer() == 2


def test_a_broken_edit_never_falls_back_to_the_old_binary(sources):
    load_library("answer", [sources])
    (sources / "answer.c").write_text("int answer(void) { return }\n")
    with pytest.raises(InputError, match=r"answer\.c"):
        load_library("answer", [sources])


def test_a_missing_compiler_is_named(sources, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match="no-such-compiler"):
        load_library("answer", [sources])


def test_a_library_that_this_computer_cannot_load_points_at_cc(sources):
    build_library("answer", [sources]).write_bytes(b"for another processor")
    with pytest.raises(InputError, match="not a cross-compiler"):
        load_library("answer", [sources])


@pytest.mark.skipif(not zig_compiler(), reason="needs ziglang: pip install ziglang")
def test_zig_stands_in_where_there_is_no_compiler(sources, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "")
    assert host_compiler() == zig_compiler()
    assert load_library("answer", [sources]).answer() == 1
