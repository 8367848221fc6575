/* What each event in the inbox means for the datasets there. */
#include "fs/mount/intake.h"

#include <fnmatch.h>
#include <stdio.h>
#include <sys/stat.h>

/* The path that stands for a file in its dataset: its own, or that of the folder it is part of. */
static struct path member_path(const char *path)
{
    struct path member;
    snprintf(member.text, sizeof member.text, "%s", path);
    char *folder = strcasestr(member.text, ".gdb/");
    if (folder)
        folder[strlen(".gdb")] = '\0';
    return member;
}

static void await_imports_of(struct arrivals *arrivals, const char *path)
{
    for (size_t i = 0; i < FORMAT_COUNT;) {
        const struct dataset *dataset = intake_find(arrivals, &FORMATS[i], path);
        i = dataset && dataset->importing ? 0 : i + 1;
        if (i == 0)
            pthread_cond_wait(&arrivals->event, &arrivals->mutex);
    }
}

static void begin_next_version(struct arrivals *arrivals, struct dataset *dataset, const char *path,
                               struct process by)
{
    const struct member *main = dataset_main(dataset);
    if (main && format_role(dataset->format, path) == ROLE_MAIN && strcmp(main->path, path) != 0)
        intake_keep_if_namesake(arrivals, dataset, path, by);
    bool stays[8] = {0};
    for (size_t i = 0; i < dataset->members.count && i < COUNT_OF(stays); i++)
        stays[i] = dataset_carries_over(dataset, &dataset->members.items[i], by);
    for (size_t i = MIN(dataset->members.count, COUNT_OF(stays)); i-- > 0;) {
        struct member *member = &dataset->members.items[i];
        bool is_rewritten = strcmp(member->path, path) == 0;
        if (stays[i] && !is_rewritten) {
            *member = (struct member){member->path, member->by, member->writers,
                                      .borrowed = !process_same(member->by, by)};
            continue;
        }
        if (!member->gone)
            intake_mark(arrivals, member->path,
                        member->imported && !is_rewritten ? MODE_RETIRED : MODE_IDLE,
                        &(struct error){0});
        dataset_remove(dataset, member);
    }
}

static struct dataset *find_or_add(struct arrivals *arrivals, const struct format *format,
                                   const char *path, struct error *err)
{
    struct dataset *dataset = intake_find(arrivals, format, path);
    if (dataset || !(dataset = dataset_new(format, path, err)) ||
        array_push(&arrivals->datasets, dataset))
        return dataset;
    dataset_free(dataset);
    fail_memory(err);
    return NULL;
}

static bool join(struct arrivals *arrivals, const struct format *format, const char *path,
                 struct process by, bool anew, struct error *err)
{
    struct dataset *dataset = find_or_add(arrivals, format, path, err);
    if (!dataset)
        return false;
    if (anew && dataset_is_superseded_by(dataset, path, by))
        begin_next_version(arrivals, dataset, path, by);
    struct member *member = dataset_member(dataset, path);
    if (anew || !member || member->gone || strcmp(member->path, path) != 0) {
        if (!(member = dataset_admit(dataset, path, by, err)))
            return false;
        dataset->changed = true;
    }
    member->writers++;
    dataset->files_brought =
        process_same(dataset->last_writer, by) ? dataset->files_brought + 1 : 1;
    dataset->last_writer = by;
    dataset->touched = clock_seconds();
    return true;
}

/* What the last command brought counts, however soon the next one begins. */
static void settle_before(struct arrivals *arrivals, const char *path, struct process by)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        await_imports_of(arrivals, path);
        struct dataset *dataset = intake_find(arrivals, &FORMATS[i], path);
        if (dataset && dataset_is_superseded_by(dataset, path, by) &&
            intake_is_due(arrivals, dataset, &(struct process){0}))
            intake_settle(arrivals, dataset);
    }
    await_imports_of(arrivals, path);
}

bool arrivals_begin(struct arrivals *arrivals, const char *file, struct process by, bool anew,
                    struct error *err)
{
    struct path path = member_path(file);
    HOLD(&arrivals->mutex);
    settle_before(arrivals, path.text, by);
    bool ok = true;
    for (size_t i = 0; ok && i < FORMAT_COUNT; i++)
        if (!path_is_hidden(path.text) && format_role(&FORMATS[i], path.text))
            ok = join(arrivals, &FORMATS[i], path.text, by, anew, err);
    intake_announce(arrivals);
    return ok;
}

/* The member that one writer has now left, or NULL if the file has been superseded meanwhile. */
static struct member *leave(struct dataset *dataset, const char *path)
{
    struct member *member = dataset ? dataset_member(dataset, path) : NULL;
    if (!member || member->writers == 0 || strcmp(member->path, path) != 0)
        return NULL;
    member->writers--;
    dataset->touched = clock_seconds();
    return member;
}

/* What sed -i and perl -i write, and then rename over the file that they are editing. */
static bool is_edit_in_progress(const char *path, struct process writer)
{
    const char *name = path_name(path);
    return !strchr(name, '.') &&
           (fnmatch("sed??????", name, 0) == 0 || fnmatch("XX??????", name, 0) == 0) &&
           !process_is_copier(writer);
}

/* For a file of no format. Copied by itself it was meant to be imported; in a folder, hardly. */
static bool judge_stranger(struct arrivals *arrivals, const char *path, struct error *err)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        if (format_role(&FORMATS[i], path))
            return true;
    if (path_is_hidden(path) || path_is_side_file(path))
        return true;
    bool in_folder = strchr(path, '/');
    error_set(err, EINVAL, "%snot a spatial file, by its name: pmlfs imports %s",
              in_folder ? "warning: passed over: " : "", FORMAT_NAMES);
    journal_notice(&arrivals->store->journal, intake_source_name(path).text, err->text);
    return in_folder;
}

/* mv removes its source as soon as the close returns, whether or not the dataset is whole yet. */
static bool make_durable(struct arrivals *arrivals, const char *file, const char *member,
                         struct error *err)
{
    struct path on_disk, marked;
    if (!intake_locate(arrivals, file, &on_disk) || !intake_locate(arrivals, member, &marked))
        return true;
    /* The bytes first: a power cut could otherwise leave the mark on part of them. */
    if (file_sync_path(on_disk.text, err) &&
        (chmod(marked.text, MODE_AWAITING) == 0 || fail_errno(err, "cannot be marked as whole")) &&
        file_sync_up_to(on_disk.text, arrivals->directory.text, err))
        return true;
    journal_notice(&arrivals->store->journal, intake_source_name(file).text, err->text);
    return false;
}

/* Programs make an empty file to see if they can, and write it later. */
static bool is_placeholder(const struct arrivals *arrivals, const char *file, struct process writer)
{
    enum { EMPTY_ZIP_BYTES = 22 };
    const struct format *format = format_of(file);
    struct path on_disk;
    struct stat status;
    return format && intake_locate(arrivals, file, &on_disk) && lstat(on_disk.text, &status) == 0 &&
           status.st_size <= (format->kind == FORMAT_ARCHIVE ? EMPTY_ZIP_BYTES : 0) &&
           !process_is_copier(writer);
}

/* a.json began while a.geojson was still being written, and a dataset has one file for each part.
 */
static bool require_own_place(struct arrivals *arrivals, const struct dataset *dataset,
                              const char *path, struct error *err)
{
    const struct member *holder = dataset ? dataset_member(dataset, path) : NULL;
    if (!holder || holder->gone || strcmp(holder->path, path) == 0)
        return true;
    intake_mark(arrivals, path, MODE_IDLE, err);
    error_set(err, EINVAL,
              "not imported, because import/%s came at the same time and has its place: rename it "
              "to have both",
              holder->path);
    journal_notice(&arrivals->store->journal, intake_source_name(path).text, err->text);
    return false;
}

static bool take_in(struct arrivals *arrivals, const char *file, struct process writer,
                    const struct interrupt *interrupt, struct error *err)
{
    struct path path = member_path(file);
    HOLD(&arrivals->mutex);
    bool ok = is_edit_in_progress(path.text, writer) || judge_stranger(arrivals, path.text, err);
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        await_imports_of(arrivals, path.text);
        struct dataset *dataset = intake_find(arrivals, &FORMATS[i], path.text);
        struct member *member = leave(dataset, path.text);
        ok = ok && require_own_place(arrivals, dataset, path.text, err);
        if (!member || member->gone)
            continue;
        member->imported = false;
        dataset->changed = true;
        dataset->last_writer = writer;
        if (!is_placeholder(arrivals, file, writer) &&
            dataset_is_finished_by(dataset, member, file))
            ok = intake_attempt(arrivals, dataset, interrupt, ok ? err : &(struct error){0}) && ok;
    }
    intake_announce(arrivals);
    return ok;
}

bool arrivals_finish(struct arrivals *arrivals, const char *file, struct process writer,
                     const struct interrupt *interrupt, struct error *err)
{
    struct path member = member_path(file);
    if (!make_durable(arrivals, file, member.text, err)) {
        arrivals_abandon(arrivals, file, ENDED_SHORT);
        return false;
    }
    bool ok = take_in(arrivals, file, writer, interrupt, err);
    struct error fault; /* only now, so that what has just been imported is not copied */
    if (twin_keep(arrivals->twin, file, member.text, &fault))
        return ok;
    journal_notice(&arrivals->store->journal, intake_source_name(file).text, fault.text);
    return ok && fail(err, fault.code, "%s", fault.text);
}

void arrivals_abandon(struct arrivals *arrivals, const char *file, enum ending ending)
{
    struct path path = member_path(file);
    if (ending == ENDED_NAMELESS && strcmp(path.text, file) == 0)
        return; /* arrivals_forget has counted its writers out */
    HOLD(&arrivals->mutex);
    await_imports_of(arrivals, path.text);
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        struct member *member = leave(intake_find(arrivals, &FORMATS[i], path.text), path.text);
        if (member && (ending == ENDED_SHORT || ending == ENDED_UNFINISHED)) {
            member->gone = true;
            member->used = false;
            member->cut_short = true;
        }
        if (member && ending == ENDED_SHORT)
            intake_mark(arrivals, member->path, MODE_IDLE, &(struct error){0});
    }
    intake_announce(arrivals);
}

static bool is_within(const char *path, const char *top)
{
    size_t length = strlen(top);
    return strncmp(path, top, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

static bool is_importing_within(const struct arrivals *arrivals, const char *top)
{
    array_each (dataset, &arrivals->datasets)
        array_each (member, &(*dataset)->members)
            if ((*dataset)->importing &&
                (is_within(member->path, top) || is_within(top, member->path)))
                return true;
    return false;
}

void arrivals_forget(struct arrivals *arrivals, const char *path)
{
    HOLD(&arrivals->mutex);
    while (is_importing_within(arrivals, path))
        pthread_cond_wait(&arrivals->event, &arrivals->mutex);
    array_each (dataset, &arrivals->datasets) {
        array_each (member, &(*dataset)->members) {
            if (!is_within(member->path, path))
                continue;
            journal_import_abandon(&arrivals->store->journal, intake_report_name(*dataset).text);
            member->gone = true;
            member->cut_short = false;
            member->writers = 0;
        }
    }
    intake_announce(arrivals);
}

void arrivals_recall(struct arrivals *arrivals, const char *path, unsigned mode)
{
    HOLD(&arrivals->mutex);
    if (mode == MODE_ARRIVING)
        journal_notice(&arrivals->store->journal, intake_source_name(path).text,
                       "warning: removed, because the last mount ended while it was being copied");
    if (mode == MODE_RETIRED || mode == MODE_ARRIVING)
        intake_remove_file(arrivals, path);
    for (size_t i = 0; (mode == MODE_AWAITING || mode == MODE_IMPORTED) && !path_is_hidden(path) &&
                       i < FORMAT_COUNT;
         i++) {
        struct error ignored;
        struct dataset *dataset = format_role(&FORMATS[i], path)
                                      ? find_or_add(arrivals, &FORMATS[i], path, &ignored)
                                      : NULL;
        struct member *member =
            dataset ? dataset_admit(dataset, path, (struct process){0}, &ignored) : NULL;
        if (!member)
            continue;
        member->used = member->imported = mode == MODE_IMPORTED;
        dataset->changed |= !member->imported;
        dataset->touched = clock_seconds();
    }
}
