/* Behind arrivals.h: the datasets in the inbox, their files on disk, and trying their imports.
 * Whoever passes a dataset, or looks for one, holds the mutex. */
#pragma once

#include "fs/mount/arrivals.h"
#include "fs/mount/dataset.h"

/* A command that goes on running, such as a file manager, has ended its copy after this long. */
#define COMMAND_QUIET_SECONDS 10.0

struct arrivals {
    struct store *store;
    struct path directory;
    struct twin *twin;
    double linger;

    pthread_mutex_t mutex;
    pthread_cond_t event;
    ARRAY(struct dataset *) datasets;
    atomic_bool unsettled; /* false only if no query can have to wait */
    bool stopping;
    pthread_t settler;
};

bool intake_locate(const struct arrivals *arrivals, const char *path, struct path *on_disk);
/* Durably, and in the twin too. A failure goes to `errors`. */
bool intake_mark(const struct arrivals *arrivals, const char *path, unsigned mode,
                 struct error *err);
void intake_remove_file(const struct arrivals *arrivals, const char *path);

/* How `errors` and status.json name a file, and a dataset. */
struct path intake_source_name(const char *path);
struct path intake_report_name(const struct dataset *dataset);

/* The dataset of this format that `path` is, or would be, a file of; NULL if there is none. */
struct dataset *intake_find(const struct arrivals *arrivals, const struct format *format,
                            const char *path);
/* 2020/roads.shp and 2021/roads.shp make the same layer, and so do roads.csv and roads.tsv. When
 * one command brings both, the inbox may now have the only copy of the first, and so keeps it. */
void intake_keep_if_namesake(struct arrivals *arrivals, struct dataset *dataset, const char *winner,
                             struct process by);
/* After any change, for those who wait. */
void intake_announce(struct arrivals *arrivals);

/* Imports it, and lets go of the mutex meanwhile. To be left waiting for a file is no failure. */
bool intake_attempt(struct arrivals *arrivals, struct dataset *dataset,
                    const struct interrupt *interrupt, struct error *err);
/* Whether it has changed, and the command that changed it has ended. Over one pass through the
 * datasets, `running` keeps the last command found not to have: it starts as zeros. */
bool intake_is_due(const struct arrivals *arrivals, const struct dataset *dataset,
                   struct process *running);
/* The attempt for a dataset that is due: no command waits for it, so queries do. */
void intake_settle(struct arrivals *arrivals, struct dataset *dataset);
