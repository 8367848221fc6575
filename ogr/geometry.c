#include "ogr/geometry.h"

#include "ogr/number.h"

#include <float.h>

enum { HAS_Z = 1, HAS_M = 2, TYPE_BITS = 4, SCALE_BITS = 4 };

const char *part_type_name(enum part_type type)
{
    static const char *const names[] = {
        "",           "Point",           "LineString",   "Polygon",
        "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection",
        "LinearRing"};
    return names[type];
}

void geometry_free(struct geometry *geometry)
{
    array_free(&geometry->parts);
    for (enum ordinate o = X; o < ORDINATES; o++) {
        array_free(&geometry->columns[o].digits);
        array_free(&geometry->columns[o].values);
    }
}

void geometry_reset(struct geometry *geometry, bool has_z, bool has_m)
{
    geometry->parts.count = geometry->vertices = 0;
    geometry->has_z = has_z;
    geometry->has_m = has_m;
    geometry->expanded = true;
    for (enum ordinate o = X; o < ORDINATES; o++)
        geometry->columns[o].scale = SCALE_RAW;
}

static bool reserve_column(struct column *column, size_t vertices)
{
    return array_reserve(&column->values, vertices) && array_reserve(&column->digits, vertices);
}

bool geometry_add_part(struct geometry *geometry, enum part_type type, size_t count,
                       struct error *err)
{
    if (!array_push(&geometry->parts, ((struct part){type, (uint32_t)count})))
        return fail_memory(err);
    geometry->vertices += part_has_vertices(type) ? count : 0;
    for (enum ordinate o = X; o < ORDINATES; o++)
        if (geometry_has(geometry, o) && !reserve_column(&geometry->columns[o], geometry->vertices))
            return fail_memory(err);
    return true;
}

bool geometry_add_vertex(struct geometry *geometry, const double ordinates[ORDINATES],
                         struct error *err)
{
    for (enum ordinate o = X; o < ORDINATES; o++) {
        if (!geometry_has(geometry, o))
            continue;
        if (!reserve_column(&geometry->columns[o], geometry->vertices + 1))
            return fail_memory(err);
        geometry->columns[o].values.items[geometry->vertices] = ordinates[o];
    }
    geometry->vertices++;
    array_last(&geometry->parts)->count++;
    return true;
}

static bool is_finite_vertex(const struct geometry *geometry, size_t i)
{
    return isfinite(geometry->columns[X].values.items[i]) &&
           isfinite(geometry->columns[Y].values.items[i]);
}

static void copy_vertex(struct geometry *geometry, size_t to, size_t from)
{
    for (enum ordinate o = X; o < ORDINATES; o++)
        if (geometry_has(geometry, o))
            geometry->columns[o].values.items[to] = geometry->columns[o].values.items[from];
}

size_t geometry_drop_nonfinite(struct geometry *geometry)
{
    size_t read = 0, kept = 0, dropped = 0;
    array_each (part, &geometry->parts) {
        if (!part_has_vertices(part->type) || part->count == 0)
            continue;
        size_t first = kept, end = read + part->count;
        bool loses_its_ends = part->type == PART_RING && !is_finite_vertex(geometry, end - 1);
        for (; read < end; read++) {
            if (!is_finite_vertex(geometry, read))
                dropped++;
            else if (kept++ != read)
                copy_vertex(geometry, kept - 1, read);
        }
        if (loses_its_ends && kept > first)
            copy_vertex(geometry, kept++, first);
        part->count = (uint32_t)(kept - first);
    }
    geometry->vertices = kept;
    return dropped;
}

static double value_of(int64_t digits, unsigned scale)
{
    /* Both are exact, so the quotient is rounded once, just as the decimal is when it is parsed. */
    return (double)digits / (double)(int64_t)POWERS_OF_TEN[scale];
}

static bool digits_of(double value, unsigned scale, int64_t *digits)
{
    double scaled = value * (double)(int64_t)POWERS_OF_TEN[scale];
    if (!(fabs(scaled) < (double)(int64_t)POWERS_OF_TEN[DECIMAL_DIGITS_MAX]))
        return false;
    *digits = (int64_t)(scaled + copysign(0.5, scaled));
    return value_of(*digits, scale) == value && (*digits != 0 || !signbit(value));
}

/* Finds the least scale that holds every value, and fills in the digits. */
static unsigned find_scale(struct column *column, size_t vertices)
{
    unsigned scale = 0;
    for (size_t i = 0, agreeing = 0; agreeing < vertices;
         i = i + 1 < vertices ? i + 1 : 0, agreeing++) {
        for (; !digits_of(column->values.items[i], scale, &column->digits.items[i]); agreeing = 0)
            if (++scale == SCALE_RAW)
                return SCALE_RAW;
    }
    return scale;
}

static unsigned step_width_log(const int64_t *digits, size_t vertices)
{
    uint64_t magnitudes = 0;
    for (size_t i = 1; i < vertices; i++) {
        int64_t step = digits[i] - digits[i - 1];
        magnitudes |= (uint64_t)(step ^ (step >> 63));
    }
    return (unsigned)(magnitudes > INT8_MAX) + (magnitudes > INT16_MAX) + (magnitudes > INT32_MAX);
}

static void encode_column(struct column *column, size_t vertices, struct buffer *out)
{
    unsigned scale = find_scale(column, vertices);
    if (scale == SCALE_RAW) {
        buffer_put_byte(out, SCALE_RAW);
        buffer_put(out, column->values.items, vertices * sizeof(double));
        return;
    }
    const int64_t *digits = column->digits.items;
    unsigned width_log = step_width_log(digits, vertices);
    buffer_put_byte(out, scale | width_log << SCALE_BITS);
    buffer_put_signed(out, digits[0]);
    char *at = buffer_room(out, (vertices << width_log) + sizeof(int64_t));
    if (!at)
        return;
    for (size_t i = 1; i < vertices; i++, at += 1 << width_log)
        memcpy(at, &(int64_t){digits[i] - digits[i - 1]}, sizeof(int64_t));
    buffer_advance_to(out, at);
}

void geometry_encode(struct geometry *geometry, struct buffer *out)
{
    if (geometry->parts.count == 0)
        return;
    buffer_put_byte(out, (geometry->has_z ? HAS_Z : 0) | (geometry->has_m ? HAS_M : 0));
    array_each (part, &geometry->parts)
        buffer_put_varint(out, (uint64_t)part->count << TYPE_BITS | part->type);
    for (enum ordinate o = X; o < ORDINATES && geometry->vertices > 0; o++)
        if (geometry_has(geometry, o))
            encode_column(&geometry->columns[o], geometry->vertices, out);
}

static bool may_hold(enum part_type parent, uint64_t child)
{
    if (parent == PART_COLLECTION)
        return child >= PART_POINT && child <= PART_COLLECTION;
    return child == part_member_type(parent);
}

/* False only when memory is short; malformed bytes fail the cursor. */
static bool decode_part(struct cursor *in, enum part_type parent, unsigned depth,
                        struct geometry *geometry)
{
    uint64_t word = cursor_varint(in), type = word & ((1 << TYPE_BITS) - 1),
             count = word >> TYPE_BITS;
    if (!may_hold(parent, type) || depth > GEOMETRY_DEPTH_MAX ||
        count > (type == PART_POINT ? 1 : MIN(cursor_left(in), UINT32_MAX))) {
        cursor_fail(in);
        return true;
    }
    struct part part = {(enum part_type)type, (uint32_t)count};
    if (!array_push(&geometry->parts, part))
        return false;
    if (part_has_vertices(part.type))
        geometry->vertices += count;
    for (size_t i = 0; !part_has_vertices(part.type) && !in->failed && i < count; i++)
        if (!decode_part(in, part.type, depth + 1, geometry))
            return false;
    return true;
}

/* Inlined once for each width, which makes the load a single instruction. */
static inline __attribute__((always_inline)) void sum_steps(int64_t *digits, size_t vertices,
                                                            const uint8_t *steps, size_t width)
{
    uint64_t sum = (uint64_t)digits[0];
    for (size_t i = 1; i < vertices; i++, steps += width) {
        uint64_t step = 0;
        memcpy(&step, steps, width);
        sum += (uint64_t)((int64_t)(step << (64 - 8 * width)) >> (64 - 8 * width));
        digits[i] = (int64_t)sum;
    }
}

static void decode_column(struct cursor *in, size_t vertices, struct column *column)
{
    uint8_t header = cursor_byte(in);
    column->scale = header & ((1 << SCALE_BITS) - 1);
    if (column->scale == SCALE_RAW) {
        cursor_copy(in, column->values.items, vertices * sizeof(double));
        return;
    }
    int64_t *digits = column->digits.items;
    size_t width = (size_t)1 << (header >> SCALE_BITS & 3);
    digits[0] = cursor_signed(in);
    const uint8_t *steps = cursor_take(in, (vertices - 1) * width).data;
    if (in->failed)
        return;
    if (width == 1)
        sum_steps(digits, vertices, steps, 1);
    else if (width == 2)
        sum_steps(digits, vertices, steps, 2);
    else if (width == 4)
        sum_steps(digits, vertices, steps, 4);
    else
        sum_steps(digits, vertices, steps, 8);
}

static bool is_finite_column(const struct column *column, size_t vertices)
{
    bool finite = true;
    for (size_t i = 0; column->scale == SCALE_RAW && i < vertices; i++)
        finite &= isfinite(column->values.items[i]) != 0;
    return finite;
}

bool geometry_decode(struct slice bytes, struct geometry *geometry, struct error *err)
{
    struct cursor in = cursor_over(bytes);
    uint8_t flags = cursor_byte(&in);
    geometry_reset(geometry, flags & HAS_Z, flags & HAS_M);
    if (bytes.size == 0)
        return true;
    geometry->expanded = false;
    if (!decode_part(&in, PART_COLLECTION, 0, geometry))
        return fail_memory(err);
    if (geometry->vertices > cursor_left(&in))
        cursor_fail(&in);
    for (enum ordinate o = X; o < ORDINATES && geometry->vertices > 0 && !in.failed; o++) {
        if (!geometry_has(geometry, o))
            continue;
        if (!reserve_column(&geometry->columns[o], geometry->vertices))
            return fail_memory(err);
        decode_column(&in, geometry->vertices, &geometry->columns[o]);
        if (o <= Y && !is_finite_column(&geometry->columns[o], geometry->vertices))
            cursor_fail(&in);
    }
    return cursor_done(&in) || fail(err, EIO, "a stored geometry is malformed");
}

void geometry_expand(struct geometry *geometry)
{
    for (enum ordinate o = X; o < ORDINATES && !geometry->expanded; o++) {
        struct column *column = &geometry->columns[o];
        for (size_t i = 0; column->scale != SCALE_RAW && i < geometry->vertices; i++)
            column->values.items[i] = value_of(column->digits.items[i], column->scale);
    }
    geometry->expanded = true;
}

struct box geometry_bounds(const struct geometry *geometry)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < geometry->vertices; i++)
        box = box_including(box, geometry->columns[X].values.items[i],
                            geometry->columns[Y].values.items[i]);
    return box;
}

bool ring_winds_wrongly(struct geometry *geometry, size_t first, size_t count, bool is_shell)
{
    geometry_expand(geometry);
    const double *x = geometry->columns[X].values.items, *y = geometry->columns[Y].values.items;
    double area = 0; /* twice over, and positive for counterclockwise */
    double magnitude = 0;
    for (size_t i = first + 2; i < first + count; i++) {
        double left = (x[i - 1] - x[first]) * (y[i] - y[first]);
        double right = (x[i] - x[first]) * (y[i - 1] - y[first]);
        area += left - right;
        magnitude += fabs(left) + fabs(right);
    }
    double rounding = magnitude * (double)(count + 4) * DBL_EPSILON + DBL_MIN;
    return (is_shell ? -area : area) > rounding;
}
