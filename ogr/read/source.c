#include "ogr/read/source.h"

#include "ogr/read/unpack.h"
#include "ogr/text.h"

#include <cpl_conv.h>
#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

static void name_file(const struct source *source, const char *extension, struct path *path)
{
    int length = snprintf(path->text, sizeof path->text, "%.*s.",
                          (int)part_name(source->main.text).stem_length, source->main.text);
    for (size_t i = (size_t)length; *extension && i + 1 < sizeof path->text; i++) {
        path->text[i] = (char)tolower(*extension++);
        path->text[i + 1] = '\0';
    }
}

bool source_file(const struct source *source, const char *extension, struct path *path)
{
    name_file(source, extension, path);
    return access(path->text, F_OK) == 0;
}

static bool has_journal(const string_array *files)
{
    array_each (file, files)
        if (words_contain("gpkg-wal", path_extension(*file)))
            return true;
    return false;
}

static bool stage_file(const char *file, const char *staged, bool copy, struct error *err)
{
    if (part_name(file).gzipped)
        return unpack_gzipped(file, staged, err) || fail_within(err, "%s", path_name(file));
    return (copy ? CPLCopyFile(staged, file) : symlink(file, staged)) == 0 ||
           fail_errno(err, "cannot stage %s", path_name(file));
}

static bool stage_files(struct source *source, const string_array *files, struct error *err)
{
    /* SQLite must write beside a database to apply its journal, which may hold the latest edits. */
    bool copy = has_journal(files);
    array_each (file, files) {
        struct path staged;
        name_file(source, part_name(*file).extension, &staged);
        if (access(staged.text, F_OK) != 0 && !stage_file(*file, staged.text, copy, err))
            return false;
        if (file == files->items)
            source->main = staged;
    }
    return true;
}

static bool read_code_page(struct source *source, struct error *err)
{
    struct path path;
    if (*source->declared.name || !source_file(source, "cpg", &path))
        return true;
    struct buffer label = {0};
    bool ok = file_load(path.text, 64, &label, err);
    struct slice text = text_trim(buffer_slice(&label));
    if (ok && text.size > 0 && !encoding_from_label(text, &source->declared))
        schema_warn(&source->notes, "its .cpg says \"%.*s\", which is no known encoding",
                    (int)text.size, text.data);
    buffer_free(&label);
    return ok;
}

bool source_stage(struct source *source, const string_array *files, const char *scratch,
                  const struct encoding *encoding, struct error *err)
{
    source->format = format_of(files->items[0]);
    source->declared = *encoding;
    source->table_rows = -1;
    return directory_make_temporary(&source->directory, scratch, err) &&
           path_join(&source->main, source->directory.text, path_name(files->items[0]), err) &&
           stage_files(source, files, err) && read_code_page(source, err);
}

void source_free(struct source *source)
{
    if (*source->directory.text)
        directory_remove_tree(source->directory.text);
    schema_free(&source->notes);
    dbf_close(&source->table);
}

bool source_is(const struct source *source, const char *extension)
{
    return strcmp(path_extension(source->main.text), extension) == 0;
}

bool source_replace_main(const struct source *source, const struct slice *parts, size_t count,
                         struct error *err)
{
    unlink(source->main.text);
    int fd = open(source->main.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return fail_errno(err, "cannot stage it");
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = file_write(fd, parts[i].data, parts[i].size) || fail_errno(err, "cannot stage it");
    close(fd);
    return ok;
}

bool source_begin_layer(const struct source *source, struct output *out, const char *layer,
                        uint64_t expected, struct error *err)
{
    struct path label;
    snprintf(label.text, sizeof label.text, "%s%s%s", source->label,
             *source->label && *layer ? "_" : "", layer);
    if (!output_begin_layer(out, label.text, expected, err))
        return false;
    array_each (warning, &source->notes.warnings)
        schema_warn(&out->schema, "%s", *warning);
    return true;
}

void warn_of_guess(struct schema *schema, const struct encoding *guess)
{
    schema_warn(
        schema,
        "its text is not UTF-8, and %s is a guess: if the text looks wrong, import it again with "
        "pmlfs import --encoding, or with a .cpg file that names the encoding",
        guess->name);
}

void warn_of_curves(struct schema *schema)
{
    schema_warn(schema, "its curves were made linear, in steps of 4 degrees");
}

void warn_of_flaws(struct schema *schema, const struct decoder *decoder)
{
    if (decoder->flawed > 0)
        schema_warn(
            schema,
            "%" PRIu64 " pieces of text have bytes that mean nothing in its encoding, and "
            "show U+FFFD there: if that is wrong, import it again with pmlfs import --encoding",
            decoder->flawed);
}
