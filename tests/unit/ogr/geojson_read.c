#include "ogr/geojson_read.h"

#include "ogr/geojson.h"
#include "tests/unit/ogr/fixture.h"

#define FEATURE(properties) "{\"type\":\"Feature\",\"properties\":" properties "}"
#define NAMED_CRS(name) "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":\"" name "\"}}"

/* A line for each feature: the text of its values, with a '|' after each. */
static bool list_values(void *out, struct box bounds, struct slice bytes, struct error *err)
{
    for (struct record record = record_open(bytes); cursor_left(&record.values) > 0;) {
        buffer_put_slice(out, record_next_value(&record).text);
        buffer_put_byte(out, '|');
    }
    buffer_put_byte(out, '\n');
    return true;
}

static bool reads_as(const char *text, struct schema *schema, const char *expected)
{
    struct buffer values = {0};
    bool ok = geojson_read(slice_of(text), schema, &(struct geojson_sink){list_values, &values},
                           &(bool){false}, &problem);
    if (ok)
        REQUIRE_TEXT(buffer_slice(&values), expected);
    buffer_free(&values);
    return ok;
}

static struct schema schema_of(enum field_type type)
{
    struct schema schema = SCHEMA_EMPTY;
    SUCCEEDS(schema_add_field(&schema, "v", type, &problem));
    return schema;
}

/* RFC 7946, section 6.1: such members are foreign, and mean nothing. */
TEST(geojson_read, passes_over_members_of_the_other_type)
{
    const char *const texts[] = {
        "{\"type\":\"FeatureCollection\",\"properties\":{\"title\":\"x\",\"v\":\"x\"},"
        "\"features\":[" FEATURE("{\"v\":1}") "]}",
        "{\"features\":[" FEATURE("{\"v\":1}") "],\"properties\":{\"title\":\"x\"},"
                                               "\"geometry\":7,\"type\":\"FeatureCollection\"}",
        "{\"properties\":{\"v\":1},\"features\":[" FEATURE("{\"v\":2}") "],\"type\":\"Feature\"}",
        "{\"type\":\"Feature\",\"properties\":{\"v\":1},\"features\":[\"pool\"]}"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct schema schema = schema_of(FIELD_INTEGER);
        SUCCEEDS(reads_as(texts[i], &schema, "1|\n"));
        REQUIRE(schema.fields.count == 1);
        schema_free(&schema);
    }
}

TEST(geojson_read, keeps_integers_that_no_double_holds)
{
    struct schema schema = schema_of(FIELD_INTEGER64);
    SUCCEEDS(reads_as(FEATURE("{\"v\":0.5}") FEATURE("{\"v\":9007199254740993}")
                          FEATURE("{\"v\":-9223372036854775807}") FEATURE("{\"v\":7}"),
                      &schema, "0.5|\n9007199254740993|\n-9223372036854775807|\n7.0|\n"));
    REQUIRE(schema.fields.items[0].type == FIELD_REAL);
    schema_free(&schema);
}

/* That is how an imported NaN is shown. */
TEST(geojson_read, takes_null_in_a_list_of_reals)
{
    struct schema reals = schema_of(FIELD_REAL_LIST), integers = schema_of(FIELD_INTEGER_LIST);
    SUCCEEDS(reads_as(FEATURE("{\"v\":[null,1.5,null]}"), &reals, "[null,1.5,null]|\n"));
    FAILS(reads_as(FEATURE("{\"v\":[null,\"a\"]}"), &reals, ""), EINVAL, "does not fit");
    FAILS(reads_as(FEATURE("{\"v\":{\"a\":null}}"), &reals, ""), EINVAL, "does not fit");
    FAILS(reads_as(FEATURE("{\"v\":[1,null]}"), &integers, ""), EINVAL, "does not fit");
    schema_free(&reals);
    schema_free(&integers);
}

TEST(geojson_read, refuses_a_name_that_would_be_cut_short)
{
    struct schema schema = schema_of(FIELD_INTEGER);
    FAILS(reads_as(FEATURE("{\"v\":1,\"v\\u0000w\":2}"), &schema, ""), EINVAL, "NUL");
    schema_free(&schema);
}

TEST(geojson_read, refuses_another_crs_where_the_layer_has_no_code)
{
    struct schema schema = SCHEMA_EMPTY;
    struct buffer own = {0};
    schema.crs = crs_named("+proj=laea +lat_0=12 +lon_0=34 +ellps=GRS80");
    FAILS(
        reads_as("{\"type\":\"Feature\"," NAMED_CRS("urn:ogc:def:crs:EPSG::3857") "}", &schema, ""),
        EINVAL, "not the layer's");
    FAILS(reads_as("{\"type\":\"Feature\"," NAMED_CRS("urn:ogc:def:crs:OGC:1.3:CRS84") "}", &schema,
                   ""),
          EINVAL, "not the layer's");
    geojson_put_collection_start(&own, &schema.crs);
    buffer_puts(&own, FEATURE("null") "]}");
    SUCCEEDS(reads_as(buffer_string(&own), &schema, "\n"));
    buffer_free(&own);
    schema_free(&schema);
}

static bool ring_is_wrong(const double *x, const double *y, const char *order)
{
    struct buffer text = {0};
    buffer_puts(&text, "{\"type\":\"Polygon\",\"coordinates\":[[");
    for (const char *at = order; *at; at++)
        buffer_printf(&text, "[%.17g,%.17g]%s", x[*at - '0'], y[*at - '0'], at[1] ? "," : "]]}");
    struct cursor in = cursor_over(buffer_slice(&text));
    struct geometry geometry = {0};
    SUCCEEDS(geojson_take_geometry(&in, &geometry, &problem));
    bool wrong = ring_winds_wrongly(&geometry, 0, geometry.vertices, true);
    geometry_free(&geometry);
    buffer_free(&text);
    return wrong;
}

/* Or else it would be turned again each time that it was written and read back. */
TEST(geojson_read, no_sliver_winds_wrongly_both_ways)
{
    for (int trial = 0; trial < 2000; trial++) {
        double x[5], y[5], slope = any_between(-3, 3);
        for (int i = 0; i < 5; i++) {
            x[i] = any_between(10 * i, 10 * i + 9);
            y[i] = slope * x[i];
        }
        REQUIRE(!ring_is_wrong(x, y, "012340") || !ring_is_wrong(x, y, "043210"));
        REQUIRE(!ring_is_wrong(x, y, "01234") || !ring_is_wrong(x, y, "43210")); /* left open */
        y[2] += 1e-9; /* above the line, which makes the first order clockwise */
        REQUIRE(ring_is_wrong(x, y, "012340") && !ring_is_wrong(x, y, "043210"));
    }
}
