#include "disks/fetch.h"
#include "disks/mirror.h"

enum {
    WINDOW_PER_DISK = 4 * MIB,
    WINDOW_MAX = 32 * MIB,
    /* This much is read ahead even when the budget has nothing, so that the disks seek together. */
    WINDOW_FREE_PER_DISK = 128 * KIB,
};

struct ahead {
    struct queued_read read;
    size_t index;
    TAILQ_ENTRY(ahead) link;
    uint8_t bytes[];
};

struct fetch {
    struct disk_set *set;
    const struct span *spans;
    size_t count;

    atomic_bool cold;
    pthread_mutex_t mutex;
    TAILQ_HEAD(, ahead) unclaimed; /* submitted, and not yet asked for */
    size_t unclaimed_bytes, window, granted;
    size_t next; /* the first span that reading ahead has not reached */
};

struct fetch *fetch_start(struct disk_set *set, const struct span *spans, size_t count,
                          struct error *err)
{
    struct fetch *fetch = allocate(1, sizeof *fetch, err);
    if (!fetch)
        return NULL;
    *fetch = (struct fetch){.set = set, .spans = spans, .count = count};
    pthread_mutex_init(&fetch->mutex, NULL);
    TAILQ_INIT(&fetch->unclaimed);
    return fetch;
}

static struct disk *disk_of(const struct fetch *fetch, size_t index)
{
    return fetch->set->disks[fetch->spans[index].disk];
}

void fetch_finish(struct fetch *fetch)
{
    if (!fetch)
        return;
    for (struct ahead *ahead = TAILQ_FIRST(&fetch->unclaimed), *next; ahead; ahead = next) {
        next = TAILQ_NEXT(ahead, link);
        queue_cancel(disk_of(fetch, ahead->index)->queue, &ahead->read);
        free(ahead);
    }
    if (fetch->granted)
        budget_give_ahead(fetch->set->budget, fetch->granted);
    free(fetch);
}

static bool prepare(struct fetch *fetch, size_t index, struct read_list *lists)
{
    const struct span *span = &fetch->spans[index];
    if (span->size == 0 || disk_is_missing(disk_of(fetch, index)))
        return true;
    struct ahead *ahead = malloc(sizeof *ahead + span->size);
    if (!ahead)
        return false;
    ahead->index = index;
    ahead->read =
        (struct queued_read){.offset = span->offset, .size = span->size, .into = ahead->bytes};
    TAILQ_INSERT_TAIL(&fetch->unclaimed, ahead, link);
    STAILQ_INSERT_TAIL(&lists[span->disk], &ahead->read, link);
    fetch->unclaimed_bytes += span->size;
    return true;
}

static struct ahead *find(struct fetch *fetch, size_t index)
{
    struct ahead *ahead = TAILQ_FIRST(&fetch->unclaimed);
    while (ahead && ahead->index != index)
        ahead = TAILQ_NEXT(ahead, link);
    return ahead;
}

/* At the first miss, which is of span `index`. */
static void open_window(struct fetch *fetch, size_t index)
{
    const struct disk_set *set = fetch->set;
    size_t most = MIN((size_t)WINDOW_PER_DISK * set->count, (size_t)WINDOW_MAX), wanted = 0;
    for (size_t i = index; i < fetch->count && wanted < most; i++)
        wanted += fetch->spans[i].size;
    size_t least = (size_t)WINDOW_FREE_PER_DISK * set->count;
    if (set->budget && wanted > least)
        fetch->granted = budget_take_ahead(set->budget, least, MIN(wanted, most));
    fetch->window = set->budget ? MAX(fetch->granted, least) : most;
    fetch->cold = true;
}

/* Submits span `index` if nobody has, and tops the window up once half of it has been used: by
 * halves, so that the workers get long runs of neighbours to merge. */
static void read_ahead(struct fetch *fetch, size_t index)
{
    struct read_list lists[DISKS_MAX];
    for (unsigned i = 0; i < fetch->set->count; i++)
        STAILQ_INIT(&lists[i]);

    if (!find(fetch, index) && prepare(fetch, index, lists))
        fetch->next = MAX(fetch->next, index + 1);
    if (fetch->unclaimed_bytes <= fetch->window / 2)
        while (fetch->next < fetch->count && fetch->unclaimed_bytes < fetch->window &&
               prepare(fetch, fetch->next, lists))
            fetch->next++;

    for (unsigned i = 0; i < fetch->set->count; i++)
        if (!STAILQ_EMPTY(&lists[i]))
            queue_submit(fetch->set->disks[i]->queue, &lists[i]);
}

static struct ahead *claim(struct fetch *fetch, size_t index)
{
    HOLD(&fetch->mutex);
    if (!fetch->cold)
        open_window(fetch, index);
    read_ahead(fetch, index);
    struct ahead *ahead = find(fetch, index);
    if (ahead) {
        TAILQ_REMOVE(&fetch->unclaimed, ahead, link);
        fetch->unclaimed_bytes -= ahead->read.size;
    }
    return ahead;
}

static void count_read(struct fetch_tally *tally, bool led, size_t bytes, double seconds)
{
    if (tally)
        *tally = (struct fetch_tally){tally->reads + led, tally->bytes + bytes,
                                      tally->seconds + seconds};
}

static bool fetch_from_worker(struct fetch *fetch, size_t index, char *into,
                              struct fetch_tally *tally, struct error *err)
{
    struct ahead *ahead = claim(fetch, index);
    if (!ahead)
        return fail_memory(err);
    struct disk *disk = disk_of(fetch, index);
    queue_wait(disk->queue, &ahead->read);
    bool ok = disk_account(disk, &ahead->read, err);
    if (ok)
        memcpy(into, ahead->bytes, ahead->read.size);
    count_read(tally, ahead->read.led, ahead->read.size, ahead->read.seconds);
    free(ahead);
    return ok;
}

bool fetch_span(struct fetch *fetch, size_t index, struct buffer *bytes, struct fetch_tally *tally,
                struct error *err)
{
    const struct span *span = &fetch->spans[index];
    bytes->size = 0;
    char *into = buffer_room(bytes, span->size);
    if (!into)
        return fail_memory(err);
    bytes->size = span->size;
    if (span->size == 0)
        return true;

    struct disk *disk = disk_of(fetch, index);
    double began = tally ? clock_seconds() : 0;
    if (disk_is_missing(disk))
        return disk_read(disk, into, span->size, span->offset, err) || /* for its message */
               mirror_read(fetch->set, span->disk, bytes->data, span->size, span->offset, err);
    if (fetch->cold || !disk_read_cached(disk, into, span->size, span->offset))
        return fetch_from_worker(fetch, index, into, tally, err) ||
               (err->code == EIO &&
                mirror_read(fetch->set, span->disk, bytes->data, span->size, span->offset, err));
    count_read(tally, true, span->size, tally ? clock_seconds() - began : 0);
    return true;
}
