/* The thread of arrivals.h: it imports what a command left behind, and clears away what is done. */
#include "fs/mount/intake.h"

#include <strings.h>
#include <unistd.h>

#define POLL_SECONDS 0.05

void arrivals_resume(struct arrivals *arrivals)
{
    HOLD(&arrivals->mutex);
    array_each (dataset, &arrivals->datasets)
        (*dataset)->touched -= (*dataset)->changed ? COMMAND_QUIET_SECONDS : 0;
    intake_announce(arrivals);
}

/* A side file that programs make from the dataset, and can make again. */
static bool is_derived(const char *name)
{
    return words_contain("qix sbn sbx fbn fbx ain aih atx ixs mxs idm gpkg-shm",
                         path_extension(name));
}

/* roads.qix and what is left of earlier versions go with roads.shp. Any other file, such as
 * roads.qgz, may be its owner's only copy, and stays until they remove it. */
static void remove_companions(const struct path *directory, const char *name, bool derived_too)
{
    string_array names = {0};
    directory_list(directory->text, &names, &(struct error){0});
    array_each (other, &names) {
        struct path path;
        if (strncasecmp(*other, name, part_name(name).stem_length + 1) == 0 &&
            path_join(&path, directory->text, *other, &(struct error){0}) &&
            ((derived_too && is_derived(*other)) || arrivals_mode_of(path.text) == MODE_RETIRED))
            unlink(path.text);
    }
    strings_free(&names);
}

/* A .prj can belong to a shapefile and to a CSV, of which only one may have been imported. */
static bool is_still_needed(const struct arrivals *arrivals, const char *path)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        const struct dataset *other = intake_find(arrivals, &FORMATS[i], path);
        if (other && dataset_member(other, path) && dataset_has_substance(other) &&
            !dataset_is_imported(other))
            return true;
    }
    return false;
}

static void remove_imported(const struct arrivals *arrivals, const struct dataset *dataset)
{
    const struct member *main = dataset_main(dataset);
    array_each (member, &dataset->members)
        if (!member->gone && !is_still_needed(arrivals, member->path))
            intake_remove_file(arrivals, member->path);
    struct path directory;
    if (!intake_locate(arrivals, dataset->key, &directory))
        return;
    *strrchr(directory.text, '/') = '\0';
    remove_companions(&directory, path_name(dataset->key), main != NULL);
    while (main && strlen(directory.text) > strlen(arrivals->directory.text) &&
           rmdir(directory.text) == 0)
        *strrchr(directory.text, '/') = '\0';
}

static void clear_quiet_datasets(struct arrivals *arrivals)
{
    size_t before = arrivals->datasets.count;
    for (size_t i = arrivals->datasets.count; i-- > 0;) {
        struct dataset *dataset = arrivals->datasets.items[i];
        bool is_quiet = arrivals->stopping || clock_seconds() - dataset->touched > arrivals->linger;
        if (!is_quiet || dataset->importing || dataset_is_being_written(dataset) ||
            !dataset_is_imported(dataset))
            continue;
        remove_imported(arrivals, dataset);
        dataset_free(dataset);
        arrivals->datasets.items[i] = arrivals->datasets.items[--arrivals->datasets.count];
    }
    if (arrivals->datasets.count < before) /* their side files had copies */
        twin_tidy(arrivals->twin, "", &(struct error){0});
}

static struct dataset *next_due(const struct arrivals *arrivals)
{
    struct process running = {0};
    array_each (dataset, &arrivals->datasets)
        if (intake_is_due(arrivals, *dataset, &running))
            return *dataset;
    return NULL;
}

static void *run_settler(void *argument)
{
    struct arrivals *arrivals = argument;
    HOLD(&arrivals->mutex);
    for (bool last = false; !last;) {
        for (struct dataset *dataset; last = arrivals->stopping, (dataset = next_due(arrivals));)
            intake_settle(arrivals, dataset);
        clear_quiet_datasets(arrivals);
        if (!last)
            thread_wait_for(&arrivals->event, &arrivals->mutex,
                            arrivals->unsettled ? POLL_SECONDS : 1);
    }
    return NULL;
}

static bool blocks_queries(const struct arrivals *arrivals)
{
    array_each (dataset, &arrivals->datasets)
        if ((*dataset)->blocks_queries)
            return true;
    return next_due(arrivals) != NULL;
}

bool arrivals_await(struct arrivals *arrivals, double seconds, const struct interrupt *interrupt,
                    struct error *err)
{
    if (!arrivals->unsettled)
        return true;
    HOLD(&arrivals->mutex);
    for (double deadline = clock_seconds() + seconds;
         blocks_queries(arrivals) && clock_seconds() < deadline;) {
        if (!interrupt_allows(interrupt, err))
            return false;
        thread_wait_for(&arrivals->event, &arrivals->mutex, POLL_SECONDS);
    }
    return true;
}

struct arrivals *arrivals_start(struct store *store, const char *directory, struct twin *twin,
                                double linger, struct error *err)
{
    struct arrivals *arrivals = allocate(1, sizeof *arrivals, err);
    if (!arrivals)
        return NULL;
    arrivals->store = store;
    arrivals->twin = twin;
    arrivals->linger = linger;
    if (path_join(&arrivals->directory, directory, "", err) &&
        thread_start(&arrivals->settler, run_settler, arrivals, err))
        return arrivals;
    free(arrivals);
    return NULL;
}

void arrivals_stop(struct arrivals *arrivals)
{
    if (!arrivals)
        return;
    pthread_mutex_lock(&arrivals->mutex);
    arrivals->stopping = true;
    pthread_cond_broadcast(&arrivals->event);
    pthread_mutex_unlock(&arrivals->mutex);
    pthread_join(arrivals->settler, NULL);
    array_each (dataset, &arrivals->datasets)
        dataset_free(*dataset);
    array_free(&arrivals->datasets);
    free(arrivals);
}
