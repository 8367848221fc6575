#include "ogr/read/xml_types.h"

#include "ogr/convert.h"
#include "ogr/number.h"
#include "ogr/text.h"

#include <cpl_error.h>
#include <ctype.h>

struct doubt {
    int field;
    enum field_type if_empty;
    unsigned seen; /* a bit for each field_type */
};

/* An integer that a double would round. It takes a bit beside those of the types. */
enum { LONG_INTEGER = FIELD_TYPES };

static unsigned bit_of_value(struct slice text)
{
    const uint8_t *digits = text.data + (text.data[0] == '-');
    int64_t integer;
    if (slice_equal(text, slice_of("true")) || slice_equal(text, slice_of("false")))
        return 1 << FIELD_BOOLEAN;
    if (text.data[0] == '+' || (digits[0] == '0' && isdigit(digits[1])))
        return 1 << FIELD_STRING;
    if (number_parse_integer(text, &integer)) {
        if (integer > INT64_C(1) << 53 || integer < -(INT64_C(1) << 53))
            return 1 << LONG_INTEGER;
        return 1 << (integer == (int32_t)integer ? FIELD_INTEGER : FIELD_INTEGER64);
    }
    bool is_real = strpbrk((const char *)text.data, ".eE") && number_parse(text, &(double){0});
    return 1 << (is_real ? FIELD_REAL : FIELD_STRING);
}

static enum field_type conclude(const struct doubt *doubt)
{
    const unsigned small = 1 << FIELD_INTEGER, exact = small | 1 << FIELD_INTEGER64;
    if (doubt->seen == 0)
        return doubt->if_empty;
    if (doubt->seen == 1 << FIELD_BOOLEAN)
        return FIELD_BOOLEAN;
    if (!(doubt->seen & ~(exact | 1 << LONG_INTEGER)))
        return doubt->seen == small ? FIELD_INTEGER : FIELD_INTEGER64;
    return doubt->seen & ~(exact | 1 << FIELD_REAL) ? FIELD_STRING : FIELD_REAL;
}

bool xml_is_untyped_gml(const struct source *source)
{
    return source_is(source, "gml") && !source_file(source, "xsd", &(struct path){0});
}

/* The fields that a format itself defines are never in doubt, so a plain file is read only once. */
static bool is_doubtful(OGRFieldDefnH field, const struct source *source)
{
    static const char of_kml[] = "tessellate extrude visibility drawOrder kml_tessellate "
                                 "kml_extrude kml_visibility kml_drawOrder";
    static const char of_gpx[] = "ele magvar geoidheight sat hdop vdop pdop ageofdgpsdata dgpsid "
                                 "course speed number route_fid route_point_id track_fid "
                                 "track_seg_id track_seg_point_id";
    const char *name = OGR_Fld_GetNameRef(field);
    enum field_type type = convert_field_type(field);
    if (source_is(source, "kml"))
        return type == FIELD_INTEGER && !words_contain(of_kml, name);
    if (source_is(source, "gpx"))
        return (type == FIELD_INTEGER || type == FIELD_REAL) && !words_contain(of_gpx, name);
    return type == FIELD_STRING && xml_is_untyped_gml(source) && !words_contain("gml_id fid", name);
}

static bool turn_to_text(OGRFieldDefnH field)
{
    CPLPushErrorHandler(CPLQuietErrorHandler); /* a driver may forbid it */
    OGR_Fld_SetType(field, OFTString);
    CPLPopErrorHandler();
    return OGR_Fld_GetType(field) == OFTString;
}

bool xml_types_find(OGRLayerH layer, const struct source *source, xml_types *types,
                    struct error *err)
{
    if (source->format->kind != FORMAT_XML)
        return true;
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
    ARRAY(struct doubt) doubts = {0};
    bool ok = true;
    for (int i = 0; ok && i < OGR_FD_GetFieldCount(definition); i++) {
        OGRFieldDefnH field = OGR_FD_GetFieldDefn(definition, i);
        struct doubt doubt = {i, convert_field_type(field), 0};
        ok = array_push(types, FIELD_STRING) &&
             (!is_doubtful(field, source) || !turn_to_text(field) || array_push(&doubts, doubt));
    }
    OGR_L_ResetReading(layer);
    for (OGRFeatureH feature; ok && doubts.count && (feature = OGR_L_GetNextFeature(layer));) {
        array_each (doubt, &doubts) {
            struct slice text = text_trim(slice_of(OGR_F_GetFieldAsString(feature, doubt->field)));
            doubt->seen |= text.size > 0 ? bit_of_value(text) : 0;
        }
        OGR_F_Destroy(feature);
    }
    array_each (doubt, &doubts)
        types->items[doubt->field] = conclude(doubt);
    array_free(&doubts);
    return ok || fail_memory(err);
}

void xml_put_value(const char *text, enum field_type type, struct buffer *values)
{
    struct slice trimmed = text_trim(slice_of(text));
    int64_t integer;
    double real;
    if (type == FIELD_BOOLEAN && trimmed.size > 0)
        record_put_boolean(values, trimmed.data[0] == 't');
    else if (type == FIELD_REAL && number_parse(trimmed, &real))
        record_put_real(values, real);
    else if (number_parse_integer(trimmed, &integer))
        record_put_integer(values, integer);
    else
        record_put_null(values);
}
