/* One dataset inside the reader, staged in a directory of its own: links to its files, under one
 * stem and with extensions in lower case. So a driver sees this dataset's files, and no others. */
#pragma once

#include "ogr/read/dbf.h"
#include "ogr/read/encoding.h"
#include "ogr/read/formats.h"
#include "ogr/read/output.h"

/* The errno of a dataset that is sound, but holds nothing spatial. */
enum { NOTHING_SPATIAL = ENODATA };

struct source {
    const struct format *format;
    struct path directory;
    struct path main;
    const char *label; /* tells it from the others in an archive; else empty */

    struct encoding declared; /* by the user or the dataset: it is believed */
    struct encoding likely;   /* used, without a warning, for text that is not UTF-8 */
    struct schema notes;      /* only its warnings, which go to each layer */
    bool names_crs;           /* a GML file does, with srsName */
    struct dbf table;
    int64_t table_rows; /* of a .dbf, or -1 */
};

/* `files` has the main file first. `encoding` is the user's, or empty. */
bool source_stage(struct source *source, const string_array *files, const char *scratch,
                  const struct encoding *encoding, struct error *err);
void source_free(struct source *source);

/* The path of the dataset's file with this extension; false if it has none. */
bool source_file(const struct source *source, const char *extension, struct path *path);
/* Starts a layer, with the source's warnings. `layer` is empty for a dataset's only one. */
bool source_begin_layer(const struct source *source, struct output *out, const char *layer,
                        uint64_t expected, struct error *err);

/* Whether the main file has this extension, given in lower case. */
bool source_is(const struct source *source, const char *extension);

/* Only in the staging directory: mappings of the old main file stay valid. */
bool source_replace_main(const struct source *source, const struct slice *parts, size_t count,
                         struct error *err);
/* For a format that is one text: makes the main file UTF-8, from whatever it was saved in. */
bool source_recode_main(struct source *source, struct error *err);

void warn_of_guess(struct schema *schema, const struct encoding *guess);
void warn_of_curves(struct schema *schema);
void warn_of_flaws(struct schema *schema, const struct decoder *decoder);
