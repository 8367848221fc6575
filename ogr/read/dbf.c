#include "ogr/read/dbf.h"

#include "ogr/number.h"
#include "ogr/read/date.h"
#include "ogr/record.h"
#include "ogr/text.h"

#include <ctype.h>

enum { FIELDS_END = 0x0d, DIGITS_SURE_TO_FIT = 18 };

struct __attribute__((packed)) header {
    uint8_t version, date[3];
    uint32_t rows;
    uint16_t header_size, row_size;
    uint8_t unused[20];
};

struct descriptor {
    char name[11], letter;
    uint8_t address[4], width, decimals, unused[14];
};

static struct slice raw_cell(struct dbf *table, const struct dbf_column *column, size_t row)
{
    const uint8_t *start = table->file.bytes.data + table->header_size + row * table->row_size;
    mapping_reach(&table->file, start);
    return (struct slice){start + column->offset, column->width};
}

/* Empty for null, which writers also spell with stars or NULs. */
static struct slice cell_text(struct slice raw)
{
    struct slice text = text_trim((struct slice){raw.data, strnlen((char *)raw.data, raw.size)});
    return text.size > 0 && text.data[0] == '*' ? slice_of("") : text;
}

static bool is_whole_number(struct slice text)
{
    for (size_t i = 0; i < text.size; i++)
        if (!isdigit(text.data[i]) && (i > 0 || text.data[i] != '-'))
            return false;
    return true;
}

/* GDAL makes these Real, which rounds long ids. */
static enum field_type type_of_wide_integers(struct dbf *table, const struct dbf_column *column)
{
    enum field_type type = FIELD_INTEGER64;
    for (size_t row = 0; row < table->rows; row++) {
        struct slice text = cell_text(raw_cell(table, column, row));
        if (text.size == 0 || number_parse_integer(text, &(int64_t){0}))
            continue;
        if (!is_whole_number(text))
            return FIELD_REAL;
        type = FIELD_STRING;
    }
    return type;
}

static void claim(struct dbf_column *column, enum field_type type)
{
    column->is_ours = true;
    column->type = type;
}

static void choose_reader(struct dbf *table, const struct descriptor *field,
                          struct dbf_column *column)
{
    if (field->letter == 'L')
        claim(column, FIELD_BOOLEAN);
    else if (field->letter == 'D')
        claim(column, FIELD_DATE);
    else if (field->letter == 'N' && field->decimals == 0 && field->width > DIGITS_SURE_TO_FIT) {
        column->type = type_of_wide_integers(table, column);
        column->is_ours = column->type != FIELD_REAL;
    }
}

static bool describe_columns(struct dbf *table, struct schema *notes, struct error *err)
{
    size_t offset = 1; /* after the mark of a deleted row */
    for (size_t at = sizeof(struct header); at + sizeof(struct descriptor) <= table->header_size &&
                                            table->file.bytes.data[at] != FIELDS_END;
         at += sizeof(struct descriptor)) {
        const struct descriptor *field = (const void *)(table->file.bytes.data + at);
        struct dbf_column column = {.offset = offset, .width = field->width};
        offset += field->width;
        if (offset <= table->row_size)
            choose_reader(table, field, &column);
        if (field->letter > ' ' && field->letter <= 'Z' && !strchr("CNFLD", field->letter))
            schema_warn(notes,
                        "field %zu of its .dbf has the type %c, which shapefiles do not have: its "
                        "bytes are taken for text",
                        table->columns.count + 1, field->letter);
        if (!array_push(&table->columns, column))
            return fail_memory(err);
    }
    return true;
}

bool dbf_open(const char *path, struct dbf *table, struct schema *notes, struct error *err)
{
    struct header header;
    if (!mapping_open(path, &table->file, err) ||
        !mapping_holds(&table->file, sizeof header, "dbf", err))
        return false;
    memcpy(&header, table->file.bytes.data, sizeof header);
    if (header.header_size < sizeof header || header.row_size == 0)
        return fail(err, EINVAL, "its .dbf is not a dBASE table: the header is wrong");
    table->rows = header.rows;
    table->header_size = header.header_size;
    table->row_size = header.row_size;
    return mapping_holds(&table->file, table->header_size + table->rows * table->row_size, "dbf",
                         err) &&
           describe_columns(table, notes, err);
}

void dbf_close(struct dbf *table)
{
    mapping_close(&table->file);
    array_free(&table->columns);
}

/* GDAL makes a date of anything, such as 0000-20-20 of 2020-01-31. */
static bool put_date(struct slice text, struct buffer *values)
{
    char iso[ISO_DATE_SIZE];
    if (date_parse(text, "YYYYMMDD", iso) || date_parse(text, "YYYY-MM-DD", iso) ||
        date_parse(text, "YYYY/MM/DD", iso) || date_parse(text, "MM/DD/YYYY", iso)) {
        record_put_value(values, (struct value){VALUE_PLAIN, slice_of(iso)});
        return true;
    }
    record_put_null(values);
    return slice_equal(text, slice_of("00000000")) || slice_equal(text, slice_of("0"));
}

bool dbf_put_value(struct dbf *table, const struct dbf_column *column, size_t row,
                   struct buffer *values)
{
    struct slice text = row < table->rows ? cell_text(raw_cell(table, column, row)) : slice_of("");
    int64_t integer;
    if (text.size > 0 && column->type == FIELD_DATE)
        return put_date(text, values);
    if (text.size > 0 && column->type == FIELD_STRING)
        record_put_text(values, text);
    else if (column->type == FIELD_INTEGER64 && number_parse_integer(text, &integer))
        record_put_integer(values, integer);
    else if (text.size > 0 && column->type == FIELD_BOOLEAN && strchr("TtYyFfNn10", text.data[0]))
        record_put_boolean(values, strchr("TtYy1", text.data[0]));
    else
        record_put_null(values);
    return true;
}
