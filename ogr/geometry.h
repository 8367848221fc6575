/* A geometry in memory, and its bytes in a record.
 *
 * Its structure is a list of parts in preorder, and its vertices are one sequence, kept in columns.
 * No bytes at all is the null geometry. Otherwise:
 *
 *   u8       1 if it has Z, plus 2 if it has M
 *   varints  each part: count * 16 + type
 *   columns  x, y, then z and m if it has them; none if there is no vertex
 *
 * Coordinates are nearly always short decimals. A column whose every value is digits / 10^scale,
 * to the last bit, is stored as those digits, which are small and print without a float formatter:
 *
 *   u8       scale + 16 * log2(width); or 15 for a raw column, which is just its doubles
 *   varint   the first vertex's digits, zigzag
 *   width bytes for each other vertex: the signed step from the one before
 *
 * x and y are always finite. */
#pragma once

#include "disks/base/cursor.h"
#include "ogr/box.h"
#include "ogr/number.h"

/* Numbered as in WKB, but for RING. */
enum part_type {
    PART_POINT = 1,
    PART_LINE,
    PART_POLYGON,
    PART_MULTIPOINT,
    PART_MULTILINE,
    PART_MULTIPOLYGON,
    PART_COLLECTION,
    PART_RING,
};

enum { GEOMETRY_DEPTH_MAX = 40, SCALE_RAW = 15 };
enum ordinate { X, Y, Z, M, ORDINATES };

struct part {
    enum part_type type;
    uint32_t count; /* of vertices in a point, line or ring; of parts directly within any other */
};

struct column {
    unsigned scale;
    ARRAY(int64_t) digits;        /* unless the scale is SCALE_RAW */
    ARRAY(double) values;         /* if it is, or after geometry_expand */
    struct decimal_series series; /* for printing; it serves one geometry after another */
};

/* Made to be used again and again: it keeps its memory until geometry_free. */
struct geometry {
    ARRAY(struct part) parts;
    size_t vertices;
    bool has_z, has_m, expanded;
    struct column columns[ORDINATES];
};

static inline bool part_has_vertices(enum part_type type)
{
    return type == PART_POINT || type == PART_LINE || type == PART_RING;
}

/* What a polygon or a multi-part geometry is made of. */
static inline enum part_type part_member_type(enum part_type type)
{
    return type == PART_POLYGON ? PART_RING : type - PART_MULTIPOINT + PART_POINT;
}

static inline bool geometry_has(const struct geometry *geometry, enum ordinate ordinate)
{
    return ordinate <= Y || (ordinate == Z ? geometry->has_z : geometry->has_m);
}

/* As GeoJSON and WKT spell it. */
const char *part_type_name(enum part_type type);

void geometry_free(struct geometry *geometry);

/* Building: reset, then add each part and fill in the values of its vertices. */
void geometry_reset(struct geometry *geometry, bool has_z, bool has_m);
bool geometry_add_part(struct geometry *geometry, enum part_type type, size_t count,
                       struct error *err);
/* Or add a part with a count of 0, and then its vertices one by one. */
bool geometry_add_vertex(struct geometry *geometry, const double ordinates[ORDINATES],
                         struct error *err);
/* Leaves out vertices whose x or y is not finite, keeping closed rings closed; returns how many. */
size_t geometry_drop_nonfinite(struct geometry *geometry);

/* Takes the values, and uses the digits as work space. */
void geometry_encode(struct geometry *geometry, struct buffer *out);
bool geometry_decode(struct slice bytes, struct geometry *geometry, struct error *err);
/* Makes `values` valid. Printing does without them. */
void geometry_expand(struct geometry *geometry);
/* Of an expanded geometry. */
struct box geometry_bounds(const struct geometry *geometry);
/* Whether the ring that starts at vertex `first` runs against RFC 7946 and Simple Features, which
 * have shells counterclockwise and holes clockwise. One whose area is lost in rounding does not,
 * so no ring is wrong both ways round. */
bool ring_winds_wrongly(struct geometry *geometry, size_t first, size_t count, bool is_shell);

/* Writes one finite coordinate, as the writers of number.h do. */
static inline __attribute__((always_inline)) char *
geometry_write_ordinate(char *out, struct geometry *geometry, enum ordinate ordinate, size_t vertex)
{
    struct column *column = &geometry->columns[ordinate];
    if (column->scale == SCALE_RAW)
        return number_write_double(out, column->values.items[vertex]);
    if (column->series.scale != column->scale)
        column->series = (struct decimal_series){.scale = column->scale};
    return decimal_series_write(&column->series, out, column->digits.items[vertex]);
}

/* The usual case, and a faster one: x and y alone, as decimals with the whole parts of the vertex
 * written before. It writes vertices `first`, `first + step` and so on, for as long as that lasts
 * and `*count` allows, and takes them off the count. Each has marks[0] between its two numbers, and
 * the rest of `marks`, of up to three, after them. */
static inline __attribute__((always_inline)) char *
geometry_write_neighbours(char *out, const struct geometry *geometry, size_t first, ptrdiff_t step,
                          size_t *count, const char *marks)
{
    /* Copies, or every byte written might have changed them. */
    const struct column *x = &geometry->columns[X], *y = &geometry->columns[Y];
    const struct decimal_series series[] = {x->series, y->series};
    const int64_t *east = x->digits.items, *north = y->digits.items;
    size_t left = *count;
    for (bool suits = series[X].scale == x->scale && series[Y].scale == y->scale; suits && left > 0;
         left--) {
        const int64_t digits[] = {east[first], north[first]};
        if (!decimal_series_serves(&series[X], digits[X]) ||
            !decimal_series_serves(&series[Y], digits[Y]))
            break;
        out = mempcpy(decimal_series_write_pair(series, out, digits, marks[0]), marks + 1,
                      strlen(marks + 1));
        first += (size_t)step;
    }
    *count = left;
    return out;
}
