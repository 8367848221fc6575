#pragma once

#include "ogr/read/source.h"

/* Rewrites what the driver would drop in silence into what it reads, or else warns of it. The main
 * file must be UTF-8 already. */
bool kml_prepare(struct source *source, struct error *err);
