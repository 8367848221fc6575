"""Adding, replacing and deleting features through the mount and the commands."""
import errno
import json
import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from osgeo import ogr

import made
from harness import eventually, run

ROADS = "layers/roads"


def feature(wkt, **properties):
    geometry = wkt and json.loads(ogr.CreateGeometryFromWkt(wkt).ExportToJson())
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def lines(features):
    return "".join(json.dumps(one) + "\n" for one in features)


def write(store, path, text, mode="a"):
    with open(store.root / path, mode + "b") as file:
        file.write(text.encode())


def logged_edits(store):
    return store.json(f"{ROADS}/info.json")["index"]["logged_edits"]


@pytest.fixture
def roads(store, tmp_path):
    store.copy_in(made.write(tmp_path / "roads.shp", made.rows(500)))
    return store


class Model:
    """The layer as a dictionary, searched with GEOS."""

    def __init__(self, store, rng, rows):
        self.store, self.rng, self.rows, self.next_id = store, rng, dict(enumerate(rows)), len(rows)

    def new_rows(self, count):
        return made.rows(count, made.anything, self.rng.random())

    def window(self):
        x, y, side = self.rng.uniform(0, 9), self.rng.uniform(0, 9), self.rng.uniform(0, 3)
        box = ogr.CreateGeometryFromWkt(
            f"POLYGON(({x} {y},{x + side} {y},{x + side} {y + side},{x} {y + side},{x} {y}))")
        return f"{ROADS}/bbox/{x},{y},{x + side},{y + side}", [
            fid for fid, (wkt, _) in self.rows.items()
            if ogr.CreateGeometryFromWkt(wkt).Intersects(box)]

    def append(self, count=None):
        rows = self.new_rows(count or self.rng.choice([1, 1, 30]))
        write(self.store, f"{ROADS}/append", lines(feature(wkt, **rest) for wkt, rest in rows))
        self.rows.update(enumerate(rows, self.next_id))
        self.next_id += len(rows)

    def replace(self):
        fid = self.rng.choice(list(self.rows))
        wkt, rest = self.rows[fid] = self.new_rows(1)[0]
        write(self.store, f"{ROADS}/roads.{fid}.geojson", lines([feature(wkt, **rest)]), "w")

    def remove(self):
        fid = self.rng.choice(list(self.rows)[-40:])
        os.unlink(self.store.root / ROADS / f"roads.{fid}.geojson")
        del self.rows[fid]

    def delete_window(self):
        path, fids = self.window()
        assert int(run("pmlfs", "delete", self.store.root, path).stdout) == len(fids)
        for fid in fids:
            del self.rows[fid]

    def verify(self):
        path, fids = self.window()
        assert self.store.count(path) == len(fids) and self.store.count(ROADS) == len(self.rows)
        assert {one["id"]: one["properties"] for one in self.store.features(path)} == {
            f"roads.{fid}": self.rows[fid][1] for fid in fids}


@pytest.mark.parametrize("heuristic, disks", [("me", 1), ("ac", 4), ("rc", 2), ("me", 7)])
def test_mixed_edits_agree_with_a_model_through_kills(new_store, tmp_path, heuristic, disks):
    rows, rng = made.rows(800, made.anything), random.Random(disks)
    store = new_store(disks).mount(f"heuristic={heuristic}")
    store.copy_in(made.write(tmp_path / "roads.fgb", rows, options=["SPATIAL_INDEX=NO"]))
    model = Model(store, rng, rows)
    for turn in range(6):
        for _ in range(40):
            rng.choice([model.append, model.replace, model.remove])()
        model.verify()
        assert int(run("pmlfs", "query", store.name, f"{ROADS}/count").stdout) == len(model.rows)
        if turn % 2:
            store.kill()
            assert logged_edits(store.mount(f"heuristic={heuristic}")) > 0
            model.verify()
        if turn == 2:
            model.delete_window()
    model.append(6000)  # too large for the log
    model.verify()
    assert store.check() == f"roads: ok, {len(model.rows)} features\n"
    run("pmlfs", "compact", store.root)
    assert store.remount().ids(ROADS) == sorted(f"roads.{fid}" for fid in model.rows)
    assert store.check() == f"roads: ok, {len(model.rows)} features\n"


def test_concurrent_appends_all_land_while_the_log_is_merged(roads):
    def add(writer):
        for number in range(60):
            point = feature(f"POINT({number} {writer})", writer=writer, padding="x" * 4000)
            write(roads, f"{ROADS}/append", lines([point]))
            assert roads.count(f"bbox/{number},{writer},{number},{writer}") == 1

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(20, 28)))
    eventually(lambda: logged_edits(roads) < 480)
    roads.kill()
    assert roads.mount().ids(ROADS) == sorted(f"roads.{i}" for i in range(980))
    roads.check()


GOOD = json.dumps(feature("POINT(1 2)", name="ok"))
BAD_LINES = [
    ("Dear Sir", "JSON object"), (GOOD[:-1], "not JSON"), ('{"type":"Point"}', "Feature"),
    (GOOD.replace("Point", "Blob"), "type of geometry"), (GOOD.replace("Point", "Polygon"), "nest"),
    (GOOD.replace("2.0", "1e999"), "coordinates"), (GOOD.replace("2.0", "NaN"), "coordinates"),
    (GOOD.replace('"name"', '"lanes"'), "field lanes"), (GOOD.replace("ok", "\xe9"), "UTF-8"),
    ('{"type":"Feature","properties":{"a":' + "[" * 9999, "not JSON"),
    ('{"type":"FeatureCollection","crs":{"name":"EPSG:3857"},"features":[]}', "--append")]


def test_a_bad_line_fails_the_close_and_adds_nothing(roads, tmp_path):
    for bad, cause in BAD_LINES:
        (tmp_path / "more").write_bytes(f"{GOOD}\n\n{bad}\n{GOOD}\n".encode("latin-1"))
        roads.sh(f"cat more >> mnt/{ROADS}/append", status=1)
        line = roads.read("errors").splitlines()[-1]
        assert "line 3: " in line and cause in line
    assert roads.count(ROADS) == 500


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_cut_or_killed_append_adds_nothing(roads, tmp_path, shell):
    (tmp_path / "more").write_text(f"{GOOD}\n{GOOD[:40]}")
    run(shell, "-c", f"cat more >> mnt/{ROADS}/append", cwd=tmp_path, status=1)
    assert "line 2: the text ends" in roads.read("errors")
    killed = f"import os; os.write(1, {GOOD.encode()}); os.kill(os.getpid(), 9)"
    run(shell, "-c", f'/usr/bin/python3 -c "$0" >> mnt/{ROADS}/append; true', killed, cwd=tmp_path)
    assert roads.count(ROADS) == 500


def test_a_feature_may_be_written_in_pieces_around_other_closes(roads):
    roads.sh(f"exec 3>> mnt/{ROADS}/append; printf %s '{GOOD[:30]}' >&3; /bin/true;"
             f"echo '{GOOD[30:]}' >&3; exec 3>&-")
    assert roads.json(f"{ROADS}/roads.500.geojson")["properties"]["name"] == "ok"


def test_json_as_people_save_it(roads):
    one = feature("LINESTRING(1 2 3,4.25 5 6)", name='é "😀"\n\\', lanes=2, speed=1.5)
    backwards = {"id": "x", **one, "geometry": dict(reversed(one["geometry"].items()))}
    variants = [json.dumps(one), json.dumps(one, ensure_ascii=False, indent=2),
                "\x1e" + lines([one]), "\ufeff" + lines([one]).replace("\n", "\r\n"),
                json.dumps(backwards), json.dumps({"features": [one], "type": "FeatureCollection"})]
    for fid, text in enumerate(variants, 500):
        write(roads, f"{ROADS}/append", text)
        assert roads.json(f"{ROADS}/roads.{fid}.geojson") == {**one, "id": f"roads.{fid}"}


def test_every_kind_of_geometry_and_value_comes_back(store):
    shapes = [None, "POINT(0.1 -0.30000000000000004)", "MULTIPOINT(1 2,3 4)", "POLYGON EMPTY",
              "MULTILINESTRING((0 0,1 1),(2 2,3 3))", "MULTIPOLYGON(((0 0,1 0,1 1,0 0)))",
              "GEOMETRYCOLLECTION(POINT(1 1),GEOMETRYCOLLECTION(LINESTRING(0 0,1e-7 1)))"]
    values = {"text": "a", "big": 2 ** 62 + 1, "real": 0.1, "flag": True, "list": [1, 2],
              "words": ["a"], "nested": {"a": [None]}, "nothing": None}
    features = [feature(wkt, **values, mixed=[1, "1"][i % 2]) for i, wkt in enumerate(shapes)]
    store.sh("mkdir mnt/layers/new")
    write(store, "layers/new/append", lines(features))
    for _ in range(2):
        assert sorted(store.features("layers/new"), key=lambda one: one["id"]) == [
            {**one, "id": f"new.{i}"} for i, one in enumerate(features)]
        store.remount()
    assert [field["type"] for field in store.json("layers/new/info.json")["fields"]] == [
        "String", "Integer64", "Real", "Boolean", "IntegerList", "StringList", *["JSON"] * 3]


def test_unseen_attributes_become_fields_and_numbers_widen(roads):
    write(roads, f"{ROADS}/append", lines([feature("POINT(50 60)", toll=True, lanes=2.5)]))
    roads.kill()
    info = roads.mount().json(f"{ROADS}/info.json")
    assert {field["name"]: field["type"] for field in info["fields"]} == {
        "name": "String", "lanes": "Real", "speed": "Real", "toll": "Boolean"}
    assert info["extent"][2:] == [50, 60]
    assert roads.json(f"{ROADS}/roads.0.geojson")["properties"]["toll"] is None


@pytest.mark.parametrize("command", [
    "sed -i 's/road 7/High St/' $f", "perl -i -pe 's/road 7/High St/' $f",
    "jq '.properties.name = \"High St\"' $f > $f.tmp && mv $f.tmp $f",
    "sed 's/road 7/High St/' $f > new && cp new $f",
    "sed 's/road 7/High St/' $f > new && mv new $f"])
def test_the_usual_tools_replace_a_feature(roads, command):
    path = "bbox/-1,-1,11,11/roads.7.geojson"
    expected = roads.json(path)
    expected["properties"]["name"] = "High St"
    with open(roads.root / path) as earlier:
        roads.sh(f"f=mnt/{path}; {command}")
        assert "road 7" in earlier.read()
    assert roads.json(f"{ROADS}/roads.7.geojson") == expected and len(roads.ls(ROADS)) == 500


def test_a_temporary_file_takes_no_writes_once_it_has_replaced_a_feature(roads):
    with open(roads.root / ROADS / "x.tmp", "wb", buffering=0) as file:
        file.write(GOOD.encode())
        os.rename(file.name, roads.root / ROADS / "roads.7.geojson")
        for change in lambda: file.write(GOOD.encode()), lambda: file.truncate(0):
            with pytest.raises(PermissionError):
                change()
    assert roads.json(f"{ROADS}/roads.7.geojson")["properties"]["name"] == "ok"


def test_a_failed_replacement_keeps_the_feature(roads):
    path = f"{ROADS}/roads.7.geojson"
    before = roads.read(path)
    for text in ["nonsense", GOOD + GOOD]:
        with pytest.raises(OSError, match="Invalid argument"):
            write(roads, path, text, "w")
    roads.sh(f": > mnt/{path}")
    roads.sh(f"echo nonsense > new; mv new mnt/{path}", status=1)
    roads.sh(f"sed -i s/Feature/Thing/ mnt/{path}", status=4)
    roads.sh(f"sed -i.bak s/road/lane/ mnt/{path}", status=4)
    assert "no backup" in roads.read("errors")
    assert roads.read(path) == before


def test_an_edit_of_attributes_keeps_what_geojson_cannot_show(store, tmp_path):
    store.copy_in(made.write(tmp_path / "a.gpkg", [("POINT M (1 2 3)", {"name": "old"})]))
    store.sh("sed -i s/old/new/ mnt/layers/a/a.1.geojson")
    assert store.json("layers/a/a.1.geojson")["properties"] == {"name": "new"}
    assert "1 2 3" in store.read("layers/a/all.csv")


def test_a_reprojected_view_is_not_written_back(new_store, tmp_path):
    store = new_store(init=["--crs", "3857"]).mount()
    store.copy_in(made.write(tmp_path / "a.shp", [("POINT(1 2)", {"name": "old"})]))
    store.sh("sed -i s/old/new/ mnt/bbox/0,0,1e6,1e6/a.0.geojson", status=4)
    assert "edit it in layers/a/" in store.read("errors")


def test_rm_r_of_a_query_directory_skips_nothing(roads):
    inside, everything = set(roads.ids("bbox/0,0,8,8")), set(roads.ids(ROADS))
    roads.sh("rm -r mnt/bbox/0,0,8,8")
    assert set(roads.ids(ROADS)) == everything - inside and roads.ls("bbox/0,0,8,8") == []
    roads.sh(f"rm -r mnt/{ROADS}")
    assert roads.ls("layers") == []


def test_ids_are_never_reused(roads):
    roads.sh(f"rm mnt/{ROADS}/roads.499.geojson; echo '{GOOD}' >> mnt/{ROADS}/append;"
             f"rm mnt/{ROADS}/roads.500.geojson; pmlfs compact mnt")
    write(roads.remount(), f"{ROADS}/append", GOOD)
    assert set(roads.ids(ROADS)) - {f"roads.{i}" for i in range(499)} == {"roads.501"}


def test_layers_are_made_renamed_and_removed(roads):
    write(roads, f"{ROADS}/append", GOOD)
    roads.sh("cd mnt/layers; mkdir empty; ls roads > /dev/null; mv roads streets")
    roads.kill()
    assert roads.mount().ls("layers") == ["empty", "streets"]
    assert roads.json("layers/streets/streets.500.geojson")["id"] == "streets.500"
    for refused in ["rmdir streets", "mkdir streets", "mkdir 'a b'", "mv -T empty streets",
                    "mv streets empty", "mkdir streets/x", "cp ../../roads.dbf streets/",
                    "mv streets/streets.1.geojson empty/", "rm streets/count"]:
        roads.sh(f"cd mnt/layers; {refused}", status=1)
    roads.sh("rmdir mnt/layers/empty")
    assert roads.ls("layers") == ["streets"] and roads.count("layers/streets") == 501


def test_a_renamed_layer_and_a_new_one_of_its_old_name_are_different_directories(store):
    store.sh("cd mnt/layers; mkdir a; mv a b; mkdir a; mv a c; mkdir a")
    assert len({os.stat(store.root / "layers" / name).st_ino for name in "abc"}) == 3
    write(store, "layers/a/append", GOOD)
    store.sh("diff -r mnt/layers/a mnt/layers/b", status=1)
    store.sh("cp -r mnt/layers copy; test -f copy/a/a.*.geojson")


def test_a_read_only_mount_refuses_every_edit(roads):
    roads.remount("ro")
    for edit in [lambda: write(roads, f"{ROADS}/append", GOOD),
                 lambda: os.unlink(roads.root / ROADS / "roads.1.geojson"),
                 lambda: os.mkdir(roads.root / "layers/x")]:
        with pytest.raises(OSError) as caught:
            edit()
        assert caught.value.errno == errno.EROFS
    for command in [("delete", roads.root, ROADS), ("compact", roads.root),
                    ("import", "--append", roads.root, roads.folder / "roads.shp")]:
        assert "read-only" in run("pmlfs", *command, status=1).stderr
    assert roads.count(ROADS) == 500


def test_import_append_maps_fields_by_name_and_moves_coordinates(roads, tmp_path):
    roads.umount()
    more = made.write(tmp_path / "more.gpkg", [("POINT(2226389.8158654715 0)", {
        "toll": 3, "name": "Ring"})], epsg=3857)
    run("pmlfs", "import", "--append", "--layer", "roads", roads.name, more)
    run("pmlfs", "import", "--append", roads.name, more)
    added = roads.mount().json(f"{ROADS}/roads.500.geojson")
    assert added["properties"] == {"name": "Ring", "lanes": None, "speed": None, "toll": 3}
    assert added["geometry"]["coordinates"] == pytest.approx([20, 0], abs=1e-9)
    assert roads.count("layers/more") == 1
    wrong = made.write(tmp_path / "roads.gpkg", [("POINT(1 1)", {"lanes": "many"})])
    assert "field lanes" in run("pmlfs", "import", "--append", roads.root, wrong, status=1).stderr
    assert roads.check() == "more: ok, 1 features\nroads: ok, 501 features\n"


def test_appending_metres_of_no_crs_to_degrees_warns(roads, tmp_path):
    for wkt, warns in [("POINT(5 4)", False), ("POINT(500000 4000000)", True)]:
        source = made.write(tmp_path / f"{warns}.shp", [(wkt, {"name": "x"})], epsg=None)
        said = run("pmlfs", "import", "--append", "--layer", "roads", roads.root, source).stderr
        assert ("in degrees" in said) == warns


def test_delete_names_a_query_directory_or_does_nothing(roads):
    for path in ["layers", "bbox", "bbox/1,2,3", f"{ROADS}/count", "layers/none", "/"]:
        assert path in run("pmlfs", "delete", roads.root, path, status=1).stderr
    assert roads.count(ROADS) == 500


def test_space_is_reused_and_compact_gives_it_back(new_store, tmp_path):
    def size():
        return (store.disks[0] / "pmlfs.data").stat().st_size

    store = new_store(1).mount()
    source = made.write(tmp_path / "roads.shp", made.rows(20000))
    store.copy_in(source)
    first = size()
    for _ in range(6):
        assert store.count(ROADS) == 20000  # a finished query keeps no version alive
        store.copy_in(source)
    assert size() <= 3 * first
    run("pmlfs", "delete", store.remount().root, "bbox/-1,-1,11,8")
    run("pmlfs", "compact", store.root)
    assert 3000 < store.count(ROADS) < 4000 and size() < first
    assert (store.disks[0] / "pmlfs.data").stat().st_blocks * 512 < first / 4


def test_coordinates_that_cannot_be_degrees_are_stored_with_a_warning(roads):
    def warned():
        return [line.split()[1] for line in roads.read("errors").splitlines() if "degrees" in line]

    append, one = f"{ROADS}/append", f"{ROADS}/roads.7.geojson"
    write(roads, append, lines([feature("POINT(0 90)"), feature(None)]))
    assert warned() == []
    write(roads, append, lines([feature("POINT(500000 4000000)"), feature("POINT(1 1)")]))
    write(roads, one, lines([feature("POINT(1 2)")]), "w")
    assert warned() == [f"{append}:"]
    write(roads, one, lines([feature("POINT(37 -122)")]), "w")
    assert warned() == [f"{append}:", f"{one}:"] and roads.count(ROADS) == 504
