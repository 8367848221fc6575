"""Stores and disks that are taken down when their test ends."""
import os
from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("harness")
from harness import SOURCE, Store, need, run  # noqa: E402


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def new_store(tmp_path, cleanup):
    """Makes unmounted stores. The first has its folder at tmp_path."""
    made = []

    def make(disks=4, init=()):
        store = Store(tmp_path / f"store{len(made)}" if made else tmp_path, disks, init)
        made.append(store)
        # Unlike `pmlfs umount`, this does not have to load GDAL, hundreds of times.
        cleanup.callback(lambda: store.daemon and store.umount(command=("fusermount3", "-u")))
        return store
    return make


@pytest.fixture
def store(new_store):
    """Empty, on four disks, and mounted."""
    return new_store().mount()


@pytest.fixture
def testdisks(tmp_path, cleanup):
    """Runs a verb of tests/tools/testdisks; `up` returns the disks' roots."""
    need(os.geteuid() == 0 and os.path.exists("/dev/loop-control"), "root and loop devices")
    tool, folder = SOURCE / "tests/tools/testdisks", tmp_path / "disks"

    def call(verb, *arguments):
        if verb == "up":
            cleanup.callback(run, tool, "down", folder)
        run(tool, verb, folder, *arguments)
        return sorted(folder.glob("[0-9]*"))
    return call
