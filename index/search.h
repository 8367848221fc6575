/* Searching the directories, which needs no disk, for a plan of the reads that do. */
#pragma once

#include "disks/fetch.h"
#include "index/tree.h"

enum coverage {
    COVERS_NONE, /* no entry within the rectangle is wanted */
    COVERS_SOME,
    COVERS_ALL,
};

/* The part of the map that a search wants. */
struct region {
    enum coverage (*covers)(void *context, struct rect rect);
    void *context;
};

/* The coverage of a plain window. */
static inline enum coverage window_covers(struct rect window, struct rect rect)
{
    if (!rect_touches(rect, window))
        return COVERS_NONE;
    return rect_strictly_inside(rect, window) ? COVERS_ALL : COVERS_SOME;
}

/* A leaf that must be read. Packed, because these are most of what an open result holds. */
struct __attribute__((packed)) visit {
    const struct leaf *leaf;
    uint64_t chosen; /* its entries that have not been removed; once `decided`, the wanted ones */
    bool decided;
};

typedef ARRAY(struct visit) visit_array;

/* Span i holds the leaves of the visits from stops[i - 1] (or 0) up to stops[i]. Spans take turns
 * among the disks and ascend on each, so that reading them in order keeps every disk busy. The
 * overlay's buckets come last, in a span of no bytes. */
struct read_plan {
    visit_array visits;
    ARRAY(struct span) spans;
    ARRAY(size_t) stops;

    uint64_t nodes[DISKS_MAX];   /* the directory nodes that were searched */
    uint64_t counted[DISKS_MAX]; /* see below */
};

/* Appends to `plan`. With `count_only`, what the region covers wholly is counted, not visited. */
bool tree_search(const struct tree *tree, const struct region *region, bool count_only,
                 struct read_plan *plan, struct error *err);
/* The same for every entry. */
bool tree_search_all(const struct tree *tree, struct read_plan *plan, struct error *err);
void read_plan_free(struct read_plan *plan);

static inline size_t read_plan_first_visit(const struct read_plan *plan, size_t span)
{
    return span ? plan->stops.items[span - 1] : 0;
}

/* A span of one leaf; for a bucket, of no bytes. */
static inline struct span span_of_leaf(const struct leaf *leaf)
{
    return bucket_of_leaf(leaf)
               ? (struct span){0}
               : (struct span){leaf->page.offset, leaf->page.size, leaf->page.disk};
}

struct found_entry {
    const struct leaf *leaf; /* NULL if there is no such entry */
    struct buffer page;      /* the caller frees it */
    struct leaf_view view;
    size_t index;
};

bool tree_find(const struct tree *tree, int64_t id, struct found_entry *found, struct error *err);
