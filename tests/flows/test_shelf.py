"""A worker keeps an input from one task to the next, and never one that the store has lost."""

import pytest

from mellinflow.store.errors import DamagedError
from mellinflow.store.store import Key, Manifest, Store
from mellinflow.tasks.job import Bench, Shelf

KEY, TWIN = (Key(f"stage/{name}", tuple[int, ...]) for name in "ab")


def store_with(folder, value):
    store = Store(folder)
    store.write_manifest(Manifest("identity", "today", {}, ""))
    store.write(KEY, value)
    return store


def test_an_input_is_kept_only_while_the_store_holds_the_same(tmp_path):
    def read(store, key=KEY):
        return Bench(store, shelf).read(key)

    shelf, one = Shelf(), store_with(tmp_path / "one", (1, 2))
    assert read(one) is read(one)
    assert read(store_with(tmp_path / "other", (3,))) == (3,)
    assert read(one) == (1, 2)
    one.write(KEY, (4,))
    one.write(TWIN, (5,))
    assert (read(one), read(one, TWIN), read(one)) == ((4,), (5,), (4,))
    (tmp_path / "one" / KEY.path / "zarr.json").unlink()
    with pytest.raises(DamagedError):
        read(one)
