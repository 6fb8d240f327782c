// Each LMDB operation as one C call. The library is loaded at run time, so the benchmark builds
// and runs without it.

#include <stddef.h>
#include <stdint.h>

typedef struct shim shim;

// shim_result has an LMDB status, and a number: the length read or -1 if the key is absent,
// 1 or 0 for whether a write changed anything, or the counter.
typedef struct {
	int status;
	int64_t n;
} shim_result;

enum shim_op { SHIM_SET, SHIM_INSERT, SHIM_DELETE, SHIM_INCREMENT };

// shim_load returns NULL, or why LMDB is unavailable. Call nothing else unless it returned NULL.
const char *shim_load(void);
const char *shim_version(void);
const char *shim_strerror(int status);
int shim_open(const char *path, shim **out);
void shim_close(shim *s);
shim_result shim_get(shim *s, uint8_t *key, size_t key_len, uint8_t *dst, size_t room);
shim_result shim_write(shim *s, enum shim_op op, uint8_t *key, size_t key_len, uint8_t *value, size_t value_len);
