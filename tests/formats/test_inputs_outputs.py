"""Writing files: nothing is lost, and no output overwrites an input."""

import errno
import os
import stat

import pytest

from verifier.errors import VerifierError
from verifier.files import check_outputs, csv_text, data_folder, write_whole, writing

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and /dev/stdout")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.txt").write_text("old")
    return tmp_path / "old.txt"


def test_an_interrupt_leaves_the_earlier_file_and_no_draft(old):
    with pytest.raises(KeyboardInterrupt), writing(old) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert (old.read_text(), os.listdir(old.parent)) == ("old", ["old.txt"])


def test_a_full_disk_leaves_the_earlier_file_and_no_draft(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(VerifierError, match=r"old\.txt cannot be written: No space"):
        write_whole(old, b"new")
    assert (old.read_text(), os.listdir(old.parent)) == ("old", ["old.txt"])


@posix
def test_a_link_and_permissions_are_kept(old):
    old.chmod(0o640)
    link = old.with_name("link.txt")
    link.symlink_to(old)
    write_whole(link, "né\n")
    assert link.is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == ("né\n".encode(), 0o640)


@posix
def test_standard_output_is_written_in_order(capfd):
    print("first")
    write_whole("/dev/stdout", "second\n")
    assert capfd.readouterr().out == "first\nsecond\n"


def test_outputs_are_refused_early(old):
    folder = old.parent
    os.link(old, folder / "alias.txt")
    for outputs, words in [
        ([folder / "none" / "a.txt"], "does not exist"),
        ([folder], "a folder"),
        ([folder / "alias.txt"], "is an input"),
        ([folder / "a.txt", None, folder / ".." / folder.name / "a.txt"], "two outputs"),
    ]:
        with pytest.raises(VerifierError, match=words):
            check_outputs(outputs, [old])
    check_outputs([folder / "a.txt", folder / "b.txt"], [old])


def test_a_formula_is_kept_as_text():
    cells = ["=1+1", " @x", "-k", "\tx", "a=b", ""]
    assert list(map(csv_text, cells)) == ["'=1+1", "' @x", "'-k", "'\tx", "a=b", ""]


def test_the_shipped_folders_are_found():
    assert data_folder("templates").is_dir() and data_folder("examples").is_dir()
