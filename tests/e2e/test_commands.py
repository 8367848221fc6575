"""The commands, their exit statuses and their refusals."""
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import made
from harness import ENVIRONMENT, eventually, need, run

COMMANDS = ["init", "mount", "umount", "import", "query", "delete", "drop", "compact", "status",
            "check", "disk"]


def refusal(*arguments):
    (line,) = run("pmlfs", *arguments, status=1).stderr.splitlines()
    return line


@pytest.mark.parametrize("command", COMMANDS)
def test_help_and_wrong_usage(command):
    assert run("pmlfs", command, "--help").stdout.startswith(f"Usage: pmlfs {command} ")
    assert f"  {command} " in run("pmlfs", "--help").stdout
    assert "Usage:" in run("pmlfs", command, status=2).stderr
    assert "--nonsense" in run("pmlfs", command, "--nonsense", "a", "b", status=2).stderr


def test_the_main_job_without_a_mount(new_store, tmp_path):
    store = new_store(3)
    source = made.write(tmp_path / "roads.shp", made.rows(200))
    assert run("pmlfs", "import", "--layer", "streets", store.name, source).stdout == "streets\n"
    assert run("pmlfs", "query", store.name, "layers/streets/count").stdout == "200\n"
    (layer,) = json.loads(run("pmlfs", "status", "--json", store.name).stdout)["layers"]
    assert (layer["name"], layer["features"]) == ("streets", 200)
    assert "streets" in run("pmlfs", "status", store.name).stdout
    assert run("pmlfs", "delete", store.name, "where/FID<50").stdout == "50\n"
    run("pmlfs", "compact", store.name)
    assert store.check() == "streets: ok, 150 features\n"
    run("pmlfs", "drop", store.name, "streets")
    assert run("pmlfs", "query", store.name, "layers").stdout == ""
    assert "streets" in refusal("drop", store.name, "streets")
    assert "bbox/1,2,3" in refusal("query", store.name, "bbox/1,2,3/count")


def test_commands_reach_a_live_mount(store, tmp_path):
    run("pmlfs", "import", store.root, made.write(tmp_path / "roads.shp", made.rows(200)))
    assert store.count("layers/roads") == 200
    assert run("pmlfs", "query", store.root, "layers/roads/count").stdout == "200\n"
    assert "200" in run("pmlfs", "check", store.root).stdout
    assert "first" in refusal("import", tmp_path / "roads.shp", store.root)
    assert "mountpoint" in refusal("drop", store.name, "roads")
    run("pmlfs", "drop", store.root, "roads")
    assert store.ls("layers") == [] and not os.path.exists(store.root / "layers/roads")


def test_mount_in_the_background(new_store, cleanup, tmp_path):
    store = new_store()
    store.mount().umount()  # skips where there is no FUSE
    cleanup.callback(run, "fusermount3", "-uzq", store.root, status=None)
    run("pmlfs", "mount", store.name, store.root)
    store.copy_in(made.write(tmp_path / "roads.shp", made.rows(20)))
    run("pmlfs", "umount", store.root)
    run("pmlfs", "drop", store.name, "roads")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_nothing(store, tmp_path, number):
    store.copy_in(made.write(tmp_path / "roads.shp", made.rows(200)))
    assert store.kill(number) == (0 if number == signal.SIGTERM else -number)
    assert store.mount().count("layers/roads") == 200


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_a_daemon_that_is_evicting_names(store, cleanup, number):
    """An eviction waits for the directory's lock, which a lookup holds until it is answered."""
    need(os.geteuid() == 0 or os.listdir("/sys/fs/fuse/connections"), "root or fusectl")
    script = ("import os, sys\nfor i in range(10**7):\n"
              "    os.stat(f'mnt/bbox/{sys.argv[1]},0,{i + 9},1')\n"
              "    if i == 3000: print(flush=True)")
    clients = [cleanup.enter_context(subprocess.Popen(
        [sys.executable, "-c", script, x], cwd=store.folder, stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL)) for x in "123"]
    cleanup.callback(run, "umount", "-cf", store.root, status=None)
    for client in clients:
        client.stdout.readline()
    store.daemon.send_signal(number)
    store.daemon.wait(20)
    eventually(lambda: str(store.root) not in Path("/proc/mounts").read_text())
    store.kill()


def test_fusermount_loses_nothing(store, tmp_path):
    store.copy_in(made.write(tmp_path / "roads.shp", made.rows(20)))
    store.sh("rm mnt/layers/roads/roads.3.geojson; fusermount3 -u mnt")
    store.daemon.wait(60)
    assert store.kill() == 0 and store.mount().count("layers/roads") == 19


def test_init_takes_up_to_64_directories_with_only_lost_and_found(new_store, tmp_path):
    (tmp_path / "d0/lost+found").mkdir(parents=True)
    store = new_store(64)
    run("pmlfs", "import", store.name, made.write(tmp_path / "roads.shp", made.rows(200)))
    backwards = ":".join(map(str, store.disks[::-1]))
    assert run("pmlfs", "query", backwards, "layers/roads/count").stdout == "200\n"
    assert "64" in refusal("init", ":".join(f"{tmp_path}/e{i}" for i in range(65)))


def test_wrong_disks_are_refused_by_name(new_store, tmp_path):
    store, other = new_store(3), new_store(3)
    a, b, c = map(str, store.disks)
    assert str(other.disks[2]) in refusal("mount", f"{a}:{b}:{other.disks[2]}", store.root)
    assert "disk 1" in refusal("mount", f"{a}:{c}", store.root)
    assert f"{a} is a disk" in refusal("init", f"{tmp_path}/new:{a}")
    assert f"inside {a}" in refusal("init", f"{a}/scratch")
    assert "inside" in refusal("init", f"{tmp_path}/new:{tmp_path}/new/inbox")
    assert a in refusal("mount", store.mount().name, other.root)
    store.umount()
    shutil.rmtree(b)
    assert b in refusal("mount", store.name, store.root)


def test_a_read_only_mount_takes_nothing(new_store):
    store = new_store().mount("ro")
    assert "import" not in store.ls(".")
    store.sh("touch mnt/x", status=1)


def test_check_names_the_damaged_disk_and_layer(new_store, tmp_path):
    store = new_store(2)
    run("pmlfs", "import", store.name, made.write(tmp_path / "roads.shp", made.rows(5000)))
    with open(store.disks[1] / "pmlfs.data", "r+b") as data:
        data.seek(os.fstat(data.fileno()).st_size // 2)
        data.write(b"damage")
    complaint = run("pmlfs", "check", store.name, status=1).stderr
    assert "layer roads" in complaint and str(store.disks[1]) in complaint


@pytest.mark.parametrize("option", ["nonsense", "max_read=x", "blksize=512"])
def test_an_option_that_fuse_or_the_kernel_refuses_is_one_line(new_store, cleanup, option):
    need(os.access("/dev/fuse", os.R_OK | os.W_OK), "/dev/fuse")
    store = new_store(1)
    cleanup.callback(run, "fusermount3", "-uzq", store.root, status=None)
    line = refusal("mount", "-o", option, store.name, store.root)
    assert str(store.root) in line and f"{option}: fuse" in line


def test_an_unknown_command_and_a_directory_that_holds_anything(tmp_path):
    assert "Usage:" in run("pmlfs", "frob", status=2).stderr
    (tmp_path / "full").mkdir()
    (tmp_path / "full/.kept").touch()
    assert f"{tmp_path}/full is not empty" in refusal("init", f"{tmp_path}/new:{tmp_path}/full")
    assert os.listdir(tmp_path) == ["full"]


def test_a_mounted_dataset_is_read_only_and_leaves_no_store(new_store, tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setitem(ENVIRONMENT, "TMPDIR", str(tmp_path / "scratch"))
    store = new_store(1).mount("rw", made.write(tmp_path / "roads.shp", made.rows(5)))
    with pytest.raises(OSError, match="Read-only"):
        os.unlink(store.root / "layers/roads/roads.1.geojson")
    store.umount()
    assert os.listdir(tmp_path / "scratch") == []
