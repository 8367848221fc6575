/* Appended GeoJSON. What is accepted must be written as JSON that json-c takes too, and that reads
 * back, with the same fields, to the same text. */
#include "tests/fuzz/fuzz.h"

#include "ogr/geojson_read.h"
#include "ogr/json.h"

#include <ctype.h>
#include <json.h>

static void seed(const struct fixture *fixture, seed_array *seeds)
{
    for (const char *const *feature = FEATURES; *feature; feature++)
        buffer_puts(seed_new(seeds), *feature);
    buffer_printf(seed_new(seeds), "\xef\xbb\xbf\x1e%s\r\n%s", FEATURES[0], FEATURES[1]);
    buffer_printf(seed_new(seeds),
                  "{\"bbox\":[0,0,9,9],\"features\":[%s,%s],\"type\":\"FeatureCollection\"}",
                  FEATURES[2], FEATURES[0]);
    buffer_printf(seed_new(seeds), "%s\n%s", FEATURES[0],
                  "{\"type\":\"Feature\",\"properties\":{\"n\":-900719925474199254740993}}");
}

static bool keep_record(void *records, struct box bounds, struct slice record, struct error *err)
{
    buffer_put_value(records, bounds);
    buffer_put_sized(records, record);
    return true;
}

static void require_json(struct slice line)
{
    struct json_tokener *tokener = json_tokener_new_ex(2 * JSON_NESTING_MAX);
    struct json_object *parsed =
        json_tokener_parse_ex(tokener, (const char *)line.data, (int)line.size);
    require(parsed && json_tokener_get_parse_end(tokener) == line.size);
    json_object_put(parsed);
    json_tokener_free(tokener);
}

static void put_features(struct slice records, const struct schema *schema, struct buffer *out)
{
    struct error err;
    struct geojson_template template = {0};
    struct geometry geometry = {0};
    require(geojson_template_make(&template, "a", schema, &err));
    for (struct cursor in = cursor_over(records); cursor_left(&in) > 0;) {
        struct box bounds;
        cursor_value(&in, bounds);
        struct record record = record_open(cursor_sized(&in));
        size_t start = out->size;
        require(geometry_decode(record.geometry, &geometry, &err));
        struct feature feature = {&(struct table){.template = &template}, 0, record,
                                  .geometry = &geometry};
        geojson_put_feature(out, &feature);
        require(cursor_done(&feature.record.values));
        require_json((struct slice){out->data + start, out->size - start});
        geometry_expand(&geometry);
        struct box own = geometry_bounds(&geometry);
        require(box_covers(own, bounds) && box_covers(bounds, own));
    }
    geometry_free(&geometry);
    geojson_template_free(&template);
}

static bool rewrite(struct slice text, struct schema *schema, struct buffer *out)
{
    struct error err = {0};
    struct buffer records = {0};
    bool ok =
        geojson_read(text, schema, &(struct geojson_sink){keep_record, &records}, &(bool){0}, &err);
    require(ok || (err.code != 0 && err.text[0] != '\0'));
    if (ok)
        put_features(buffer_slice(&records), schema, out);
    buffer_free(&records);
    return ok;
}

/* An integer that was stored before its field widened to Real gains ".0" when it is read again. */
static bool same_but_for_widening(struct slice before, struct slice after)
{
    size_t i = 0, j = 0;
    while (i < before.size && j < after.size) {
        if (before.data[i] != after.data[j] && i > 0 && isdigit(before.data[i - 1]) &&
            strchr(",}", before.data[i]) && after.size - j > 2 && !memcmp(after.data + j, ".0", 2))
            j += 2;
        if (before.data[i++] != after.data[j++])
            return false;
    }
    return i == before.size && j == after.size;
}

static void round_trip(struct slice input, const struct schema *fields)
{
    struct schema schema = SCHEMA_EMPTY;
    struct buffer first = {0}, second = {0}, third = {0};
    require(schema_copy(&schema, fields, &(struct error){0}));
    if (rewrite(input, &schema, &first)) {
        require(rewrite(buffer_slice(&first), &schema, &second));
        bool same = same_but_for_widening(buffer_slice(&first), buffer_slice(&second));
        if (!same)
            fprintf(stderr, "%s\n%s\n", buffer_string(&first), buffer_string(&second));
        require(same && rewrite(buffer_slice(&second), &schema, &third));
        require(slice_equal(buffer_slice(&second), buffer_slice(&third)));
    }
    buffer_free(&first);
    buffer_free(&second);
    buffer_free(&third);
    schema_free(&schema);
}

static void run(const struct fixture *fixture, struct slice input)
{
    round_trip(input, &SCHEMA_EMPTY);
    round_trip(input, &snapshot_find(fixture->snapshot, "a")->schema);
}

const struct fuzz_target GEOJSON_TARGET = {"geojson", seed, run};
