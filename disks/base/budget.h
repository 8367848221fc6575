/* The memory that queries and imports share. Whatever draws on it can also work without: by
 * computing again, reading less far ahead, or sorting on the disks. */
#pragma once

#include "disks/base/array.h"

#include <stdatomic.h>

struct budget {
    size_t limit;
    atomic_size_t used;
    atomic_size_t ahead; /* the part of `used` that is for working ahead */
};

static inline size_t budget_free(const struct budget *budget)
{
    size_t used = budget->used;
    return budget->limit - MIN(used, budget->limit);
}

/* Takes as much as is free up to `most`, but nothing unless that is at least `least`. */
static inline size_t budget_take(struct budget *budget, size_t least, size_t most)
{
    size_t used = budget->used, granted;
    do {
        granted = MIN(most, budget->limit - MIN(used, budget->limit));
        if (granted < least)
            return 0;
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + granted));
    return granted;
}

/* For what a query cannot do without. It may pass the limit, and then the others get nothing. */
static inline void budget_charge(struct budget *budget, size_t bytes)
{
    budget->used += bytes;
}

static inline void budget_give(struct budget *budget, size_t bytes)
{
    budget->used -= bytes;
}

/* For reading and encoding ahead of a consumer. One that stalls keeps its grant, so all of them
 * together get a third of the limit, and each at most half of what is left of that. */
static inline size_t budget_take_ahead(struct budget *budget, size_t least, size_t most)
{
    size_t share = budget->limit / 3, ahead = budget->ahead;
    size_t granted = budget_take(budget, least, MIN(most, (share - MIN(ahead, share)) / 2));
    budget->ahead += granted;
    return granted;
}

static inline void budget_give_ahead(struct budget *budget, size_t bytes)
{
    budget->ahead -= bytes;
    budget_give(budget, bytes);
}
