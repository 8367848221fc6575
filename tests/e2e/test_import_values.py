"""Values that GDAL's drivers would change or drop in silence."""
import sqlite3
import struct
from contextlib import closing

import pytest

import made
from harness import run
from imported import column, geometries, properties, saved, warnings, zipped
from imported import module_mount_fixture  # noqa: F401

KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>%s</Document></kml>'
KML_POINT = "<Point><coordinates>1,2</coordinates></Point>"
# For each field: its cells, and the values that they must become.
GUESSED = {"zip": (["02134", "10001"], ["02134", "10001"]),
           "phone": (["+4930", "+331"], ["+4930", "+331"]),
           "long": (["9007199254740993", "1"], [9007199254740993, 1]),
           "huge": (["123456789012345678901", "1"], ["123456789012345678901", "1"]),
           "mixed": (["9007199254740993", "0.5"], ["9007199254740993", "0.5"]),
           "count": (["-7", "0"], [-7, 0]),
           "ratio": (["0.25", "3"], [0.25, 3])}
OPEN = {"open": (["true", "false"], [True, False])}


@pytest.fixture(name="mount")
def mount_fixture(module_mount):
    """Not emptied, which takes longer than these tests: each names its own layers."""
    return module_mount


def layers_of(store, stem):
    return [name for name in store.ls("layers") if name.startswith(stem)]


def rows_of(fields, form):
    """Each row's cells, put in a form with {name} and {cell}."""
    return ["".join(form.format(name=name, cell=cell) for name, cell in zip(fields, row))
            for row in zip(*(cells for cells, _ in fields.values()))]


def assert_values(store, layer, fields):
    rows = properties(store, layer)
    found = {name: [row.get(name) for row in rows] for name in fields}
    assert found == {name: values for name, (_, values) in fields.items()}
    assert all(isinstance(value, bool) for value in found.get("open", []) if value is not None)


def with_table(path, layout, rows):
    """A shapefile whose .dbf has a column for each (name, type letter, width)."""
    made.write(path, [("POINT(1 2)", {"a": 0})] * len(rows))
    header = struct.pack("<4BIHH20x", 3, 99, 1, 1, len(rows), 33 + 32 * len(layout),
                         1 + sum(width for *_, width in layout))
    columns = b"".join(struct.pack("<11sc4xB15x", name.encode(), letter.encode(), width)
                       for name, letter, width in layout)
    body = "".join(mark + "".join(cell.rjust(width) for cell, (*_, width) in zip(cells, layout))
                   for mark, *cells in rows)
    saved(path.with_suffix(".dbf"), header + columns + b"\r" + body.encode())
    return path


def test_dbf_dates_long_integers_and_logicals(mount, tmp_path):
    layout = [("day", "D", 10), ("id", "N", 20), ("huge", "N", 24), ("real", "N", 20),
              ("open", "L", 1), ("note", "M", 10)]
    mount.copy_in(with_table(tmp_path / "table.shp", layout, [
        (" ", "20200229", "9007199254740993", "123456789012345678901", "1.5", "T", ""),
        ("*", "19990101", "9", "9", "9", "T", ""),
        (" ", "2020-01-31", "-9223372036854775807", "7", "2", "n", ""),
        (" ", "01/31/2020", "*" * 20, "", "", "?", ""),
        (" ", "00000000", "", "", "", "", ""),
        (" ", "20210229", "0", "", "", "F", ""),
        (" ", "unknown", "1", "", "", "y", "")]))
    assert_values(mount, "table", {name: (None, values) for name, values in {
        "day": ["2020-02-29", "2020-01-31", "2020-01-31", None, None, None],
        "id": [9007199254740993, -9223372036854775807, None, None, 0, 1],
        "huge": ["123456789012345678901", "7", None, None, None, None],
        "real": [1.5, 2, None, None, None, None],
        "open": [True, False, None, None, False, True]}.items()})
    assert "2 cells of its date fields" in warnings(mount, "table")
    assert "field 6 of its .dbf has the type M" in warnings(mount, "table")


def placemark(data):
    return f"<Placemark><name>pin</name><ExtendedData>{data}</ExtendedData>{KML_POINT}</Placemark>"


def test_kml_data_with_no_schema_or_with_the_name_of_an_element(mount, tmp_path):
    clashing = placemark('<SchemaData schemaUrl="#gone"><SimpleData name="NAME">Alba</SimpleData>'
                         '<SimpleData name="end">north</SimpleData><SimpleData name="none"/>'
                         '<SimpleData name="html"><![CDATA[</SimpleData>]]></SimpleData>'
                         "</SchemaData>")
    mount.copy_in(zipped(tmp_path / "z.zip", {"a.kml": KML % clashing,
                                              "b.kml": KML % placemark("")}))
    [row] = properties(mount, "z_a")
    assert [row.get(name) for name in ("kml_Name", "NAME", "end", "html")] == [
        "pin", "Alba", "north", "</SimpleData>"]
    assert column(mount, "z_b", "Name") == ["pin"]


def test_kml_holes_in_one_boundary_and_warnings_of_losses(mount, tmp_path):
    shell, *holes = (f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>" for ring in (
        "0,0 9,0 9,9 0,0", "2,1 3,2 3,1 2,1", "6,1 7,2 7,1 6,1"))
    mount.copy_in(saved(tmp_path / "holes.kml", KML % (
        f"<Placemark><address>1 High St</address><Polygon><outerBoundaryIs>{shell}"
        f"</outerBoundaryIs><innerBoundaryIs>{''.join(holes)}</innerBoundaryIs></Polygon>"
        "</Placemark><NetworkLink><Link><href>file://b.kml</href></Link></NetworkLink>"
        "<!-- <Model> -->")))
    assert [ring[0][:2] for ring in geometries(mount, "holes")[0]["coordinates"]] == [
        [0, 0], [2, 1], [6, 1]]
    said = warnings(mount, "holes")
    assert "<address>" in said and "network links" in said and "models" not in said


def test_kml_types(mount, tmp_path):
    fields = {**GUESSED, **OPEN}
    schema = "".join(f'<SimpleField name="{name}" type="{"bool" if name in OPEN else "int"}"/>'
                     for name in fields)
    mount.copy_in(saved(tmp_path / "typed.kml", KML % (
        f'<Schema name="s" id="s">{schema}</Schema>' +
        "".join(placemark(f'<SchemaData schemaUrl="#s">{row}</SchemaData>')
                for row in rows_of(fields, '<SimpleData name="{name}">{cell}</SimpleData>')))))
    assert_values(mount, "typed", fields)


def test_gpx_extensions_that_come_late(mount, tmp_path):
    padding = f"<metadata>{'<keywords>none yet</keywords>' * 300}</metadata>"
    points = "".join(f'<wpt lat="2" lon="1"><ele>012.5</ele><extensions>{row}</extensions></wpt>'
                     for row in rows_of(GUESSED, "<{name}>{cell}</{name}>"))
    mount.copy_in(saved(tmp_path / "late.gpx", f'<gpx version="1.1">{padding}{points}</gpx>'))
    assert_values(mount, "late_waypoints", {**GUESSED, "ele": (None, [12.5, 12.5])})


def gml(rows, codes):
    return ('<a:FeatureCollection xmlns:a="a" xmlns:gml="http://www.opengis.net/gml">' + "".join(
        f'<gml:featureMember><a:town>{row}<a:at><gml:Point srsName="EPSG:{code}"><gml:coordinates>'
        "1,2</gml:coordinates></gml:Point></a:at></a:town></gml:featureMember>"
        for row, code in zip(rows, codes)) + "</a:FeatureCollection>")


def test_gml_types_with_no_schema(mount, tmp_path):
    fields = {**GUESSED, **OPEN}
    rows = rows_of(fields, "<a:{name}>{cell}</a:{name}>")
    mount.copy_in(saved(tmp_path / "bare.gml", gml(rows, [4326, 4326])))
    assert_values(mount, "bare", fields)
    assert warnings(mount, "bare") == ""


def test_gml_in_several_crss_with_a_useless_schema(mount, tmp_path):
    saved(tmp_path / "mixed.xsd", "<schema/>")
    mount.copy_in(saved(tmp_path / "mixed.gml", gml(["<a:n>1</a:n>"] * 2, [4326, 3857])))
    assert column(mount, "mixed", "n") == [1, 1]
    assert "different CRSs" in warnings(mount, "mixed")


def test_the_tables_of_qgis_are_no_layers(mount, tmp_path):
    path = made.write(tmp_path / "styled.gpkg", made.rows(1))
    with closing(sqlite3.connect(path)) as database, database:
        for table in "layer_styles", "qgis_projects":
            database.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, name TEXT)")
            database.execute("INSERT INTO gpkg_contents (table_name, data_type) "
                             "VALUES (?, 'attributes')", [table])
    mount.copy_in(path)
    assert layers_of(mount, "styled") == ["styled"]


def test_a_tab_file_that_is_no_mapinfo_table(mount, tmp_path):
    text = "lon\tlat\n1\t2\n"
    raster = '!table\n!version 300\n\nDefinition Table\n  File "scan.tif"\n  Type "RASTER"\n'
    archive = zipped(tmp_path / "tabs.zip", {"text.tab": text, "scan.tab": raster, "a.tsv": text})
    mount.copy_in(archive)
    assert layers_of(mount, "tabs") == ["tabs"]
    alone = saved(tmp_path / "b.tab", text)
    assert "name it .tsv" in run("pmlfs", "import", mount.root, alone, status=1).stderr


def test_a_csv_column_is_a_date_only_if_each_cell_is_in_the_calendar(mount):
    saved(mount.root / "import/days.csv",
          "x,y,day,code,slip\n1,2,2024-02-29,2024-19-39,2023-02-29\n")
    fields = mount.json("layers/days/info.json")["fields"]
    assert [field["type"] for field in fields[2:]] == ["Date", "String", "String"]
