import os

from hypothesis import given
from hypothesis import strategies as st

from wearline.storage.cache import Cache, pack, unpack


@given(st.integers(0, 10_000), st.integers(1, 255))
def test_an_entry_with_any_byte_changed_or_cut_off_is_absent(tmp_path_factory, place, change):
    cache = Cache(tmp_path_factory.mktemp("cache"), b"secret")
    cache.write("key", pack({"rl": [1.5, None]}))
    assert unpack(cache.read("key")) == {"rl": [1.5, None]}
    (entry,) = cache.folder.iterdir()
    data = bytearray(entry.read_bytes())
    place %= len(data)
    entry.write_bytes(data[:place])
    assert cache.read("key") is None
    data[place] ^= change
    entry.write_bytes(data)
    assert cache.read("key") is None


def test_an_entry_written_without_our_secret_is_not_loaded(tmp_path):
    ours, theirs = Cache(tmp_path / "ours", b"ours"), Cache(tmp_path / "theirs", b"theirs")
    for cache in (ours, theirs):
        cache.write("key", pack(1))
    next(theirs.folder.iterdir()).replace(next(ours.folder.iterdir()))
    assert ours.read("key") is None


def test_trimming_keeps_what_was_used_last_and_leaves_other_files(tmp_path):
    cache = Cache(tmp_path, b"secret")
    for key in "abc":
        cache.write(key, bytes(1000))
    (tmp_path / "notes.txt").write_bytes(bytes(5000))
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    cache.read("b")
    cache.trim(1500)
    assert [key for key in "abc" if cache.read(key)] == ["b"]
    assert (tmp_path / "notes.txt").exists()
