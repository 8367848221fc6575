#include "fs/mount/sheet.h"

#include "fs/mount/process.h"

#include <sys/mman.h>
#include <unistd.h>

enum { IN_MEMORY_MAX = 1 * MIB };

struct sheet {
    atomic_uint holders;
    struct engine *engine;
    enum sheet_kind kind;
    pthread_mutex_t mutex;

    struct buffer text; /* until it is too large, and moves to `file` */
    int file;
    uint64_t size;

    bool modified;
    bool incomplete; /* a write failed */
    bool renamed;    /* a scratch sheet that has been handed in */
    pid_t writer;    /* the last thread to write */
};

struct sheet *sheet_new(struct engine *engine, enum sheet_kind kind, struct buffer *text,
                        struct error *err)
{
    struct sheet *sheet = allocate(1, sizeof *sheet, err);
    if (!sheet)
        return NULL;
    *sheet = (struct sheet){.holders = 1, .engine = engine, .kind = kind, .file = -1};
    if (text)
        SWAP(sheet->text, *text);
    sheet->size = sheet->text.size;
    return sheet;
}

struct sheet *sheet_hold(struct sheet *sheet)
{
    sheet->holders++;
    return sheet;
}

static void clear(struct sheet *sheet)
{
    buffer_free(&sheet->text);
    if (sheet->file >= 0)
        close(sheet->file);
    sheet->file = -1;
    sheet->size = 0;
}

void sheet_release(struct sheet *sheet)
{
    if (!sheet || --sheet->holders > 0)
        return;
    clear(sheet);
    free(sheet);
}

uint64_t sheet_size(struct sheet *sheet)
{
    HOLD(&sheet->mutex);
    return sheet->kind == SHEET_APPEND ? 0 : sheet->size;
}

static bool file_failed(const struct sheet *sheet, struct error *err)
{
    return fail_errno(err, "cannot keep it in %s", sheet->engine->store->scratch.text);
}

static bool resize(struct sheet *sheet, uint64_t size, struct error *err)
{
    if (sheet->renamed)
        return fail(err, EACCES, "it was stored as it stood when it was renamed: close it first");
    if (sheet->file < 0 && size > IN_MEMORY_MAX) {
        if ((sheet->file = store_scratch_file(sheet->engine->store, err)) < 0)
            return false;
        if (!file_write(sheet->file, sheet->text.data, sheet->size))
            return file_failed(sheet, err);
        buffer_free(&sheet->text);
    }
    if (sheet->file >= 0) {
        if (ftruncate(sheet->file, (off_t)size) != 0)
            return file_failed(sheet, err);
    } else {
        size_t more = size - MIN(size, sheet->size);
        char *room = buffer_room(&sheet->text, more);
        if (!room)
            return fail_memory(err);
        memset(room, 0, more);
        sheet->text.size = size;
    }
    sheet->size = size;
    return true;
}

static bool note_change(struct sheet *sheet, bool ok)
{
    sheet->modified = true;
    sheet->incomplete |= !ok;
    return ok;
}

bool sheet_resize(struct sheet *sheet, uint64_t size, struct error *err)
{
    HOLD(&sheet->mutex);
    return sheet->kind == SHEET_APPEND || note_change(sheet, resize(sheet, size, err));
}

bool sheet_write(struct sheet *sheet, struct slice bytes, uint64_t offset, pid_t thread,
                 struct error *err)
{
    HOLD(&sheet->mutex);
    sheet->writer = thread;
    offset = sheet->kind == SHEET_APPEND ? sheet->size : offset;
    bool ok = resize(sheet, MAX(sheet->size, offset + bytes.size), err);
    if (ok && sheet->file >= 0)
        ok = file_write_at(sheet->file, bytes.data, bytes.size, offset) || file_failed(sheet, err);
    else if (ok)
        memcpy(sheet->text.data + offset, bytes.data, bytes.size);
    return note_change(sheet, ok);
}

bool sheet_read(struct sheet *sheet, uint64_t offset, size_t size, struct buffer *out,
                struct error *err)
{
    HOLD(&sheet->mutex);
    size =
        offset < sheet->size && sheet->kind != SHEET_APPEND ? MIN(size, sheet->size - offset) : 0;
    char *room = buffer_room(out, size);
    if (!room)
        return fail_memory(err);
    out->size += size;
    if (sheet->file >= 0)
        return file_read_at(sheet->file, room, size, offset) || file_failed(sheet, err);
    if (size > 0)
        memcpy(room, sheet->text.data + offset, size);
    return true;
}

static bool hand_in(struct sheet *sheet, const char *path, const struct interrupt *interrupt,
                    bool *cut_short, struct error *err)
{
    *cut_short = false;
    if (sheet->incomplete)
        return fail(err, EIO, "its writing was cut short, so nothing of it is kept");
    if (sheet->file < 0 || sheet->size == 0)
        return edit_write(sheet->engine, path, buffer_slice(&sheet->text), interrupt, cut_short,
                          err);
    void *text = mmap(NULL, sheet->size, PROT_READ, MAP_SHARED, sheet->file, 0);
    if (text == MAP_FAILED)
        return file_failed(sheet, err);
    bool ok = edit_write(sheet->engine, path, (struct slice){text, sheet->size}, interrupt,
                         cut_short, err);
    munmap(text, sheet->size);
    return ok;
}

static bool is_bystander(const struct sheet *sheet, pid_t thread)
{
    if (thread == 0 || thread == sheet->writer)
        return false;
    struct process writer = process_of(sheet->writer);
    return writer.pid != 0 && !process_same(writer, process_of(thread));
}

bool sheet_flush(struct sheet *sheet, const char *path, pid_t thread,
                 const struct interrupt *interrupt, struct error *err)
{
    HOLD(&sheet->mutex);
    if (!sheet->modified || sheet->kind == SHEET_SCRATCH ||
        (sheet->size == 0 && !sheet->incomplete) || is_bystander(sheet, thread))
        return true;
    sheet->incomplete |= thread_was_killed(thread);
    bool cut_short, ok = hand_in(sheet, path, interrupt, &cut_short, err);
    if (!ok && cut_short && process_is_writing(thread, path))
        return true; /* it closed a copy of the descriptor in the middle of a feature */
    sheet->modified = false;
    if (sheet->kind == SHEET_APPEND) {
        sheet->incomplete = false;
        clear(sheet);
    }
    return ok;
}

bool sheet_rename(struct sheet *sheet, const char *path, const struct interrupt *interrupt,
                  struct error *err)
{
    HOLD(&sheet->mutex);
    sheet->renamed = hand_in(sheet, path, interrupt, &(bool){false}, err);
    return sheet->renamed;
}
