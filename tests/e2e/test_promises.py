"""Small promises of the interface, on one mount."""
import errno
import json
import mmap
import os
import shutil

import pytest

import made
from harness import Store, need, run
from imported import collection, point, report, saved

BOX = "layers/roads/bbox/2,2,5,5"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Layer `utm` is in metres, and `roads` came without its .shx."""
    folder = tmp_path_factory.mktemp("promises")
    store = Store(folder, 2, ["--crs", "4326"])
    saved(folder / "utm.geojson",
          collection(*((point(500000 + i, 4000000), {"text": "x"}) for i in range(50))))
    run("pmlfs", "import", "--crs", "32631", store.name, folder / "utm.geojson")
    made.write(folder / "roads.shp", made.rows(300)).with_suffix(".shx").unlink()
    store.mount("fsname=geo,noatime").copy_in(folder / "roads.shp")
    yield store
    store.umount()


def test_other_options_go_to_fuse(shared):
    source, options = shared.sh("findmnt -nro SOURCE,OPTIONS mnt").split()
    assert source == "geo" and "noatime" in options.split(",")


def test_import_crs_overrules_the_file_and_moves_nothing(shared):
    own, moved = (shared.json(f"{start}/where/FID=0/all.geojson")
                  for start in ["layers/utm", "layer/utm"])
    assert own["crs"]["properties"]["name"].endswith("EPSG::32631") and "crs" not in moved
    assert own["features"][0]["geometry"] == point(500000, 4000000)
    assert moved["features"][0]["geometry"]["coordinates"] == pytest.approx([3, 36.144718])


def test_a_stream_has_no_size(shared):
    with open(shared.root / "layers/utm/stream.geojsonl", "rb") as stream:
        assert os.fstat(stream.fileno()).st_size == 0
        assert sorted(json.loads(line)["geometry"]["coordinates"][0] for line in stream) == list(
            range(500000, 500050))


def test_status_and_explain_have_every_figure(shared):
    disks = shared.json(f"{BOX}/explain.json")["disks"]
    assert all(disk["candidates"] >= disk["hits"] and disk["time_ms"] >= 0 for disk in disks)
    assert all(sum(disk[key] for disk in disks) > 0 for key in ["nodes", "bytes", "candidates"])
    disks = shared.json("status.json")["disks"]
    assert [(disk["path"], disk["state"]) for disk in disks] == [
        (str(disk), "ok") for disk in shared.disks]
    assert all(disk["bytes"] > 0 for disk in disks) and any(disk["reads"] for disk in disks)
    (warning,) = report(shared, "roads.shp")["warnings"]
    assert "no .shx" in warning and "no .shx" in shared.read("errors")
    tables = run("pmlfs", "status", shared.root).stdout
    assert all(str(word) in tables for word in [*shared.disks, "import/roads.shp", "done"])


@pytest.mark.parametrize("path", [
    "README", "status.json", "errors", f"{BOX}/count", f"{BOX}/explain.json",
    "layers/roads/info.json", "layers/utm/utm.7.geojson"])
def test_a_small_file_has_its_true_size(shared, path):
    with open(shared.root / path, "rb") as file:
        whole = file.read()
        assert os.fstat(file.fileno()).st_size == len(whole)
        assert os.pread(file.fileno(), 9, len(whole) - 2) == whole[-2:]
        with mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as mapped:
            assert mapped[:] == whole


def test_an_unknown_name_is_missing(shared):
    for path in ["nope", "layers/nope", f"{BOX}/nope", "layers/roads/roads.9999.geojson"]:
        shared.refusal(path, errno.ENOENT)


def test_nearest_is_one_by_default_and_any_argument_may_be_encoded(shared):
    for path in ["nearest/500002.1,4e6", "nearest/500001.9,0,500002.1,1", "nearest/@utm.2",
                 "point/500002%2C4e6", "equals/POINT%28500002%204000000%29", "equals/%40utm.2",
                 "select/%74ext/crs/EPSG%3A32631/point/500002,4e6"]:
        assert shared.ids(f"layers/utm/{path}") == ["utm.2"], path


def test_a_hidden_or_unfinished_name_waits_for_its_rename(shared):
    text, layers = collection((point(1, 2), {})), shared.ls("layers")
    for name in ".a.geojson", "b.geojson.part", "c.geojson.tmp":
        saved(shared.root / "import" / name, text)
    assert shared.ls("layers") == layers
    os.rename(shared.root / "import/.a.geojson", shared.root / "import/a.geojson")
    assert shared.count("layers/a") == 1 and shared.read("import/a.geojson") == text


def test_rm_works_in_any_query_directory(shared):
    left = shared.ids("layers/roads")
    for step in ["where/lanes>2", "nearest/5,5,3", "select/name", "crs/3857", "limit/2"]:
        query = f"layers/roads/where/FID>7/{step}"
        name = shared.ls(query)[0]
        os.unlink(shared.root / query / name)
        left.remove(name.removesuffix(".geojson"))
    assert shared.ids("layers/roads") == left


def test_vim_replaces_a_feature(shared):
    need(shutil.which("vim.tiny"), "vim")
    shared.sh("vim.tiny -u NONE -i NONE -Nes -c 'set writebackup backupskip=' "
              "-c 's/road 7/High St/' -c wq mnt/layers/roads/roads.7.geojson </dev/null")
    assert shared.ids("where/name=High St") == ["roads.7"]


def test_a_name_too_long_for_a_layer_is_refused_for_its_length(shared):
    with pytest.raises(OSError):
        os.mkdir(shared.root / "layers" / ("n" * 201))
    assert "at most 200 bytes" in shared.read("errors")
