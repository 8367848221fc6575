/* An open store: its disks, its current snapshot, and changes to it as transactions.
 *
 * A change is either a commit, which writes a new catalog, or a record in the log that the catalog
 * names. Changes take turns; readers never wait for them. */
#pragma once

#include "disks/log.h"
#include "fs/store/journal.h"
#include "fs/store/snapshot.h"
#include "index/edit/heuristic.h"

struct store_options {
    enum disk_access access;
    size_t memory;
    const char *const *reader_command; /* as in struct read_request */
    double reader_patience;
    enum heuristic heuristic;
    bool accepts_lost_edits; /* a damaged log is replayed as far as it goes, and no layer is doubted
                              */
};

struct store {
    struct store_options options;
    struct disk_set *set;
    struct path scratch; /* on disk 0; emptied whenever an owner opens the store */
    struct budget budget;
    struct journal journal;

    pthread_mutex_t commit_mutex;
    struct log log;
    uint64_t log_reach;    /* no tree of a higher serial has edits in the log */
    struct editor *editor; /* NULL unless the store is open for writing */

    pthread_mutex_t current_mutex;
    struct snapshot *current;
};

/* `crs` may be NULL. */
bool store_create(const char *directories, const char *crs, unsigned copies, struct error *err);
struct store *store_open(const char *directories, struct store_options options, struct error *err);
/* Merges what is in the log, if it can. Every snapshot must have been released. */
void store_close(struct store *store);

/* The caller releases it. */
struct snapshot *store_snapshot(struct store *store);

/* Lets `change` alter a copy of the current snapshot, and makes that durable and current. */
typedef bool snapshot_change(void *context, struct snapshot *next, struct error *err);
bool store_commit(struct store *store, snapshot_change *change, void *context, struct error *err);

/* These two are for callers that hold the commit mutex. The log goes with the first commit that
 * leaves no overlay; `new_log` then starts another. */
bool store_commit_in_turn(struct store *store, snapshot_change *change, void *context, bool new_log,
                          struct error *err);
/* Takes a snapshot that is durable. */
void store_publish(struct store *store, struct snapshot *next);

/* The catalog of a snapshot that needs no log. */
void store_encode_catalog(const struct snapshot *snapshot, struct buffer *out);
/* The catalog of the store as it is, log and all. */
void store_encode_current(const struct store *store, struct buffer *out);

/* A file with no name; -1 on failure. */
int store_scratch_file(const struct store *store, struct error *err);

/* Memory for an import or a merge: `size` to use, of which `granted` must be given back. */
struct workspace {
    size_t size, granted;
};

struct workspace store_take_workspace(struct store *store);
