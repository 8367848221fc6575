/* The types of fields in XML. Where GDAL guesses one, or narrows one, it changes values: the code
 * 02134, a long id, `true`. So such fields are read as text, and get a type that changes none. */
#pragma once

#include "ogr/read/source.h"

#include <ogr_api.h>

/* For each field, the type to parse its text as, or FIELD_STRING to take it as GDAL gives it. */
typedef ARRAY(enum field_type) xml_types;

/* GML with no .xsd: the driver must be told to give all its fields as text. */
bool xml_is_untyped_gml(const struct source *source);
/* It may read the whole layer. For other formats it leaves `types` empty. */
bool xml_types_find(OGRLayerH layer, const struct source *source, xml_types *types,
                    struct error *err);
void xml_put_value(const char *text, enum field_type type, struct buffer *values);
