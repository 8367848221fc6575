"""A store and its mount, driven as a user drives them."""
import json
import os
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["PMLFS_BUILD"])
SANITIZED = "-fsanitize" in (BUILD / "compile_commands.json").read_text()
ENVIRONMENT = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "LC_ALL": "C.UTF-8"}
COMMAND_SECONDS = 120
MOUNT_SECONDS = 300


def need(available, what):
    """CI has everything, so there a missing facility is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared_data(name):
    if not os.environ.get("PMLFS_TEST_DATA"):
        pytest.skip("PMLFS_TEST_DATA does not name a folder of real data")
    return Path(os.environ["PMLFS_TEST_DATA"], name).resolve()


def run(*command, status=0, cwd=None, stdin=None):
    """Returns the finished process. `status` None takes any but a crash."""
    done = subprocess.run([str(word) for word in command], cwd=cwd, env=ENVIRONMENT, input=stdin,
                          capture_output=True, text=True, errors="surrogateescape",
                          timeout=COMMAND_SECONDS)
    assert "Sanitizer" not in done.stderr, done.stderr
    assert done.returncode >= 0 if status is None else done.returncode == status, done.stderr
    return done


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)


class Store:
    """Its mountpoint is `mnt` in `folder`, where shell commands run."""

    def __init__(self, folder, disks=4, init=()):
        """`disks` is a number or a list of directories."""
        self.folder, self.root = folder, folder / "mnt"
        self.disks = [folder / f"d{i}" for i in range(disks)] if isinstance(disks, int) else disks
        self.daemon = self._watchdog = None
        self.root.mkdir(parents=True)
        run("pmlfs", "init", *init, self.name)

    @property
    def name(self):
        return ":".join(map(str, self.disks))

    def mount(self, options="rw", source=None):
        need(os.access("/dev/fuse", os.R_OK | os.W_OK), "/dev/fuse")
        with (self.folder / "daemon.log").open("w") as log:
            command = ["pmlfs", "mount", "-f", "-o", options, source or self.name, self.root]
            self.daemon = subprocess.Popen(command, env=ENVIRONMENT, stdout=log, stderr=log,
                                           start_new_session=True)
        # Killing the daemon fails every call that waits on the mount, so no test can hang.
        self._watchdog = threading.Timer(MOUNT_SECONDS, self.daemon.kill)
        self._watchdog.daemon = True
        self._watchdog.start()
        eventually(lambda: self.is_mounted() or self.daemon.poll() is not None, COMMAND_SECONDS)
        assert self.daemon.poll() is None, self.log()
        return self

    def is_mounted(self):
        return os.path.exists(self.root / "README")

    def log(self):
        return (self.folder / "daemon.log").read_text(errors="replace")

    def umount(self, expect_silence=True, command=("pmlfs", "umount")):
        try:
            run(*command, self.root)
            assert self.daemon.wait(COMMAND_SECONDS) == 0, self.log()
            assert not expect_silence or self.log() == ""
        finally:
            self.kill()

    def remount(self, options="rw"):
        self.umount()
        return self.mount(options)

    def kill(self, number=signal.SIGKILL):
        """Returns the daemon's exit status."""
        daemon, self.daemon = self.daemon, None
        self._watchdog.cancel()
        daemon.send_signal(number)
        status = daemon.wait(COMMAND_SECONDS)
        run("fusermount3", "-uzq", self.root, status=None)
        return status

    def sh(self, script, status=0):
        """Returns what a bash script prints."""
        return run("bash", "-euo", "pipefail", "-c", script, status=status, cwd=self.folder).stdout

    def copy_in(self, *datasets, status=0):
        """cp of each file, with the other files of its stem."""
        files = [file for dataset in datasets for file in sorted(dataset.parent.iterdir())
                 if file.stem == dataset.stem]
        return run("cp", *files, self.root / "import", status=status)

    def check(self):
        return run("pmlfs", "check", self.name).stdout

    def read(self, path):
        return (self.root / path).read_text(encoding="utf-8")

    def json(self, path):
        return json.loads(self.read(path))

    def ls(self, path):
        return sorted(os.listdir(self.root / path))

    def count(self, query):
        return int(self.read(f"{query}/count"))

    def features(self, query):
        return [json.loads(line) for line in self.read(f"{query}/all.geojsonl").split("\n")[:-1]]

    def ids(self, query):
        """Sorted, as LAYER.FID."""
        return sorted(feature["id"] for feature in self.features(query))

    def refusal(self, path, code):
        """The line in `errors` for a path that must fail with this errno."""
        with pytest.raises(OSError) as caught:
            os.stat(self.root / path)
        assert caught.value.errno == code, self.read("errors")
        return self.read("errors").splitlines()[-1]
