#include "ogr/read/drivers.h"

#include "ogr/read/kml.h"
#include "ogr/read/layer.h"
#include "ogr/read/shapefile.h"
#include "ogr/read/xml_types.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <gdal.h>

static bool is_allowed(const char *driver)
{
    bool allowed = strcmp(driver, "Memory") == 0; /* others build on it; it opens no file */
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        char **names = CSLTokenizeString2(FORMATS[i].drivers, ",", 0);
        allowed |= CSLFindString(names, driver) >= 0;
        CSLDestroy(names);
    }
    return allowed;
}

void drivers_prepare(void)
{
    static const char *const settings[][2] = {
        {"GDAL_DRIVER_PATH", "disable"},
        {"GDAL_PYTHON_DRIVER_PATH", "disable"},
        {"GDAL_PAM_ENABLED", "NO"},
        {"GML_DOWNLOAD_WFS_SCHEMA", "NO"},
        {"GML_SKIP_RESOLVE_ELEMS", "ALL"},
        {"GML_PARSER", "EXPAT"}, /* it loads no external entity */
        {"LIBKML_EXTERNAL_STYLE", "NO"},
        {"OGR_SQLITE_STATIC_VIRTUAL_OGR", "NO"},
        {"SPATIALITE_LOAD", "NO"},
        {"LIBKML_LAUNDER_FIELD_NAMES", "NO"}, /* or only their ASCII is left */
        {"GPX_N_MAX_LINKS", "10"},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        CPLSetConfigOption(settings[i][0], settings[i][1]);
    GDALAllRegister();
    for (int i = GDALGetDriverCount(); i-- > 0;)
        if (!is_allowed(GDALGetDriverShortName(GDALGetDriver(i))))
            GDALDeregisterDriver(GDALGetDriver(i));
}

/* A view or a seamless table is a list of other files to open. */
static bool only_names_other_files(const char *head)
{
    return strcasestr(head, "open table") || strcasestr(head, "\\IsSeamless\" = \"TRUE");
}

/* Tab-separated text and MapInfo's scanned maps have the same extension. */
static bool is_other_kind_of_tab(const struct source *source, const char *head)
{
    return source_is(source, "tab") && *head &&
           (!strcasestr(head, "!table") || strcasestr(head, "Type \"RASTER\""));
}

static bool inspect_mapinfo(const struct source *source, struct error *err)
{
    struct buffer head = {0};
    bool ok = file_load(source->main.text, 64 * KIB, &head, err);
    if (ok && only_names_other_files(buffer_string(&head)))
        ok = fail(
            err, EINVAL,
            "it is a MapInfo view or seamless table, which only names other files: import those");
    else if (ok && is_other_kind_of_tab(source, buffer_string(&head)))
        ok = fail(err, NOTHING_SPATIAL,
                  "it is no MapInfo table of features: if it is tab-separated text, name it .tsv");
    buffer_free(&head);
    return ok;
}

static bool inspect_gml(struct source *source, struct error *err)
{
    struct buffer head = {0};
    bool ok = file_load(source->main.text, 64 * KIB, &head, err);
    source->names_crs = strstr(buffer_string(&head), "srsName");
    buffer_free(&head);
    return ok;
}

static const uint8_t *find_text(struct slice text, const char *sought)
{
    return text.size > 0 ? memmem(text.data, text.size, sought, strlen(sought)) : NULL;
}

/* The driver reads <extensions> only if it meets one among the first 200 elements. */
static bool announce_gpx_extensions(const struct source *source, struct error *err)
{
    struct mapping file;
    if (!mapping_open(source->main.text, &file, err))
        return false;
    const uint8_t *root = find_text(file.bytes, "<gpx"),
                  *first = find_text(file.bytes, "<extensions");
    const uint8_t *close =
        root && first && root < first ? memchr(root, '>', (size_t)(first - root)) : NULL;
    bool ok = true;
    if (close) {
        size_t head = (size_t)(close + 1 - file.bytes.data);
        const struct slice parts[] = {{file.bytes.data, head},
                                      slice_of("<extensions/>"),
                                      {close + 1, file.bytes.size - head}};
        ok = source_replace_main(source, parts, COUNT_OF(parts), err);
    }
    mapping_close(&file);
    return ok;
}

static bool prepare_xml(struct source *source, struct error *err)
{
    if (!source_recode_main(source, err))
        return false;
    if (source_is(source, "kml"))
        return kml_prepare(source, err);
    return source_is(source, "gpx") ? announce_gpx_extensions(source, err)
                                    : inspect_gml(source, err);
}

static bool prepare_source(struct source *source, struct error *err)
{
    switch (source->format->kind) {
    case FORMAT_SHAPEFILE:
        return shapefile_inspect(source, err);
    case FORMAT_XML:
        return prepare_xml(source, err);
    case FORMAT_MAPINFO:
        return inspect_mapinfo(source, err);
    default:
        return true;
    }
}

static GDALDatasetH open_source(const struct source *source)
{
    struct path index;
    CPLSetConfigOption("SHAPE_RESTORE_SHX", source_file(source, "shx", &index) ? "NO" : "YES");
    CPLSetConfigOption("GML_FIELDTYPES", xml_is_untyped_gml(source) ? "ALWAYS_STRING" : NULL);
    /* Shapefile text comes raw, to be decoded here: GDAL knows few of the names in .cpg files. */
    const char *options[] = {source->format->kind == FORMAT_SHAPEFILE ? "ENCODING=" : NULL, NULL};
    char **drivers = CSLTokenizeString2(source->format->drivers, ",", 0);
    GDALDatasetH dataset = GDALOpenEx(source->main.text, GDAL_OF_VECTOR | GDAL_OF_READONLY,
                                      (const char *const *)drivers, options, NULL);
    CSLDestroy(drivers);
    return dataset;
}

static bool has_geometry_column(GDALDatasetH dataset)
{
    for (int i = 0; i < GDALDatasetGetLayerCount(dataset); i++)
        if (OGR_L_GetGeomType(GDALDatasetGetLayer(dataset, i)) != wkbNone)
            return true;
    return false;
}

/* QGIS keeps styles and projects in tables beside the data. They are side files in all but form. */
static bool is_side_table(OGRLayerH layer)
{
    return OGR_L_GetGeomType(layer) == wkbNone &&
           words_contain("layer_styles qgis_projects", OGR_L_GetName(layer));
}

static bool read_layers(GDALDatasetH dataset, struct source *source, struct complaints *complaints,
                        struct output *out, struct error *err)
{
    if (!has_geometry_column(dataset))
        return fail(err, NOTHING_SPATIAL, "it holds nothing spatial: no layer in it has geometry");
    int tables = GDALDatasetGetLayerCount(dataset), count = 0;
    for (int i = 0; i < tables; i++)
        count += !is_side_table(GDALDatasetGetLayer(dataset, i));
    for (int i = 0; i < tables; i++) {
        OGRLayerH layer = GDALDatasetGetLayer(dataset, i);
        if (!is_side_table(layer) &&
            !layer_read(layer, count > 1 ? OGR_L_GetName(layer) : "", source, complaints, out, err))
            return count > 1 ? fail_within(err, "layer %s", OGR_L_GetName(layer)) : false;
    }
    return true;
}

static bool refuse(const struct source *source, const struct complaints *complaints,
                   struct error *err)
{
    const char *extension = path_extension(source->main.text);
    if (complaints->failed)
        return fail(err, EINVAL, "it cannot be read as .%s: %s", extension,
                    complaints->failure.text);
    return fail(err, EINVAL,
                "it holds nothing spatial that pmlfs can read as .%s: it is empty, truncated or of "
                "another format",
                extension);
}

bool drivers_read(struct source *source, struct output *out, struct error *err)
{
    if (!prepare_source(source, err))
        return false;
    struct complaints complaints = {.source = source, .warnings = &source->notes};
    complaints_listen(&complaints);
    GDALDatasetH dataset = open_source(source);
    bool ok = dataset && !complaints.failed ? read_layers(dataset, source, &complaints, out, err)
                                            : refuse(source, &complaints, err);
    if (dataset)
        GDALClose(dataset);
    CPLPopErrorHandler();
    return ok;
}
