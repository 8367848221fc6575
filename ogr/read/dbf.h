/* A shapefile's table. GDAL reads most columns; those that it would change are read here. */
#pragma once

#include "ogr/read/mapping.h"
#include "ogr/schema.h"

struct dbf_column {
    size_t offset, width;
    bool is_ours;
    enum field_type type; /* if it is */
};

/* Zeroed, it is no table. */
struct dbf {
    struct mapping file;
    size_t rows, header_size, row_size;
    ARRAY(struct dbf_column) columns;
};

bool dbf_open(const char *path, struct dbf *table, struct schema *notes, struct error *err);
void dbf_close(struct dbf *table);

/* NULL if the column is left to GDAL. */
static inline const struct dbf_column *dbf_own_column(const struct dbf *table, size_t index)
{
    bool is_ours = index < table->columns.count && table->columns.items[index].is_ours;
    return is_ours ? &table->columns.items[index] : NULL;
}

/* False if the cell holds something that is not of its type, and null was put for it. */
bool dbf_put_value(struct dbf *table, const struct dbf_column *column, size_t row,
                   struct buffer *values);
