/* Which files in the inbox make up the present version of a dataset, and whether it is ready.
 *
 * Nothing marks the start or the end of a copy, so versions are told apart by these rules:
 *
 *   1. Writing anew a file that the version already has begins the next version, unless the same
 *      command is still putting this one together.
 *   2. The next version takes along only files that the same command has brought and no import has
 *      used. So one version's .shp never meets another's .dbf.
 *   3. One exception: when a version came whole by one command, and a .prj or .cpg then comes by
 *      itself, it may as well be the start of the next. It serves both, with a warning.
 *
 * These functions only keep the books: they touch no file, and take no lock. */
#pragma once

#include "fs/mount/process.h"
#include "ogr/read/formats.h"

struct member {
    char *path; /* within the inbox */
    struct process by;
    unsigned writers;
    bool gone;      /* removed, or cut short: it counts for rule 1, and for nothing else */
    bool cut_short; /* gone that way, and not yet removed: the version cannot do without it */
    bool used;      /* an import has been tried with it */
    bool imported;  /* and succeeded */
    bool late;      /* it came by another command, after an import had been tried */
    bool borrowed;  /* from the last version, by rule 3 */
};

struct dataset {
    const struct format *format;
    char *key; /* the path of a file that is, or was, a member */
    ARRAY(struct member) members;
    struct process last_writer;
    size_t files_brought; /* by it */
    double touched;
    bool changed;        /* since the last import was tried, or was found to be impossible */
    bool importing;      /* nothing may change meanwhile */
    bool blocks_queries; /* that import's command has ended, so queries must wait for it */
};

struct dataset *dataset_new(const struct format *format, const char *path, struct error *err);
void dataset_free(struct dataset *dataset);

struct member *dataset_member(const struct dataset *dataset, const char *path);
/* NULL while it has none. */
const struct member *dataset_main(const struct dataset *dataset);
/* Whether it has more than a .prj or .cpg, which may be a shapefile's or a CSV's. */
bool dataset_has_substance(const struct dataset *dataset);
bool dataset_is_being_written(const struct dataset *dataset);
bool dataset_is_imported(const struct dataset *dataset);
bool dataset_has(const struct dataset *dataset, const char *extension);
/* Appends the files that it needs and lacks, for a message; false if there are none. */
bool dataset_put_missing(const struct dataset *dataset, struct buffer *out);

/* Rule 1. */
bool dataset_is_superseded_by(const struct dataset *dataset, const char *path, struct process by);
/* Rules 2 and 3. */
bool dataset_carries_over(const struct dataset *dataset, const struct member *member,
                          struct process by);
void dataset_remove(struct dataset *dataset, struct member *member);
struct member *dataset_admit(struct dataset *dataset, const char *path, struct process by,
                             struct error *err);

/* Whether the command that brought `member`, and is now closing `file`, has more to bring to it. */
bool dataset_expects_more(const struct dataset *dataset, const struct member *member,
                          const char *file);
/* Whether `closed` looks like the last file that its command will bring, so that the import should
 * happen now, while the command can still be told of a failure. `file` is its path, or that
 * of the file within it. */
bool dataset_is_finished_by(const struct dataset *dataset, const struct member *closed,
                            const char *file);
