#include "ogr/read/layer.h"

#include "ogr/convert.h"
#include "ogr/read/xml_types.h"

#include <fnmatch.h>
#include <gdal.h>
#include <inttypes.h>
#include <ogr_srs_api.h>

struct reading {
    OGRLayerH layer;
    const char *name;
    struct source *source;
    struct complaints *complaints;
    struct output *out;
    struct error *err;

    struct decoder decoder;
    struct encoding guess;
    bool encoding_settled; /* until then text is taken for UTF-8, and a flaw stops the reading */
    bool linearised;
    xml_types parsed_as;
    uint64_t bad_dates;
};

/* The staging directory means nothing to the user. */
static void without_staging(const char *message, const struct source *source, struct buffer *out)
{
    size_t length = strlen(source->directory.text);
    for (const char *at; (at = strstr(message, source->directory.text));
         message = at + length + (at[length] == '/'))
        buffer_put(out, message, (size_t)(at - message));
    buffer_put(out, message, strcspn(message, "\n"));
}

static void on_complaint(CPLErr level, CPLErrorNum number, const char *message)
{
    struct complaints *complaints = CPLGetErrorHandlerUserData();
    if (level == CE_Warning && strstr(message, "WAL-enabled")) /* it reads the file all the same */
        return;
    struct buffer text = {0};
    without_staging(message, complaints->source, &text);
    /* A CRS that cannot be understood, or fetched, costs no feature. */
    bool about_crs = strncmp(message, "PROJ", 4) == 0 || number == CPLE_HttpResponse;
    if (level >= CE_Failure && !about_crs && !complaints->failed) {
        complaints->failed = true;
        error_set(&complaints->failure, EINVAL, "%s", buffer_string(&text));
    } else if (level == CE_Warning || about_crs) {
        schema_warn(complaints->warnings, "GDAL: %s", buffer_string(&text));
    }
    buffer_free(&text);
}

void complaints_listen(struct complaints *complaints)
{
    CPLPushErrorHandlerEx(on_complaint, complaints);
}

static struct slice decode(void *decoder, struct slice raw)
{
    return decoder_convert(decoder, raw);
}

static bool is_parsed_here(const struct reading *reading, size_t index)
{
    return index < reading->parsed_as.count && reading->parsed_as.items[index] != FIELD_STRING;
}

static enum field_type type_of(const struct reading *reading, size_t index, OGRFieldDefnH field)
{
    const struct dbf_column *column = dbf_own_column(&reading->source->table, index);
    if (column)
        return column->type;
    return is_parsed_here(reading, index) ? reading->parsed_as.items[index]
                                          : convert_field_type(field);
}

static bool add_field(struct reading *reading, const char *raw_name, enum field_type type)
{
    struct buffer name = {0};
    buffer_put_slice(&name, decoder_convert(&reading->decoder, slice_of(raw_name)));
    bool ok = schema_add_field(&reading->out->schema, buffer_string(&name), type, reading->err) &&
              buffer_ok(&name, reading->err);
    buffer_free(&name);
    return ok;
}

static bool describe_fields(struct reading *reading)
{
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(reading->layer);
    for (int i = 0; i < OGR_FD_GetFieldCount(definition); i++) {
        OGRFieldDefnH field = OGR_FD_GetFieldDefn(definition, i);
        if (!add_field(reading, OGR_Fld_GetNameRef(field), type_of(reading, (size_t)i, field)))
            return false;
    }
    for (int i = 1; i < OGR_FD_GetGeomFieldCount(definition); i++) {
        const char *name = OGR_GFld_GetNameRef(OGR_FD_GetGeomFieldDefn(definition, i));
        schema_warn(&reading->out->schema,
                    "it has a further geometry, %s, which is kept as a field of WKT", name);
        if (!add_field(reading, name, FIELD_STRING))
            return false;
    }
    return true;
}

static void put_wkt(OGRGeometryH geometry, struct buffer *values)
{
    char *wkt = NULL;
    if (geometry && OGR_G_ExportToIsoWkt(geometry, &wkt) == OGRERR_NONE)
        record_put_text(values, slice_of(wkt));
    else
        record_put_null(values);
    VSIFree(wkt);
}

static bool send_feature(struct reading *reading, OGRFeatureH feature)
{
    struct output *out = reading->out;
    struct dbf *table = &reading->source->table;
    const struct text_filter filter = {decode, &reading->decoder};
    int fields = OGR_F_GetFieldCount(feature);
    if ((size_t)fields > out->schema.fields.count)
        return fail(reading->err, EINVAL, "its fields change from one feature to the next");
    for (int i = 0; i < fields; i++) {
        enum field_type type = out->schema.fields.items[i].type;
        const struct dbf_column *column = dbf_own_column(table, (size_t)i);
        if (column)
            reading->bad_dates +=
                !dbf_put_value(table, column, (size_t)OGR_F_GetFID(feature), &out->values);
        else if (is_parsed_here(reading, (size_t)i))
            xml_put_value(OGR_F_GetFieldAsString(feature, i), type, &out->values);
        else
            convert_value(feature, i, type, &filter, &out->values);
    }
    for (int i = 1; i < OGR_F_GetGeomFieldCount(feature); i++)
        put_wkt(OGR_F_GetGeomFieldRef(feature, i), &out->values);
    return convert_geometry(OGR_F_GetGeometryRef(feature), &out->geometry, &reading->linearised,
                            reading->err) &&
           output_feature(out, OGR_F_GetFID(feature), reading->err);
}

static bool needs_another_encoding(const struct reading *reading)
{
    return !reading->encoding_settled && reading->decoder.flawed > 0;
}

static bool send_features(struct reading *reading, uint64_t expected)
{
    if (!source_begin_layer(reading->source, reading->out, reading->name, expected, reading->err) ||
        !describe_fields(reading))
        return false;
    OGR_L_ResetReading(reading->layer);
    uint64_t sent = 0;
    reading->bad_dates = 0;
    for (OGRFeatureH feature;
         !needs_another_encoding(reading) && (feature = OGR_L_GetNextFeature(reading->layer));
         sent++) {
        bool ok = reading->complaints->failed || send_feature(reading, feature);
        OGR_F_Destroy(feature);
        if (!ok)
            return false;
        if (reading->complaints->failed)
            break;
    }
    if (reading->complaints->failed)
        return fail(reading->err, EINVAL,
                    "it is damaged or truncated after %" PRIu64 " features: %s", sent,
                    reading->complaints->failure.text);
    return true;
}

static struct slice add_to_survey(void *survey, struct slice raw)
{
    survey_add(survey, raw);
    return (struct slice){0};
}

static struct encoding survey_text(OGRLayerH layer)
{
    struct text_survey survey = {0};
    const struct text_filter filter = {add_to_survey, &survey};
    struct buffer discarded = {0};
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
    for (int i = 0; i < OGR_FD_GetFieldCount(definition); i++)
        survey_add(&survey, slice_of(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, i))));
    OGR_L_ResetReading(layer);
    for (OGRFeatureH feature; (feature = OGR_L_GetNextFeature(layer)); OGR_F_Destroy(feature)) {
        discarded.size = 0;
        for (int i = 0; i < OGR_F_GetFieldCount(feature); i++)
            convert_value(feature, i, convert_field_type(OGR_F_GetFieldDefnRef(feature, i)),
                          &filter, &discarded);
    }
    buffer_free(&discarded);
    return survey_conclude(&survey);
}

/* Text was met that is not UTF-8: decide what all of it is. */
static bool settle_encoding(struct reading *reading)
{
    struct encoding found = survey_text(reading->layer);
    if (*found.name && *reading->source->likely.name)
        found = reading->source->likely;
    else
        reading->guess = found;
    reading->encoding_settled = true;
    return decoder_open(&reading->decoder, &found, reading->err);
}

static bool choose_first_encoding(struct reading *reading)
{
    struct source *source = reading->source;
    const char *by_language =
        GDALGetMetadataItem(reading->layer, "ENCODING_FROM_LDID", "SHAPEFILE");
    struct encoding language = {0};
    if (!*source->declared.name && by_language &&
        encoding_from_label(slice_of(by_language), &language)) {
        /* Writers stamp "Western" on anything, UTF-8 included. Any other language was a choice. */
        *(strcmp(language.name, "CP1252") == 0 ? &source->likely : &source->declared) = language;
    }
    if (source->format->kind != FORMAT_SHAPEFILE) /* other drivers convert what they can */
        source->likely =
            encoding_is_utf8(&source->declared) ? (struct encoding){0} : source->declared;
    else if (*source->declared.name && !encoding_is_utf8(&source->declared))
        reading->encoding_settled = true;
    return !reading->encoding_settled ||
           decoder_open(&reading->decoder, &source->declared, reading->err);
}

/* A GeoPackage cannot leave its CRS out, so it names a stand-in, which GDAL takes for a real one
 * and hands on to the files that it converts. NULL for those too. */
static OGRSpatialReferenceH declared_crs(OGRLayerH layer)
{
    OGRSpatialReferenceH reference = OGR_L_GetSpatialRef(layer);
    const char *name = reference ? OSRGetName(reference) : NULL;
    return name && fnmatch("*undefined*srs", name, FNM_CASEFOLD) == 0 ? NULL : reference;
}

static bool finish(struct reading *reading)
{
    struct schema *schema = &reading->out->schema;
    if (*reading->guess.name)
        warn_of_guess(schema, &reading->guess);
    warn_of_flaws(schema, &reading->decoder);
    if (reading->linearised)
        warn_of_curves(schema);
    if (reading->bad_dates > 0)
        schema_warn(schema, "%" PRIu64 " cells of its date fields hold no valid date, and are null",
                    reading->bad_dates);
    if (!crs_from_ogr(declared_crs(reading->layer), &schema->crs, reading->err))
        return false;
    struct path unused;
    if (schema->crs.kind == CRS_NONE && source_file(reading->source, "prj", &unused))
        schema_warn(schema, "its .prj cannot be understood: name its CRS with pmlfs import --crs");
    if (schema->crs.kind == CRS_NONE && reading->source->names_crs && schema->geometry_types)
        schema_warn(schema,
                    "its geometries name different CRSs, or an unknown one, so it has none: "
                    "convert it with ogr2ogr -t_srs, or name one with pmlfs import --crs");
    bool is_shapefile = reading->source->format->kind == FORMAT_SHAPEFILE;
    return output_end_layer(reading->out, is_shapefile && reading->source->table_rows < 0,
                            reading->err);
}

bool layer_read(OGRLayerH layer, const char *name, struct source *source,
                struct complaints *complaints, struct output *out, struct error *err)
{
    int64_t count =
        OGR_L_TestCapability(layer, OLCFastFeatureCount) ? OGR_L_GetFeatureCount(layer, false) : 0;
    if (source->table_rows >= 0 && count != source->table_rows)
        return fail(err, EINVAL,
                    "its .shp has %" PRId64 " shapes and its .dbf %" PRId64 " rows, so they do not "
                    "belong together: copy all its files again",
                    count, source->table_rows);

    struct reading reading = {layer, name, source, complaints, out, err, .decoder = {0}};
    uint64_t expected = (uint64_t)MAX(count, 0);
    complaints->warnings = &out->schema;
    bool ok = xml_types_find(layer, source, &reading.parsed_as, err) &&
              choose_first_encoding(&reading) && send_features(&reading, expected);
    if (ok && needs_another_encoding(&reading))
        ok = settle_encoding(&reading) && send_features(&reading, expected);
    ok = ok && finish(&reading);
    decoder_close(&reading.decoder);
    array_free(&reading.parsed_as);
    return ok;
}
