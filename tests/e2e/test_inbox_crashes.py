"""What import/ holds after the daemon is killed, the power is cut, or disk 0 is lost."""
import json
import os
import shutil
import signal
from contextlib import suppress

import pytest

import made
from harness import eventually, run

LATE = '{"type":"Feature","properties":{"name":"late"},"geometry":null}'
APPEND = f"echo '{LATE}' | cat >> mnt/layers/%s/append"


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}


def names(store, layer):
    return sorted(feature["properties"]["name"] for feature in store.features(f"layers/{layer}"))


def test_the_next_mount_clears_what_a_killed_daemon_left(new_store, tmp_path):
    store = new_store(2, ["--copies", "2"]).mount()
    store.sh("echo closed > mnt/import/closed.part")
    files = [os.open(store.root / "import" / name, os.O_WRONLY | os.O_CREAT)
             for name in ("half.geojsonl", "synced.part")]
    for file in files:
        os.write(file, LATE.encode())
    os.fsync(files[1])
    store.kill()
    for file, disk in zip(files, store.disks):
        with suppress(OSError):
            os.close(file)
        (disk / "scratch/unpacked").mkdir(parents=True)
    assert store.mount().ls("import") == ["closed.part", "synced.part"]
    assert store.ls("layers") == [] and "half.geojsonl" in store.read("errors")
    assert not any((disk / "scratch/unpacked").exists() for disk in store.disks)
    assert contents(store.disks[1] / "inbox") == contents(store.root / "import")


@pytest.mark.parametrize("verb", ["replace", "remove"])
def test_files_that_wait_outlive_disk_0(new_store, tmp_path, verb):
    store = new_store(3, ["--copies", "2"]).mount()
    store.copy_in(made.write(tmp_path / "old/roads.shp", made.rows(2, tag="old")))
    made.write(tmp_path / "roads.shp", made.rows(2, tag="new"))
    made.write(tmp_path / "towns.shp", made.rows(1, tag="town"))
    store.sh("mv towns.* mnt/import/; " + APPEND % "towns")
    store.sh("""mv roads.{shp,shx,prj} mnt/import/
        cd mnt/import; mkdir -p a/b
        echo renamed > a/b/x.part; mv a c
        echo first > again.part; echo second > again.part
        echo removed > gone.part; rm gone.part
        ! echo { | cat > broken.geojson""")
    waiting = {name: text for name, text in contents(store.root / "import").items()
               if not name.startswith("towns") and name != "roads.dbf"}
    assert sorted(waiting) == ["again.part", "broken.geojson", "c/b/x.part", "roads.prj",
                               "roads.shp", "roads.shx"]
    store.kill()
    shutil.rmtree(store.disks[0])
    done = run("pmlfs", "disk", verb, store.name, store.disks[0])
    store.disks = [tmp_path / name for name in done.stdout.strip().split(":")]
    assert contents(store.mount().root / "import") == waiting
    assert names(store, "towns") == ["late", "town 0"] and names(store, "roads")[0] == "old 0"
    store.sh("mv roads.dbf mnt/import/")
    assert names(store, "roads") == ["new 0", "new 1"]


def test_the_second_copy_goes_with_the_import(new_store, tmp_path):
    store = new_store(2, ["--copies", "2"]).mount("linger=0.1")
    (tmp_path / "roads.qix").write_text("an index")
    store.copy_in(made.write(tmp_path / "roads.shp", made.rows(2)))
    assert store.count("layers/roads") == 2
    eventually(lambda: not contents(store.disks[1] / "inbox"))


def test_a_power_cut_does_not_import_a_file_again(testdisks, new_store, tmp_path):
    """That would undo any edit made since."""
    store = new_store([disk / "store" for disk in testdisks("up", 1, 0, "64M")]).mount()
    store.copy_in(made.write(tmp_path / "roads.geojson", made.rows(1)))
    testdisks("cut")
    store.kill()
    testdisks("boot")
    assert names(store.mount(), "roads") == ["road 0"]
    assert store.json("status.json")["imports"] == []
    store.umount()


def test_a_file_that_is_half_copied_at_sigterm_replaces_nothing(store, tmp_path):
    store.copy_in(made.write(tmp_path / "roads.geojson", made.rows(2)))
    file = os.open(store.root / "import/roads.geojson", os.O_WRONLY | os.O_TRUNC)
    os.write(file, LATE.encode())
    assert store.kill(signal.SIGTERM) == 0
    with suppress(OSError):
        os.close(file)
    assert names(store.mount(), "roads") == ["road 0", "road 1"]
    assert store.ls("import") == []


def test_only_what_was_imported_or_can_be_made_again_goes(store, tmp_path):
    made.write(tmp_path / "data/roads.shp", made.rows(1))
    kept = ["roads.2020.txt", "roads.pdf", "roads.qgz", "roads.shp.xml"]
    for name in [*kept, "roads.qix"]:
        (tmp_path / "data" / name).write_text(name)
    store.sh("mv data/* mnt/import/")
    assert store.remount().ls("import") == kept


@pytest.mark.parametrize("script", [
    "mv data/* mnt/import/",
    "mv data mnt/import/.data; mv mnt/import/.data mnt/import/data || true"])
def test_two_files_for_one_part_of_a_dataset_lose_neither(store, tmp_path, script):
    (tmp_path / "data").mkdir()
    for name in "a.geojson", "a.json":
        (tmp_path / "data" / name).write_text(LATE.replace("late", name))
    store.sh(script)
    [imported] = names(store, "a")
    assert "to have both" in store.read("errors")
    [other] = contents(store.remount().root / "import").values()
    assert {imported, json.loads(other)["properties"]["name"]} == {"a.geojson", "a.json"}


def test_closing_a_removed_file_leaves_its_successor_alone(store):
    path = store.root / "import/a.geojson"
    with open(path, "wb", buffering=0) as removed:
        removed.write(b"{")
        path.unlink()
        successor = open(path, "w")
    with successor:
        successor.write(LATE)
    assert names(store, "a") == ["late"]


def test_a_csv_of_the_same_stem_takes_no_file_from_a_shapefile(store, tmp_path):
    made.write(tmp_path / "roads.shp", made.rows(2), 3857)
    (tmp_path / "roads.csv").write_text("x,y\n1,2\n")
    store.sh("mv roads.{csv,prj,dbf,shp,shx} mnt/import/")
    assert store.count("layers/roads") == 2
    assert "3857" in str(store.json("layers/roads/info.json")["crs"])
    assert store.remount().ls("import") == ["roads.csv", "roads.prj"]
