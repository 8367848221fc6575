/* The queues, and fetching through them. */
#include "disks/fetch.h"
#include "tests/unit/disks/fixture.h"

#include <fcntl.h>
#include <unistd.h>

enum { DISKS = 3, DISK_BYTES = 7 * MIB, SPANS_MAX = 2000, THREADS = 4 };

/* Every disk holds more than a fetch reads ahead. */
struct rig {
    struct disk_set *set;
    segment_array segments;
    struct buffer contents[DISKS];
    struct span spans[SPANS_MAX];
    size_t count;
    struct fetch *fetch;
    atomic_size_t next, right;
};

static void rig_start(struct rig *rig)
{
    *rig = (struct rig){.set = store_fresh("a", DISKS)};
    uint64_t at[DISKS];
    for (unsigned i = 0; i < DISKS; i++)
        at[i] = store_page(rig->set, i, i, DISK_BYTES, &rig->segments).offset;
    store_commit(rig->set, "filled");
    for (unsigned i = 0; i < DISKS; i++)
        SUCCEEDS(file_load(scratch("a%u/pmlfs.data", i), SIZE_MAX, &rig->contents[i], &problem));
    for (unsigned disk = 0; rig->count < SPANS_MAX; disk = (disk + 1) % DISKS) {
        struct span span = {at[disk] + any_below(2) * 3000, 1 + any_below(40000), disk};
        at[disk] = span.offset + span.size;
        if (at[disk] > DISK_BYTES)
            break;
        rig->spans[rig->count++] = span;
    }
}

static void rig_stop(struct rig *rig)
{
    for (unsigned i = 0; i < DISKS; i++)
        buffer_free(&rig->contents[i]);
    segments_release(&rig->segments);
    disk_set_close(rig->set);
}

static void evict_from(const struct rig *rig, off_t offset)
{
    for (unsigned i = 0; i < DISKS; i++)
        REQUIRE(posix_fadvise(rig->set->disks[i]->fd, offset, 0, POSIX_FADV_DONTNEED) == 0);
}

static void begin_fetch(struct rig *rig)
{
    rig->next = rig->right = 0;
    rig->fetch = fetch_start(rig->set, rig->spans, rig->count, &problem);
    SUCCEEDS(rig->fetch);
}

static bool fetches(struct rig *rig, size_t i, struct fetch_tally *tally, struct error *err)
{
    const struct span *span = &rig->spans[i];
    struct buffer bytes = {0};
    struct slice expected = {rig->contents[span->disk].data + span->offset, span->size};
    bool right = fetch_span(rig->fetch, i, &bytes, tally, err) &&
                 slice_equal(buffer_slice(&bytes), expected);
    buffer_free(&bytes);
    return right;
}

static void fetch_in_order(struct rig *rig, size_t count)
{
    struct fetch_tally tally = {0};
    uint64_t bytes = 0;
    begin_fetch(rig);
    for (size_t i = 0; i < count; i++) {
        SUCCEEDS(fetches(rig, i, &tally, &problem));
        bytes += rig->spans[i].size;
    }
    REQUIRE(tally.bytes == bytes && tally.reads > 0 && tally.reads <= count);
    fetch_finish(rig->fetch);
}

TEST(fetch, warm_cold_and_abandoned)
{
    struct rig rig;
    rig_start(&rig);
    fetch_in_order(&rig, rig.count);
    evict_from(&rig, 0);
    fetch_in_order(&rig, rig.count);
    evict_from(&rig, 2 * MIB);
    fetch_in_order(&rig, rig.count);
    for (size_t count = 1; count < 1000; count *= 7) {
        evict_from(&rig, 0);
        fetch_in_order(&rig, count);
    }
    rig_stop(&rig);
}

TEST(fetch, stalled_fetches_share_a_third_of_the_budget)
{
    struct rig rig;
    rig_start(&rig);
    struct budget budget = {.limit = 30 * MIB};
    rig.set->budget = &budget;
    struct fetch *stalled[12];
    for (size_t i = 0; i < COUNT_OF(stalled); i++) {
        evict_from(&rig, 0);
        begin_fetch(&rig);
        SUCCEEDS(fetches(&rig, 0, NULL, &problem));
        stalled[i] = rig.fetch;
    }
    REQUIRE(budget.used >= 5 * MIB && budget.used <= 10 * MIB);

    evict_from(&rig, 0);
    fetch_in_order(&rig, rig.count); /* with nothing left for it */
    for (size_t i = 0; i < COUNT_OF(stalled); i++)
        fetch_finish(stalled[i]);
    REQUIRE(budget.used == 0 && budget.ahead == 0);
    rig_stop(&rig);
}

static void *consume(void *argument)
{
    struct rig *rig = argument;
    struct error err;
    for (size_t i; (i = rig->next++) < rig->count;)
        rig->right += fetches(rig, i, NULL, &err);
    return NULL;
}

TEST(fetch, from_several_threads)
{
    struct rig rig;
    rig_start(&rig);
    for (off_t cached = 8 * MIB; cached >= 0; cached -= 2 * (off_t)MIB) {
        pthread_t threads[THREADS];
        evict_from(&rig, cached);
        begin_fetch(&rig);
        for (unsigned i = 0; i < THREADS; i++)
            SUCCEEDS(thread_start(&threads[i], consume, &rig, &problem));
        for (unsigned i = 0; i < THREADS; i++)
            pthread_join(threads[i], NULL);
        fetch_finish(rig.fetch);
        REQUIRE(rig.right == rig.count);
    }
    rig_stop(&rig);
}

TEST(fetch, only_unreadable_spans_fail)
{
    struct rig rig;
    rig_start(&rig);
    REQUIRE(ftruncate(rig.set->disks[1]->fd, MIB) == 0);
    evict_from(&rig, 0);
    begin_fetch(&rig);
    for (size_t i = 0; i < rig.count; i++) {
        if (rig.spans[i].disk == 1 && rig.spans[i].offset + rig.spans[i].size > MIB)
            FAILS(fetches(&rig, i, NULL, &problem), EIO, "a1: cannot read");
        else
            SUCCEEDS(fetches(&rig, i, NULL, &problem));
    }
    fetch_finish(rig.fetch);
    rig_stop(&rig);
}

TEST(queue, merges_ascending_neighbours_only)
{
    static const struct {
        uint64_t offset;
        bool leads;
    } plan[] = {{0, true},   {100, false}, {9000, false},          {2 * MIB, true},
                {500, true}, {550, true},  {650 + 64 * KIB, false}};
    struct buffer contents = {0};
    pattern(&contents, 1, 3 * MIB);
    int fd = data_open(".");
    REQUIRE(file_write(fd, contents.data, contents.size));
    struct queue *queue = queue_start(fd, &problem);
    SUCCEEDS(queue);

    struct queued_read reads[COUNT_OF(plan)];
    uint8_t got[COUNT_OF(plan)][100];
    struct read_list list = STAILQ_HEAD_INITIALIZER(list);
    for (size_t i = 0; i < COUNT_OF(plan); i++) {
        reads[i] = (struct queued_read){.offset = plan[i].offset, .size = 100, .into = got[i]};
        STAILQ_INSERT_TAIL(&list, &reads[i], link);
    }
    queue_submit(queue, &list);
    for (size_t i = 0; i < COUNT_OF(plan); i++)
        queue_wait(queue, &reads[i]);
    queue_stop(queue);
    for (size_t i = 0; i < COUNT_OF(plan); i++) {
        REQUIRE(reads[i].error == 0 && reads[i].led == plan[i].leads);
        REQUIRE(memcmp(got[i], contents.data + plan[i].offset, 100) == 0);
    }
    close(fd);
    buffer_free(&contents);
}
