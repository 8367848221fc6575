#include "fs/mount/intake.h"

#include <stdio.h>
#include <sys/stat.h>

bool intake_locate(const struct arrivals *arrivals, const char *path, struct path *on_disk)
{
    return path_join(on_disk, arrivals->directory.text, path, &(struct error){0});
}

struct path intake_source_name(const char *path)
{
    struct path source;
    snprintf(source.text, sizeof source.text, "import/%s", path);
    return source;
}

bool intake_mark(const struct arrivals *arrivals, const char *path, unsigned mode,
                 struct error *err)
{
    struct path on_disk;
    if (!intake_locate(arrivals, path, &on_disk) ||
        (chmod(on_disk.text, mode) != 0 && errno == ENOENT))
        return true;
    if (file_sync_path(on_disk.text, err) && twin_tidy(arrivals->twin, path, err))
        return true;
    journal_notice(&arrivals->store->journal, intake_source_name(path).text, err->text);
    return false;
}

unsigned arrivals_mode_of(const char *on_disk)
{
    struct stat status;
    return lstat(on_disk, &status) == 0 ? status.st_mode & ACCESSPERMS : 0;
}

void intake_remove_file(const struct arrivals *arrivals, const char *path)
{
    struct path on_disk;
    if (intake_locate(arrivals, path, &on_disk))
        directory_remove_tree(on_disk.text);
}

struct dataset *intake_find(const struct arrivals *arrivals, const struct format *format,
                            const char *path)
{
    if (path_is_hidden(path) || !format_role(format, path))
        return NULL;
    array_each (dataset, &arrivals->datasets)
        if ((*dataset)->format == format && paths_share_stem((*dataset)->key, path))
            return *dataset;
    return NULL;
}

struct path intake_report_name(const struct dataset *dataset)
{
    const struct member *main = dataset_main(dataset);
    struct path name = intake_source_name(main ? main->path : dataset->key);
    size_t stem = part_name(name.text).stem_length;
    if (!main)
        snprintf(name.text + stem, sizeof name.text - stem, ".%.*s",
                 (int)strcspn(dataset->format->mains, " "), dataset->format->mains);
    return name;
}

void intake_announce(struct arrivals *arrivals)
{
    bool unsettled = false;
    array_each (dataset, &arrivals->datasets)
        unsettled |= (*dataset)->changed || (*dataset)->blocks_queries;
    arrivals->unsettled = unsettled;
    pthread_cond_broadcast(&arrivals->event);
}

/* Says what it lacks, if it cannot be imported without. */
static bool must_wait(const struct arrivals *arrivals, const struct dataset *dataset,
                      struct buffer *why)
{
    const struct member *main = dataset_main(dataset);
    buffer_puts(why, "waiting for ");
    array_each (member, &dataset->members) {
        if (member->cut_short && main) {
            buffer_printf(why, "a whole copy of %s: copy all its files again",
                          path_name(member->path));
            return true;
        }
    }
    if (!dataset_put_missing(dataset, why))
        return false;
    if (!main) {
        buffer_puts(why, ": what has come so far holds nothing spatial");
        return true;
    }
    array_each (member, &dataset->members)
        if (member->gone && format_role(dataset->format, member->path) == ROLE_NEEDED &&
            !member->used)
            return true; /* it was on its way */
    if (dataset->format->kind != FORMAT_SHAPEFILE)
        return true;
    buffer_puts(why, ": without its .dbf it would replace a layer that has attributes");
    return !dataset_has(dataset, "dbf") &&
           import_would_replace_attributes(arrivals->store, main->path);
}

static void report_waiting(struct arrivals *arrivals, const struct dataset *dataset,
                           const char *why)
{
    bool has_substance = dataset_has_substance(dataset);
    struct path source = intake_report_name(dataset);
    if (has_substance)
        journal_notice(&arrivals->store->journal, source.text, why);
    if (has_substance || (dataset->format->kind == FORMAT_SHAPEFILE &&
                          !intake_find(arrivals, format_of("x.csv"), dataset->key)))
        journal_import_state(&arrivals->store->journal, source.text, IMPORT_WAITING, why);
}

static bool list_files(const struct arrivals *arrivals, const struct dataset *dataset,
                       string_array *files, struct error *err)
{
    struct path on_disk;
    const struct member *main = dataset_main(dataset);
    bool ok = path_join(&on_disk, arrivals->directory.text, main->path, err) &&
              strings_add(files, on_disk.text, err);
    array_each (member, &dataset->members)
        if (ok && member != main && !member->gone)
            ok = path_join(&on_disk, arrivals->directory.text, member->path, err) &&
                 strings_add(files, on_disk.text, err);
    return ok;
}

/* Whether it is a dataset in its own right, or a shapefile whose other files are on their way. */
static bool is_real_rival(const struct dataset *rival, const struct member *shared,
                          const struct dataset *owner)
{
    bool is_real = dataset_has_substance(rival);
    array_each (own, &owner->members)
        is_real = is_real || (rival->format->kind == FORMAT_SHAPEFILE &&
                              dataset_expects_more(rival, shared, own->path));
    return is_real;
}

/* A .prj that a shapefile has used must not linger on for a CSV of the same stem, or the reverse.
 */
static void claim_from_rivals(struct arrivals *arrivals, const struct dataset *owner,
                              const char *path)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        struct dataset *rival = intake_find(arrivals, &FORMATS[i], path);
        struct member *member = rival && rival != owner ? dataset_member(rival, path) : NULL;
        if (member && !is_real_rival(rival, member, owner))
            dataset_remove(rival, member);
    }
}

void intake_keep_if_namesake(struct arrivals *arrivals, struct dataset *dataset, const char *winner,
                             struct process by)
{
    const struct member *main = dataset_main(dataset);
    if (!main || !main->imported || !process_same(main->by, by) ||
        !slice_equal(dataset_stem(main->path), dataset_stem(winner)))
        return;
    struct error why;
    array_each (member, &dataset->members) {
        member->imported = false;
        if (intake_mark(arrivals, member->path, MODE_IDLE, &why) &&
            !twin_keep(arrivals->twin, member->path, member->path, &why))
            journal_notice(&arrivals->store->journal, intake_source_name(member->path).text,
                           why.text);
    }
    error_set(&why, EEXIST,
              "warning: import/%s came with it and makes layers of the same name, so its files "
              "stay here: rename them to have both",
              winner);
    journal_import_warning(&arrivals->store->journal, intake_report_name(dataset).text, why.text);
}

static void keep_namesakes(struct arrivals *arrivals, const struct dataset *winner)
{
    const struct member *main = dataset_main(winner);
    array_each (other, &arrivals->datasets)
        if (*other != winner)
            intake_keep_if_namesake(arrivals, *other, main->path, main->by);
}

/* An import may be acknowledged only once its files are durably marked. After a power cut they
 * would otherwise be imported again, over the edits that followed. */
static bool record_outcome(struct arrivals *arrivals, struct dataset *dataset, const char *source,
                           bool ok, struct error *err)
{
    bool marked = true;
    array_each (member, &dataset->members) {
        if (member->gone)
            continue;
        if (member->borrowed && ok)
            journal_import_warning(&arrivals->store->journal, source,
                                   "warning: a .prj or .cpg that was copied in by itself just "
                                   "before is taken to be part of it");
        member->used = true;
        member->borrowed = false;
        member->imported = ok;
        marked &= intake_mark(arrivals, member->path, ok ? MODE_IMPORTED : MODE_IDLE,
                              ok ? err : &(struct error){0});
        claim_from_rivals(arrivals, dataset, member->path);
    }
    if (ok)
        keep_namesakes(arrivals, dataset);
    dataset->touched = clock_seconds();
    return ok && marked;
}

/* Lets go of the mutex meanwhile. */
static bool run_import(struct arrivals *arrivals, struct dataset *dataset,
                       const struct interrupt *interrupt, struct error *err)
{
    string_array files = {0};
    struct path source = intake_report_name(dataset);
    bool ok = list_files(arrivals, dataset, &files, err);
    dataset->importing = true;
    pthread_mutex_unlock(&arrivals->mutex);
    ok = ok && import_dataset(arrivals->store,
                              &(struct import_request){
                                  .files = &files, .source = source.text, .interrupt = interrupt},
                              err);
    pthread_mutex_lock(&arrivals->mutex);
    dataset->importing = false;
    ok = record_outcome(arrivals, dataset, source.text, ok, err);
    strings_free(&files);
    return ok;
}

bool intake_attempt(struct arrivals *arrivals, struct dataset *dataset,
                    const struct interrupt *interrupt, struct error *err)
{
    struct buffer why = {0};
    bool ok = true;
    dataset->changed = false;
    if (must_wait(arrivals, dataset, &why))
        report_waiting(arrivals, dataset, buffer_string(&why));
    else
        ok = run_import(arrivals, dataset, interrupt, err);
    buffer_free(&why);
    dataset->blocks_queries = false;
    intake_announce(arrivals);
    return ok;
}

static bool has_ended(struct process writer, struct process *running)
{
    if (process_same(writer, *running))
        return false;
    if (process_has_ended(writer))
        return true;
    *running = writer;
    return false;
}

bool intake_is_due(const struct arrivals *arrivals, const struct dataset *dataset,
                   struct process *running)
{
    double quiet = MIN(COMMAND_QUIET_SECONDS, arrivals->store->options.reader_patience);
    return dataset->changed && !dataset->importing && !dataset_is_being_written(dataset) &&
           (arrivals->stopping || clock_seconds() - dataset->touched > quiet ||
            has_ended(dataset->last_writer, running));
}

void intake_settle(struct arrivals *arrivals, struct dataset *dataset)
{
    dataset->blocks_queries = true;
    intake_attempt(arrivals, dataset, NULL, &(struct error){0});
}
