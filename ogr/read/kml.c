#include "ogr/read/kml.h"

#include <cpl_conv.h>
#include <stdio.h>

/* The driver gives every layer these fields, and lets data of such a name overwrite them. */
static const char *const OWN_FIELDS[] = {"Name",       "description",  "timestamp",  "begin",
                                         "end",        "altitudeMode", "tessellate", "extrude",
                                         "visibility", "drawOrder",    "icon"};

static const char *const LOSSES[][2] = {
    {"address", "its <address> elements are not imported"},
    {"Model", "its 3D models are kept with no geometry"},
    {"gx:SimpleArrayData", "the readings along its tracks (gx:SimpleArrayData) are not imported"},
};

struct rewriting {
    struct source *source;
    bool has_schema, in_hole, in_link;
    struct slice previous; /* tag */
    const uint8_t *copied; /* the text before this is in `mended` */
    struct buffer mended;
};

static bool begins(struct slice text, const char *start)
{
    return text.size >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

/* From '<' to '>'. A comment or a CDATA section counts as one. Empty at the end. */
static struct slice take_tag(struct slice *rest)
{
    const uint8_t *start = rest->size ? memchr(rest->data, '<', rest->size) : NULL;
    if (!start)
        return (struct slice){0};
    struct slice tag = {start, rest->size - (size_t)(start - rest->data)};
    const char *closer = begins(tag, "<![CDATA[") ? "]]>" : begins(tag, "<!--") ? "-->" : ">";
    const uint8_t *end = memmem(tag.data, tag.size, closer, strlen(closer));
    if (!end)
        return (struct slice){0};
    size_t size = (size_t)(end - start) + strlen(closer);
    *rest = (struct slice){start + size, tag.size - size};
    return (struct slice){start, size};
}

static bool tag_is(struct slice tag, const char *name)
{
    size_t length = strlen(name);
    return tag.size >= length + 2 && memcmp(tag.data + 1, name, length) == 0 &&
           strchr(" \t\r\n/>", tag.data[length + 1]);
}

static bool opens_content(struct slice tag)
{
    return tag.data[1] != '/' && tag.data[tag.size - 2] != '/';
}

static void name_own_field(const char *field, const char *prefix)
{
    char key[64], name[32];
    snprintf(key, sizeof key, "LIBKML_%s_FIELD", field); /* keys are of any case */
    snprintf(name, sizeof name, "%s%s", prefix, field);
    CPLSetConfigOption(key, name);
}

static void make_way_for_data(struct slice tag)
{
    const char *name = memmem(tag.data, tag.size, "name=", strlen("name="));
    if (!name)
        return;
    name += strlen("name=");
    size_t room = tag.size - (size_t)(name - (const char *)tag.data);
    for (size_t i = 0; i < COUNT_OF(OWN_FIELDS); i++) {
        size_t length = strlen(OWN_FIELDS[i]);
        if (length + 2 < room && name[length + 1] == name[0] &&
            strncasecmp(name + 1, OWN_FIELDS[i], length) == 0)
            name_own_field(OWN_FIELDS[i], "kml_");
    }
}

static void replace(struct rewriting *run, const uint8_t *at, size_t size, const char *text)
{
    buffer_put(&run->mended, run->copied, (size_t)(at - run->copied));
    buffer_puts(&run->mended, text);
    run->copied = at + size;
}

/* SimpleData is read only if a Schema declares it, but Data always is. */
static void mend_undeclared_data(struct rewriting *run, struct slice tag)
{
    if (tag_is(tag, "SchemaData") || tag_is(tag, "/SchemaData")) {
        replace(run, tag.data, tag.size, "");
    } else if (tag_is(tag, "/SimpleData")) {
        replace(run, tag.data, tag.size, "</value></Data>");
    } else if (tag_is(tag, "SimpleData")) {
        replace(run, tag.data, strlen("<SimpleData"), "<Data");
        replace(run, tag.data + tag.size, 0, tag.data[tag.size - 2] == '/' ? "" : "<value>");
    }
}

static void warn_of_losses(struct rewriting *run, struct slice tag)
{
    for (size_t i = 0; i < COUNT_OF(LOSSES); i++)
        if (tag_is(tag, LOSSES[i][0]) && opens_content(tag))
            schema_warn(&run->source->notes, "%s", LOSSES[i][1]);
    if (tag_is(tag, "NetworkLink") || tag_is(tag, "/NetworkLink"))
        run->in_link = opens_content(tag);
    /* A link with no scheme is to another file of the same KMZ, which is imported in its turn. */
    if (run->in_link && tag_is(tag, "/href") &&
        memmem(run->previous.data, (size_t)(tag.data - run->previous.data), "://", strlen("://")))
        schema_warn(&run->source->notes,
                    "its network links are not followed: import the files that they name");
}

static void visit_tag(struct rewriting *run, struct slice tag)
{
    if (tag_is(tag, "Data") || tag_is(tag, "SimpleData"))
        make_way_for_data(tag);
    if (!run->has_schema)
        mend_undeclared_data(run, tag);
    if (tag_is(tag, "innerBoundaryIs") || tag_is(tag, "/innerBoundaryIs"))
        run->in_hole = opens_content(tag);
    /* Google Earth takes several holes in one element. The driver keeps the last. */
    if (run->in_hole && tag_is(tag, "LinearRing") && tag_is(run->previous, "/LinearRing"))
        replace(run, tag.data, 0, "</innerBoundaryIs><innerBoundaryIs>");
    warn_of_losses(run, tag);
    if (tag.data[1] != '!')
        run->previous = tag;
}

static bool has_schema(struct slice rest)
{
    for (struct slice tag; (tag = take_tag(&rest)).size > 0;)
        if (tag_is(tag, "Schema"))
            return true;
    return false;
}

bool kml_prepare(struct source *source, struct error *err)
{
    struct mapping file;
    if (!mapping_open(source->main.text, &file, err))
        return false;
    for (size_t i = 0; i < COUNT_OF(OWN_FIELDS); i++) /* undoes an archive's previous file */
        name_own_field(OWN_FIELDS[i], "");
    struct rewriting run = {source, has_schema(file.bytes), .copied = file.bytes.data};
    for (struct slice rest = file.bytes, tag; (tag = take_tag(&rest)).size > 0;)
        visit_tag(&run, tag);
    bool ok = true;
    if (run.copied != file.bytes.data) {
        size_t left = file.bytes.size - (size_t)(run.copied - file.bytes.data);
        const struct slice parts[] = {buffer_slice(&run.mended), {run.copied, left}};
        ok =
            buffer_ok(&run.mended, err) && source_replace_main(source, parts, COUNT_OF(parts), err);
    }
    buffer_free(&run.mended);
    mapping_close(&file);
    return ok;
}
