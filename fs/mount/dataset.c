#include "fs/mount/dataset.h"

#include <strings.h>

struct dataset *dataset_new(const struct format *format, const char *path, struct error *err)
{
    struct dataset *dataset = allocate(1, sizeof *dataset, err);
    if (!dataset)
        return NULL;
    *dataset = (struct dataset){.format = format, .key = strdup(path)};
    if (dataset->key)
        return dataset;
    free(dataset);
    fail_memory(err);
    return NULL;
}

void dataset_free(struct dataset *dataset)
{
    array_each (member, &dataset->members)
        free(member->path);
    array_free(&dataset->members);
    free(dataset->key);
    free(dataset);
}

/* A dataset has one file for each part: roads.json takes the place of roads.geojson. */
static bool same_part(const struct format *format, const char *a, const char *b)
{
    return strcasecmp(part_name(a).extension, part_name(b).extension) == 0 ||
           (format_role(format, a) == ROLE_MAIN && format_role(format, b) == ROLE_MAIN);
}

struct member *dataset_member(const struct dataset *dataset, const char *path)
{
    array_each (member, &dataset->members)
        if (same_part(dataset->format, member->path, path))
            return member;
    return NULL;
}

const struct member *dataset_main(const struct dataset *dataset)
{
    array_each (member, &dataset->members)
        if (!member->gone && format_role(dataset->format, member->path) == ROLE_MAIN)
            return member;
    return NULL;
}

bool dataset_has_substance(const struct dataset *dataset)
{
    array_each (member, &dataset->members)
        if (!member->gone && format_role(dataset->format, member->path) != ROLE_EXTRA)
            return true;
    return false;
}

bool dataset_is_being_written(const struct dataset *dataset)
{
    array_each (member, &dataset->members)
        if (member->writers > 0)
            return true;
    return false;
}

bool dataset_is_imported(const struct dataset *dataset)
{
    array_each (member, &dataset->members)
        if (!member->gone && !member->imported)
            return false;
    return !dataset->changed;
}

static bool was_tried(const struct dataset *dataset)
{
    array_each (member, &dataset->members)
        if (member->used)
            return true;
    return false;
}

bool dataset_has(const struct dataset *dataset, const char *extension)
{
    array_each (member, &dataset->members)
        if (!member->gone && strcasecmp(part_name(member->path).extension, extension) == 0)
            return true;
    return false;
}

static void put_if_missing(const struct dataset *dataset, const char *extensions,
                           struct buffer *out, size_t start)
{
    for (char extension[16]; *extensions;
         extensions += strlen(extension), extensions += *extensions == ' ') {
        size_t length = MIN(strcspn(extensions, " "), sizeof extension - 1);
        *(char *)mempcpy(extension, extensions, length) = '\0';
        const char *name = path_name(dataset->key);
        if (!dataset_has(dataset, extension))
            buffer_printf(out, "%s%.*s.%s", out->size > start ? " and " : "",
                          (int)part_name(name).stem_length, name, extension);
    }
}

bool dataset_put_missing(const struct dataset *dataset, struct buffer *out)
{
    size_t start = out->size;
    if (!dataset_main(dataset))
        put_if_missing(dataset, dataset->format->mains, out, start);
    put_if_missing(dataset, dataset->format->needs, out, start);
    return out->size > start || out->failed;
}

bool dataset_is_superseded_by(const struct dataset *dataset, const char *path, struct process by)
{
    const struct member *old = dataset_member(dataset, path);
    return old && !old->borrowed && (old->used || !process_same(old->by, by));
}

static bool came_by_one_command(const struct dataset *dataset)
{
    const struct member *main = dataset_main(dataset);
    array_each (member, &dataset->members)
        if (!main || (format_role(dataset->format, member->path) == ROLE_NEEDED &&
                      !process_same(member->by, main->by)))
            return false;
    return *dataset->format->needs;
}

bool dataset_carries_over(const struct dataset *dataset, const struct member *member,
                          struct process by)
{
    if (member->gone)
        return false;
    return (!member->used && process_same(member->by, by)) ||
           (member->late && format_role(dataset->format, member->path) == ROLE_EXTRA &&
            came_by_one_command(dataset));
}

void dataset_remove(struct dataset *dataset, struct member *member)
{
    free(member->path);
    *member = *array_last(&dataset->members);
    dataset->members.count--;
}

struct member *dataset_admit(struct dataset *dataset, const char *path, struct process by,
                             struct error *err)
{
    const struct member *main = dataset_main(dataset);
    struct member *member = dataset_member(dataset, path);
    struct member fresh = {.path = strdup(path), .by = by};
    fresh.late = was_tried(dataset) && main && main != member && !process_same(main->by, by);
    if (fresh.path && member) {
        fresh.writers = strcmp(member->path, path) == 0 ? member->writers : 0;
        fresh.used = member->used;
        free(member->path);
        *member = fresh;
        return member;
    }
    if (fresh.path && array_push(&dataset->members, fresh))
        return array_last(&dataset->members);
    free(fresh.path);
    fail_memory(err);
    return NULL;
}

/* What a list of the files that `closed`'s command copies says of the dataset. */
struct manifest {
    bool names_it, names_more;
};

static struct manifest read_manifest(const struct dataset *dataset, const struct member *closed,
                                     const string_array *names)
{
    struct manifest manifest = {0};
    array_each (name, names) {
        if (!paths_share_stem(*name, path_name(closed->path)) ||
            !format_role(dataset->format, *name))
            continue;
        const struct member *member = dataset_member(dataset, *name);
        manifest.names_it |= member == closed;
        manifest.names_more |= !member || !process_same(member->by, closed->by);
    }
    return manifest;
}

/* Its command line; or, for cp -r and mv of a folder, that folder. */
static struct manifest find_manifest(const struct dataset *dataset, const struct member *closed,
                                     const char *file)
{
    string_array arguments = {0}, folder = {0};
    struct manifest manifest = {0};
    if (dataset->format->kind != FORMAT_FOLDER) {
        process_list_names(closed->by, &arguments);
        manifest = read_manifest(dataset, closed, &arguments);
    }
    if (!manifest.names_it && process_is_copier(closed->by)) {
        process_list_source_folder(closed->by, path_name(file), &folder);
        manifest = dataset->format->kind == FORMAT_FOLDER
                       ? (struct manifest){folder.count > 0, folder.count > dataset->files_brought}
                       : read_manifest(dataset, closed, &folder);
    }
    strings_free(&arguments);
    strings_free(&folder);
    return manifest;
}

bool dataset_expects_more(const struct dataset *dataset, const struct member *member,
                          const char *file)
{
    return find_manifest(dataset, member, file).names_more;
}

bool dataset_is_finished_by(const struct dataset *dataset, const struct member *closed,
                            const char *file)
{
    if (!dataset_main(dataset) || dataset_is_being_written(dataset))
        return false;
    struct manifest manifest = find_manifest(dataset, closed, file);
    if (manifest.names_it || dataset->format->kind == FORMAT_FOLDER)
        return manifest.names_it && !manifest.names_more;
    /* A late file may be the first of the next version; only the end of its command will tell. */
    struct buffer missing = {0};
    bool is_whole = !dataset_put_missing(dataset, &missing);
    buffer_free(&missing);
    return is_whole && !closed->late;
}
