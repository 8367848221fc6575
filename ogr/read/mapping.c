#include "ogr/read/mapping.h"

#include "disks/base/file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RESIDENT_BYTES = 16 * MIB };

bool mapping_open(const char *path, struct mapping *mapping, struct error *err)
{
    *mapping = (struct mapping){0};
    struct stat status;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    void *map = NULL;
    bool ok = fd >= 0 && fstat(fd, &status) == 0 &&
              (status.st_size == 0 || (map = mmap(NULL, (size_t)status.st_size, PROT_READ,
                                                  MAP_PRIVATE, fd, 0)) != MAP_FAILED);
    if (ok)
        *mapping = (struct mapping){{map, (size_t)status.st_size}, map};
    else
        fail_errno(err, "cannot read %s", path_name(path));
    if (fd >= 0)
        close(fd);
    return ok;
}

void mapping_close(struct mapping *mapping)
{
    if (mapping->bytes.size)
        munmap((void *)mapping->bytes.data, mapping->bytes.size);
    *mapping = (struct mapping){0};
}

void mapping_reach(struct mapping *mapping, const uint8_t *at)
{
    if (labs(at - mapping->trimmed_at) < (long)RESIDENT_BYTES)
        return;
    madvise((void *)mapping->bytes.data, mapping->bytes.size, MADV_DONTNEED);
    mapping->trimmed_at = at;
}

bool mapping_holds(const struct mapping *mapping, size_t size, const char *extension,
                   struct error *err)
{
    return mapping->bytes.size >= size ||
           fail(err, EINVAL, "its .%s is truncated: it has %zu bytes of %zu; copy it again",
                extension, mapping->bytes.size, size);
}
