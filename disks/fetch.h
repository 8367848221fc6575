/* Reading a planned list of spans, from all disks at once.
 *
 * While the page cache has them, each thread reads its own spans, and nothing is handed between
 * threads. From the first miss on, the disks' workers run ahead of the consumers through the list,
 * within a window that is drawn from the set's budget. */
#pragma once

#include "disks/disk_set.h"

struct span {
    uint64_t offset;
    size_t size;
    unsigned disk;
};

struct fetch_tally {
    uint64_t reads, bytes;
    double seconds;
};

struct fetch;

/* `spans` must outlive the fetch. They should take turns among the disks, and ascend on each. */
struct fetch *fetch_start(struct disk_set *set, const struct span *spans, size_t count,
                          struct error *err);
/* Withdraws what has not been read. */
void fetch_finish(struct fetch *fetch);

/* Overwrites `bytes` with one span, and adds the cost to `tally` unless that is NULL. Any thread
 * may call it: once a span, in roughly ascending order. */
bool fetch_span(struct fetch *fetch, size_t index, struct buffer *bytes, struct fetch_tally *tally,
                struct error *err);
