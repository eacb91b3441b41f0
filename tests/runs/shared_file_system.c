/* Preloaded, this gives a process the habits of one node of a shared file system.

   MOCK_NAMES=FOLDER  A name in the working folder keeps opening the file that it first opened.
                      FOLDER, which must be on the same disk, holds a hard link for each such name,
                      and NAME.absent for a name that is remembered as missing.
   MOCK_REFRESH=1     Listing the working folder empties FOLDER, as it does on NFS.
   MOCK_FLOCK=local   flock does not reach other nodes, as on GPFS.
   MOCK_FLOCK=record  flock is a record lock, as on NFS.
   MOCK_NO_LOCKS=1    Neither flock nor fcntl has locks.
   MOCK_NO_LINKS=1    There are no hard links.
   MOCK_SYNC=SECONDS  Syncing a checkpoint or an iterate takes that long. */
#undef _FORTIFY_SOURCE
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int fail(int code) {
  errno = code;
  return -1;
}

static int is_working_folder(const char* path) {
  char real[PATH_MAX], working[PATH_MAX];
  return realpath(path, real) && getcwd(working, sizeof working) && strcmp(real, working) == 0;
}

/* Whether `path` is subject to the cache. If so, `entry` gets its place there. */
static int cached(const char* path, const char* suffix, char* entry) {
  const char* cache = getenv("MOCK_NAMES");
  if (!cache) return 0;
  const char* slash = strrchr(path, '/');
  if (slash) {
    snprintf(entry, PATH_MAX, "%.*s/", (int)(slash - path), path);
    if (!is_working_folder(entry)) return 0;
  }
  snprintf(entry, PATH_MAX, "%s/%s%s", cache, slash ? slash + 1 : path, suffix);
  return 1;
}

/* What `path` means to this node. */
static const char* resolve(const char* path, char* entry) {
  if (!cached(path, "", entry)) return path;
  REAL(link)(path, entry); /* fails if the name is known already */
  return access(entry, F_OK) == 0 ? entry : path;
}

#define MOCK_OPEN(open)                                                                     \
  int open(const char* path, int flags, ...) {                                              \
    va_list rest;                                                                           \
    va_start(rest, flags);                                                                  \
    const int mode = va_arg(rest, int);                                                     \
    va_end(rest);                                                                           \
    char entry[PATH_MAX];                                                                   \
    const int file = REAL(open)(flags & O_EXCL ? path : resolve(path, entry), flags, mode); \
    if (file >= 0) resolve(path, entry);                                                    \
    return file;                                                                            \
  }
MOCK_OPEN(open)
MOCK_OPEN(open64)

#define MOCK_FOPEN(fopen)                           \
  FILE* fopen(const char* path, const char* mode) { \
    char entry[PATH_MAX];                           \
    return REAL(fopen)(resolve(path, entry), mode); \
  }
MOCK_FOPEN(fopen)
MOCK_FOPEN(fopen64)

#define MOCK_STAT(stat, fstatat)                                                         \
  int stat(const char* path, struct stat* status) {                                      \
    char entry[PATH_MAX];                                                                \
    if (cached(path, ".absent", entry) && access(entry, F_OK) == 0) return fail(ENOENT); \
    return fstatat(AT_FDCWD, path, status, 0);                                           \
  }
MOCK_STAT(stat, fstatat)
MOCK_STAT(stat64, fstatat64)

DIR* opendir(const char* path) {
  if (getenv("MOCK_REFRESH") && is_working_folder(path)) {
    DIR* cache = REAL(opendir)(getenv("MOCK_NAMES"));
    for (struct dirent* entry; (entry = readdir(cache));) unlinkat(dirfd(cache), entry->d_name, 0);
    closedir(cache);
  }
  return REAL(opendir)(path);
}

int linkat(int from_folder, const char* from, int to_folder, const char* to, int flags) {
  if (getenv("MOCK_NO_LINKS")) return fail(EPERM);
  return REAL(linkat)(from_folder, from, to_folder, to, flags);
}

int link(const char* from, const char* to) {
  return linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}

int flock(int file, int operation) {
  const char* kind = getenv("MOCK_FLOCK");
  if (getenv("MOCK_NO_LOCKS")) return fail(ENOSYS);
  if (!kind) return REAL(flock)(file, operation);
  struct flock whole = {.l_type = operation & LOCK_UN ? F_UNLCK : F_WRLCK};
  return strcmp(kind, "local") == 0 ? 0 : REAL(fcntl)(file, F_SETLK, &whole);
}

#define MOCK_FCNTL(fcntl)                                                          \
  int fcntl(int file, int command, ...) {                                          \
    va_list rest;                                                                  \
    va_start(rest, command);                                                       \
    void* argument = va_arg(rest, void*);                                          \
    va_end(rest);                                                                  \
    if (getenv("MOCK_NO_LOCKS") && (command == F_SETLK || command == F_OFD_SETLK)) \
      return fail(ENOLCK);                                                         \
    return REAL(fcntl)(file, command, argument);                                   \
  }
MOCK_FCNTL(fcntl)
MOCK_FCNTL(fcntl64)

int fsync(int file) {
  char entry[PATH_MAX], path[PATH_MAX] = "";
  snprintf(entry, sizeof entry, "/proc/self/fd/%d", file);
  if (getenv("MOCK_SYNC") && readlink(entry, path, sizeof path - 1) > 0 &&
      (strstr(path, ".checkpoint.") || strstr(path, ".iterate."))) {
    for (unsigned left = atoi(getenv("MOCK_SYNC")); left > 0;) left = sleep(left);
  }
  return REAL(fsync)(file);
}
