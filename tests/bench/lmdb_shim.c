//go:build linux && cgo

#include "lmdb_shim.h"

#if __has_include(<lmdb.h>)

#include <dlfcn.h>
#include <errno.h>
#include <lmdb.h>
#include <stdlib.h>
#include <string.h>

#define MAP_SIZE ((size_t)16 << 30)

#define FUNCTIONS(F) \
	F(version) F(strerror) F(env_create) F(env_set_mapsize) F(env_open) F(env_close) F(dbi_open) \
	F(txn_begin) F(txn_commit) F(txn_abort) F(txn_reset) F(txn_renew) F(get) F(put) F(del)

#define DECLARE(name) __typeof__(mdb_##name) *name;
static struct { FUNCTIONS(DECLARE) } mdb;

struct shim {
	MDB_env *env;
	MDB_dbi dbi;
	MDB_txn *reader; // renewed for each read, and reset after it
};

const char *shim_load(void) {
	void *lib = dlopen("liblmdb.so", RTLD_NOW);
	if (!lib) return "liblmdb.so is not installed";
#define RESOLVE(name) if (!(mdb.name = dlsym(lib, "mdb_" #name))) return "liblmdb.so lacks mdb_" #name;
	FUNCTIONS(RESOLVE)
	return NULL;
}

const char *shim_version(void) { return mdb.version(NULL, NULL, NULL); }
const char *shim_strerror(int status) { return mdb.strerror(status); }

int shim_open(const char *path, shim **out) {
	const unsigned flags = MDB_NOSUBDIR | MDB_NOSYNC | MDB_NOMETASYNC | MDB_WRITEMAP | MDB_NOTLS;
	shim *s = calloc(1, sizeof *s);
	if (!s) return ENOMEM;
	int status = mdb.env_create(&s->env);
	if (!status) status = mdb.env_set_mapsize(s->env, MAP_SIZE);
	if (!status) status = mdb.env_open(s->env, path, flags, 0600);
	if (!status) status = mdb.txn_begin(s->env, NULL, MDB_RDONLY, &s->reader);
	if (!status) status = mdb.dbi_open(s->reader, NULL, 0, &s->dbi);
	if (status) {
		shim_close(s);
		return status;
	}
	mdb.txn_reset(s->reader);
	*out = s;
	return 0;
}

void shim_close(shim *s) {
	if (s->reader) mdb.txn_abort(s->reader);
	if (s->env) mdb.env_close(s->env);
	free(s);
}

shim_result shim_get(shim *s, uint8_t *key, size_t key_len, uint8_t *dst, size_t room) {
	MDB_val k = {key_len, key}, v;
	shim_result r = {mdb.txn_renew(s->reader), -1};
	if (r.status) return r;
	r.status = mdb.get(s->reader, s->dbi, &k, &v);
	if (r.status == MDB_NOTFOUND) {
		r.status = 0;
	} else if (!r.status && v.mv_size > room) {
		r.status = ENOBUFS;
	} else if (!r.status) {
		memcpy(dst, v.mv_data, v.mv_size);
		r.n = v.mv_size;
	}
	mdb.txn_reset(s->reader);
	return r;
}

static shim_result increment(shim *s, MDB_txn *txn, MDB_val *k) {
	MDB_val v;
	int64_t n = 0;
	int status = mdb.get(txn, s->dbi, k, &v);
	if (status && status != MDB_NOTFOUND) return (shim_result){status, 0};
	if (!status && v.mv_size == sizeof n) memcpy(&n, v.mv_data, sizeof n);
	n++;
	v = (MDB_val){sizeof n, &n};
	return (shim_result){mdb.put(txn, s->dbi, k, &v, 0), n};
}

shim_result shim_write(shim *s, enum shim_op op, uint8_t *key, size_t key_len, uint8_t *value, size_t value_len) {
	MDB_val k = {key_len, key}, v = {value_len, value};
	MDB_txn *txn;
	shim_result r = {mdb.txn_begin(s->env, NULL, 0, &txn), 1};
	if (r.status) return r;
	switch (op) {
	case SHIM_SET: r.status = mdb.put(txn, s->dbi, &k, &v, 0); break;
	case SHIM_INSERT: r.status = mdb.put(txn, s->dbi, &k, &v, MDB_NOOVERWRITE); break;
	case SHIM_DELETE: r.status = mdb.del(txn, s->dbi, &k, NULL); break;
	case SHIM_INCREMENT: r = increment(s, txn, &k); break;
	}
	if (!r.status) return (shim_result){mdb.txn_commit(txn), r.n};
	mdb.txn_abort(txn);
	return (shim_result){r.status == MDB_KEYEXIST || r.status == MDB_NOTFOUND ? 0 : r.status, 0};
}

#else

// Go's build cache does not notice a new system header, hence the -a.
const char *shim_load(void) { return "built without lmdb.h (install liblmdb-dev, then go run -a)"; }

// These satisfy the linker.
const char *shim_version(void) { return ""; }
const char *shim_strerror(int status) { return shim_load(); }
int shim_open(const char *path, shim **out) { return -1; }
void shim_close(shim *s) {}
shim_result shim_get(shim *s, uint8_t *k, size_t kn, uint8_t *v, size_t vn) { return (shim_result){-1, 0}; }
shim_result shim_write(shim *s, enum shim_op op, uint8_t *k, size_t kn, uint8_t *v, size_t vn) { return (shim_result){-1, 0}; }

#endif
