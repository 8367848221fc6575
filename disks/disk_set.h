/* The D disks of a store, and the commit across them.
 *
 * What a generation holds hangs from its catalog, a page whose contents are the caller's.
 *
 *   1. A page that a durable root reaches is never written over.
 *   2. No root names a generation before all its pages, on every disk, are synced. So one intact
 *      root anywhere proves the generation whole, and opening needs no recovery.
 *   3. Every disk has a copy of the catalog. A disk with neither the newest root nor that copy is
 *      from another time, and is refused.
 *   4. After a failed sync nothing more is committed: the kernel may have dropped the pages, and
 *      would report a second sync as a success.
 *   5. With two copies, one disk may be missing, damaged or from another time. The set is then
 *      degraded: it answers in full, and takes no writes. */
#pragma once

#include "disks/base/budget.h"
#include "disks/disk.h"

struct disk_set {
    unsigned count;
    struct disk *disks[DISKS_MAX]; /* by their own numbers, whatever order they were named in */
    enum disk_access access;
    struct root root; /* the newest */
    atomic_uint_fast64_t generation;
    struct budget *budget; /* for its owner to set, if reading ahead is to draw on one */

    const struct disk *missing; /* its stand-in, while the set is degraded */
    struct error absence;       /* and why */
    const struct disk *joining; /* a disk that no commit has named yet */

    pthread_mutex_t mutex; /* guards the next four */
    void *mirrored;        /* a search tree of the segments that have a second copy */
    unsigned next_mirror[DISKS_MAX];
    extent_array claimed[DISKS_MAX]; /* until disk_set_begin_writing */
    bool claims_incomplete; /* something could not be loaded, so no gap is known to be free */

    bool writing;
    atomic_bool broken;
    struct error breakage;
};

/* `directories` are joined by ':'. On failure no disk is left behind. */
bool disk_set_create(const char *directories, unsigned copies, struct slice catalog,
                     struct error *err);
/* DISK_WRITE becomes DISK_FREEZE if the set is degraded. */
struct disk_set *disk_set_open(const char *directories, enum disk_access access,
                               struct buffer *catalog, struct error *err);
void disk_set_close(struct disk_set *set);

bool disk_set_split(const char *directories, string_array *list, struct error *err);
/* The number of the disk in that directory, or -1. */
int disk_set_find(const struct disk_set *set, const char *directory);
/* The lowest-numbered disk that is not missing. */
const struct disk *disk_set_first(const struct disk_set *set);

/* Call once every segment in use has been loaded: the rest of each disk becomes free space. A disk
 * that refuses its root is no failure, but breaks the set. */
bool disk_set_begin_writing(struct disk_set *set, struct error *err);
/* Call before letting go of segments that the last commit still uses. */
void disk_set_end_writing(struct disk_set *set);
bool disk_set_can_write(const struct disk_set *set, struct error *err);
/* Ends all writing, by rule 4. It is false. */
bool disk_set_break(struct disk_set *set, const struct error *cause);

/* Makes `catalog`, and every page written so far, the next generation. One caller at a time. */
bool disk_set_commit(struct disk_set *set, struct slice catalog, struct error *err);
/* Writes and syncs these bytes alone, outside any commit. A failure counts as a failed sync. */
bool disk_set_write_durably(struct disk_set *set, unsigned disk, struct slice bytes,
                            uint64_t offset, struct error *err);
/* Whether the disks' files have gaps that together are large beside what they hold. */
bool disk_set_is_sparse(struct disk_set *set);
void disk_set_reclaim(struct disk_set *set);
/* Room for one more catalog on each disk; see disk_keep_spare. */
void disk_set_keep_spares(const struct disk_set *set);
void disk_set_spend_spares(const struct disk_set *set);

/* Reads and verifies one page, from its second copy if it must; `page` is overwritten. */
bool disk_set_read_page(struct disk_set *set, const struct page_ref *ref, struct buffer *page,
                        struct error *err);

/* Verifies a page that has been read. If it is bad, its second copy is read in its place. */
bool disk_set_verify(struct disk_set *set, const struct page_ref *ref, uint8_t *bytes,
                     struct error *err);

/* Runs `job` for all disks at once, and reports the lowest-numbered failure. */
typedef bool disk_job(void *context, unsigned disk, struct error *err);
bool disk_set_each(const struct disk_set *set, disk_job *job, void *context, struct error *err);
