#include "ogr/read/shapefile.h"
#include "ogr/read/mapping.h"

#include <endian.h>
#include <unistd.h>

enum {
    SHAPE_MAGIC = 9994,
    SHAPE_HEADER = 100,
    SHAPE_LENGTH_AT = 24,
    INDEX_ENTRY = 8,
};

static uint64_t big_endian_at(struct slice file, uint64_t offset)
{
    uint32_t value;
    memcpy(&value, file.data + offset, sizeof value);
    return be32toh(value);
}

/* A .shp and a .shx have the same header. Lengths and offsets count 16-bit words. */
static bool check_header(const char *extension, const struct mapping *mapping, struct error *err)
{
    struct slice file = mapping->bytes;
    if (file.size >= 4 && big_endian_at(file, 0) != SHAPE_MAGIC)
        return fail(err, EINVAL, "its .%s is not part of a shapefile: the header is wrong",
                    extension);
    return mapping_holds(mapping, SHAPE_HEADER, extension, err) &&
           mapping_holds(mapping, 2 * big_endian_at(file, SHAPE_LENGTH_AT), extension, err);
}

static bool entry_agrees(struct mapping *shapes, struct slice index, size_t entry)
{
    uint64_t offset = 2 * big_endian_at(index, SHAPE_HEADER + entry * INDEX_ENTRY);
    uint64_t length = big_endian_at(index, SHAPE_HEADER + entry * INDEX_ENTRY + 4);
    if (offset == 0 || length == 0) /* how some writers mark a null shape */
        return true;
    if (offset + INDEX_ENTRY > shapes->bytes.size)
        return false;
    mapping_reach(shapes, shapes->bytes.data + offset);
    /* Some writers count the record's header in one of the two. */
    uint64_t own = big_endian_at(shapes->bytes, offset + 4);
    return MAX(own, length) - MIN(own, length) <= 4;
}

/* GDAL believes a .shx, and would lose the shapes that a damaged one leaves out. */
static bool index_agrees(struct mapping *shapes, struct mapping *index, int64_t table_rows)
{
    size_t length = MAX(2 * big_endian_at(index->bytes, SHAPE_LENGTH_AT), (size_t)SHAPE_HEADER);
    size_t entries = (length - SHAPE_HEADER) / INDEX_ENTRY;
    if (index->bytes.size - length >= INDEX_ENTRY && (int64_t)entries != table_rows)
        return false;
    for (size_t i = 0; i < entries; i++) {
        mapping_reach(index, index->bytes.data + i * INDEX_ENTRY);
        if (!entry_agrees(shapes, index->bytes, i))
            return false;
    }
    return true;
}

bool shapefile_inspect(struct source *source, struct error *err)
{
    struct path index_path, table_path;
    bool has_index = source_file(source, "shx", &index_path),
         has_table = source_file(source, "dbf", &table_path);
    if (!has_index)
        schema_warn(&source->notes, "it has no .shx: its shapes were found by reading the .shp");
    if (!has_table)
        schema_warn(&source->notes,
                    "it has no .dbf, and so no attributes: copy the .dbf in to add them");

    struct mapping shapes = {0}, index = {0};
    bool ok = mapping_open(source->main.text, &shapes, err) && check_header("shp", &shapes, err) &&
              (!has_index ||
               (mapping_open(index_path.text, &index, err) && check_header("shx", &index, err))) &&
              (!has_table || dbf_open(table_path.text, &source->table, &source->notes, err));
    if (has_table)
        source->table_rows = (int64_t)source->table.rows;
    if (ok && has_index && !index_agrees(&shapes, &index, source->table_rows)) {
        schema_warn(&source->notes, "its .shx is damaged, or belongs to another .shp: its shapes "
                                    "were found by reading the .shp");
        unlink(index_path.text); /* only the staged link */
    }
    mapping_close(&shapes);
    mapping_close(&index);
    return ok;
}
