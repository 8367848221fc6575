/* A whole file in memory, of which only the part being read need be resident. */
#pragma once

#include "disks/base/buffer.h"

struct mapping {
    struct slice bytes;
    const uint8_t *trimmed_at;
};

bool mapping_open(const char *path, struct mapping *mapping, struct error *err);
/* A zeroed one is fine. */
void mapping_close(struct mapping *mapping);

/* Fails if the dataset's file with this extension is shorter than its header says. */
bool mapping_holds(const struct mapping *mapping, size_t size, const char *extension,
                   struct error *err);

/* Says where the reader has got to, so that the pages behind it can go. All bytes stay valid. */
void mapping_reach(struct mapping *mapping, const uint8_t *at);
