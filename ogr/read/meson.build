read_lib = static_library('read',
  'client.c', 'csv.c', 'csv_geometry.c', 'csv_layout.c', 'csv_rows.c', 'csv_types.c', 'date.c',
  'dbf.c', 'drivers.c', 'encoding.c', 'formats.c', 'json_fields.c', 'json_file.c',
  'json_walk.c', 'kml.c', 'layer.c', 'loose_json.c', 'mapping.c', 'output.c', 'privileges.c',
  'reader.c', 'recode.c', 'sandbox.c', 'shapefile.c', 'source.c', 'unpack.c', 'xml_types.c',
  dependencies: [ogr_room, gdal, dependency('libarchive'), dependency('libseccomp'),
    dependency('uchardet', include_type: 'system'), dependency('zlib')])
read_room = declare_dependency(link_with: read_lib, dependencies: ogr_room)
