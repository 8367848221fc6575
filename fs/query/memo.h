/* What the lookup of one feature's file leaves for the next. Each lookup parses its whole path, and
 * `ls -l` makes thousands. */
#pragma once

#include "disks/base/budget.h"
#include "disks/base/thread.h"
#include "fs/query/pick.h"

enum { MEMO_SLOTS = 16 };

struct remembered_picks {
    char *path;
    uint64_t version; /* of the snapshot, without which the picks mean nothing */
    pick_array picks; /* by leaf and partner */
    size_t granted;
};

struct remembered_crs {
    char *text;
    struct crs crs;
};

/* Start it with `budget` alone. The slots are used in turn. */
struct memo {
    struct budget *budget;
    pthread_mutex_t mutex;
    struct remembered_picks picks[MEMO_SLOTS];
    struct remembered_crs systems[MEMO_SLOTS];
    size_t next_picks, next_system;
};

void memo_free(struct memo *memo);

/* As crs_parse. */
bool memo_parse_crs(struct memo *memo, const char *text, struct crs *crs, struct error *err);

/* `wanted` names one entry of a leaf. Both functions leave its `entries` 0 unless it is among the
 * picks, and otherwise fill in its distance. The first is false if it does not know the picks. */
bool memo_recall(struct memo *memo, const char *path, uint64_t version, struct pick *wanted);
/* Takes the picks, and keeps them if there is room. */
void memo_learn(struct memo *memo, const char *path, uint64_t version, pick_array *picks,
                struct pick *wanted);
