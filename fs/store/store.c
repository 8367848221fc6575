#include "fs/store/store.h"
#include "fs/store/editor.h"
#include "fs/store/logged.h"

/* The rest of `memory` is for the program itself, and for what each request needs while it runs. */
static size_t shared_part_of(size_t memory)
{
    return memory - MIN(memory / 2, 72 * MIB);
}

static void encode_catalog(const struct snapshot *snapshot, const struct log *log,
                           uint64_t log_reach, struct buffer *out)
{
    snapshot_encode(snapshot, out);
    log_encode(log, out);
    buffer_put_varint(out, log->writable ? UINT64_MAX : log_reach);
}

void store_encode_catalog(const struct snapshot *snapshot, struct buffer *out)
{
    encode_catalog(snapshot, &(struct log){0}, 0, out);
}

void store_encode_current(const struct store *store, struct buffer *out)
{
    encode_catalog(store->current, &store->log, store->log_reach, out);
}

bool store_create(const char *directories, const char *crs, unsigned copies, struct error *err)
{
    struct snapshot *empty = snapshot_new(NULL, err);
    struct buffer catalog = {0};
    bool ok = empty && (!crs || crs_parse(crs, &empty->crs, err));
    if (ok)
        store_encode_catalog(empty, &catalog);
    ok = ok && buffer_ok(&catalog, err) &&
         disk_set_create(directories, copies, buffer_slice(&catalog), err);
    buffer_free(&catalog);
    snapshot_release(empty);
    return ok;
}

static bool take_ownership(struct store *store, struct error *err)
{
    if (!path_join(&store->scratch, disk_set_first(store->set)->path, DISK_SCRATCH, err))
        return false;
    directory_remove_tree(store->scratch.text);
    if (!disk_set_begin_writing(store->set, err))
        return false;
    disk_set_keep_spares(store->set);
    return store->set->access == DISK_MEND || editor_start(store, err);
}

static bool replay(void *snapshot, struct slice record, struct error *err)
{
    return logged_apply(snapshot, record, true, err) || fail_within(err, "the log of edits");
}

/* Any layer that the log could have had edits for may now lack some. */
static bool doubt_layers(struct store *store, struct error *err)
{
    struct error cause = store->log.fault;
    error_set(&cause, EIO, "%s, so recent edits may be lost; `pmlfs check --repair` accepts that",
              cause.text);
    array_each (layer, &store->current->layers) {
        if ((*layer)->serial > store->log_reach)
            continue;
        (*layer)->needs_log = true;
        if (!tree_condemn((*layer)->tree, 0, cause.text, err))
            return false;
    }
    return true;
}

static bool load(struct store *store, struct slice catalog, struct error *err)
{
    struct cursor in = cursor_over(catalog);
    if (!(store->current = snapshot_load(store->set, &in, err)) ||
        !log_decode(store->set, &in, &store->log, err))
        return false;
    uint64_t reach = cursor_varint(&in);
    store->log_reach = MIN(reach, store->current->last_serial);
    return (cursor_done(&in) || fail(err, EIO, "the catalog is malformed")) &&
           log_replay(&store->log, replay, store->current, err) &&
           (!store->log.damaged || store->options.accepts_lost_edits || doubt_layers(store, err));
}

static void note_faults(struct store *store)
{
    struct error fault;
    if (store->set->missing && !disk_set_can_write(store->set, &fault))
        journal_notice(&store->journal, store->set->missing->path, fault.text);
    if (store->set->broken && !disk_set_can_write(store->set, &fault))
        journal_notice(&store->journal, "opening the store", fault.text);
    array_each (layer, &store->current->layers)
        if (!tree_is_usable((*layer)->tree, &fault))
            journal_notice(&store->journal, (*layer)->name, fault.text);
}

struct store *store_open(const char *directories, struct store_options options, struct error *err)
{
    struct store *store = allocate(1, sizeof *store, err);
    if (!store)
        return NULL;
    store->options = options;
    store->budget.limit = shared_part_of(options.memory);
    struct buffer catalog = {0};
    if ((store->set = disk_set_open(directories, options.access, &catalog, err)))
        store->set->budget = &store->budget;
    bool ok = store->set && load(store, buffer_slice(&catalog), err) &&
              (store->set->access == DISK_READ || store->set->access == DISK_FREEZE ||
               take_ownership(store, err));
    buffer_free(&catalog);
    if (!ok) {
        store_close(store);
        return NULL;
    }
    store->options.access = store->set->access;
    note_faults(store);
    return store;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    editor_stop(store);
    if (store->set)
        disk_set_end_writing(store->set);
    log_free(&store->log);
    snapshot_release(store->current);
    disk_set_close(store->set);
    journal_free(&store->journal);
    free(store);
}

struct snapshot *store_snapshot(struct store *store)
{
    HOLD(&store->current_mutex);
    return snapshot_hold(store->current);
}

void store_publish(struct store *store, struct snapshot *next)
{
    pthread_mutex_lock(&store->current_mutex);
    SWAP(store->current, next);
    pthread_mutex_unlock(&store->current_mutex);
    snapshot_release(next);
}

static bool needs_log(const struct snapshot *snapshot)
{
    array_each (layer, &snapshot->layers)
        if ((*layer)->needs_log || overlay_edits(&(*layer)->tree->overlay) > 0)
            return true;
    return false;
}

static bool write_catalog(struct store *store, struct snapshot *next, bool new_log,
                          struct error *err)
{
    struct buffer catalog = {0};
    struct log log = {0};
    bool keeps_log = needs_log(next);
    bool ok = keeps_log || !new_log || log_create(&log, store->set, err);
    encode_catalog(next, keeps_log ? &store->log : &log, store->log_reach, &catalog);
    ok = ok && buffer_ok(&catalog, err) && disk_set_commit(store->set, buffer_slice(&catalog), err);
    if (ok && !keeps_log)
        SWAP(store->log, log);
    log_free(&log);
    buffer_free(&catalog);
    next->generation = store->set->generation;
    return ok;
}

bool store_commit_in_turn(struct store *store, snapshot_change *change, void *context, bool new_log,
                          struct error *err)
{
    struct snapshot *next = snapshot_new(store->current, err);
    bool ok = next && disk_set_can_write(store->set, err) && change(context, next, err) &&
              write_catalog(store, next, new_log, err);
    if (ok)
        store_publish(store, next);
    else
        snapshot_release(next);
    disk_set_reclaim(store->set);
    if (ok)
        disk_set_keep_spares(store->set);
    return ok;
}

bool store_commit(struct store *store, snapshot_change *change, void *context, struct error *err)
{
    HOLD(&store->commit_mutex);
    return store_commit_in_turn(store, change, context, false, err);
}

int store_scratch_file(const struct store *store, struct error *err)
{
    return disk_set_can_write(store->set, err) && directory_make(store->scratch.text, 0700, err)
               ? file_open_temporary(store->scratch.text, err)
               : -1;
}

struct workspace store_take_workspace(struct store *store)
{
    /* A quarter is left for queries. The least is there even when the budget has nothing. */
    const size_t least = 4 * MIB;
    size_t granted = budget_take(&store->budget, least, store->budget.limit / 4 * 3);
    return (struct workspace){MAX(granted, least), granted};
}
