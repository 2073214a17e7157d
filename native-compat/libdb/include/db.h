/*
 * The binary interface of Berkeley DB 5.3 on 64-bit Linux, as far as BerkeleyAccess stands in for it.
 *
 * A program that is built with this header runs on either library. The library allocates every handle, so a member that is
 * named "reserved" only keeps the next one in its place.
 */
#ifndef _DB_H_
#define _DB_H_

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define DB_VERSION_MAJOR  5
#define DB_VERSION_MINOR  3
#define DB_VERSION_PATCH  28
#define DB_VERSION_STRING "BerkeleyAccess, standing in for Berkeley DB 5.3.28"

/* What a call returns, besides 0 and the values of errno. */
#define DB_BUFFER_SMALL     (-30999)
#define DB_KEYEMPTY         (-30995)
#define DB_KEYEXIST         (-30994)
#define DB_NOTFOUND         (-30988)
#define DB_VERIFY_BAD       (-30970)
#define DB_LOCK_DEADLOCK    (-30993) /* This and those below are never returned here. */
#define DB_LOCK_NOTGRANTED  (-30992)
#define DB_OLD_VERSION      (-30987)
#define DB_PAGE_NOTFOUND    (-30986)
#define DB_RUNRECOVERY      (-30973)
#define DB_VERSION_MISMATCH (-30969)

/* DB->open. The first two are for DB_ENV->open too. */
#define DB_CREATE        0x00001
#define DB_THREAD        0x00020
#define DB_EXCL          0x00004
#define DB_NOMMAP        0x00010
#define DB_RDONLY        0x00400
#define DB_FCNTL_LOCKING 0x00800
#define DB_TRUNCATE      0x20000

/* DB_ENV->open, which needs DB_PRIVATE. */
#define DB_USE_ENVIRON      0x00004
#define DB_USE_ENVIRON_ROOT 0x00008
#define DB_INIT_LOCK        0x00100
#define DB_INIT_MPOOL       0x00400
#define DB_PRIVATE          0x10000

/* DB->set_flags. */
#define DB_DUPSORT     0x002
#define DB_CHKSUM      0x008
#define DB_DUP         0x010
#define DB_RECNUM      0x040
#define DB_RENUMBER    0x080
#define DB_REVSPLITOFF 0x100
#define DB_SNAPSHOT    0x200

/* The operations of get and put. */
#define DB_AFTER          1
#define DB_APPEND         2
#define DB_BEFORE         3
#define DB_CURRENT        6
#define DB_FIRST          7
#define DB_GET_BOTH       8
#define DB_GET_BOTH_RANGE 10
#define DB_GET_RECNO      11
#define DB_KEYFIRST       13
#define DB_KEYLAST        14
#define DB_LAST           15
#define DB_NEXT           16
#define DB_NEXT_DUP       17
#define DB_NEXT_NODUP     18
#define DB_NODUPDATA      19
#define DB_NOOVERWRITE    20
#define DB_OVERWRITE_DUP  21
#define DB_PREV           23
#define DB_PREV_DUP       24
#define DB_PREV_NODUP     25
#define DB_SET            26
#define DB_SET_RANGE      27
#define DB_SET_RECNO      28
#define DB_OPFLAGS_MASK   0xff

/* These may be added to an operation, and change nothing. */
#define DB_IGNORE_LEASE 0x1000
#define DB_RMW          0x2000

/* Flags of one call each. */
#define DB_NOSYNC        1  /* DB->close */
#define DB_FAST_STAT     1  /* DB->stat */
#define DB_CURSOR_BULK   1  /* DB->cursor */
#define DB_FREELIST_ONLY 1  /* DB->compact */
#define DB_FREE_SPACE    2  /* DB->compact */
#define DB_POSITION      22 /* DBC->dup */
#define DB_FORCESYNC     1  /* DB_ENV->close */
#define DB_FORCE         1  /* DB_ENV->remove */

/* Flags that ask for what this library lacks. They give EOPNOTSUPP. */
#define DB_AUTO_COMMIT     0x00100
#define DB_RDWRMASTER      0x10000
#define DB_RECOVER         0x00002
#define DB_INIT_CDB        0x00080
#define DB_INIT_LOG        0x00200
#define DB_INIT_TXN        0x02000
#define DB_ENCRYPT         0x00001
#define DB_TXN_NOT_DURABLE 0x00004
#define DB_MULTIPLE        0x00800
#define DB_MULTIPLE_KEY    0x04000
#define DB_SALVAGE         0x00040

/* Where a result goes. With no flag it is in the handle's memory, until that handle's next result. */
#define DB_DBT_MALLOC   0x010 /* new memory, which the caller frees */
#define DB_DBT_REALLOC  0x080 /* data, reallocated */
#define DB_DBT_USERMEM  0x800 /* the ulen bytes at data */
#define DB_DBT_PARTIAL  0x040 /* Get or replace only dlen bytes, from doff. */
#define DB_DBT_READONLY 0x100 /* a key that must not be written to */

#ifdef __cplusplus
extern "C" {
#endif

typedef uint32_t db_recno_t;
typedef uint32_t db_pgno_t;
typedef enum { DB_BTREE = 1, DB_HASH, DB_RECNO, DB_QUEUE, DB_UNKNOWN, DB_HEAP } DBTYPE;

typedef struct __db DB;
typedef struct __dbc DBC;
typedef struct __db_env DB_ENV;
typedef struct __db_txn DB_TXN; /* There is none: pass null. */

/* A key or a value. Zero it before use. */
typedef struct __db_dbt {
    void *data;
    uint32_t size, ulen, dlen, doff;
    void *app_data;
    uint32_t flags;
} DBT;

/* The results of DB->stat, which the caller frees. The members from bt_int_pg and hash_bfree on are 0 here, but for bt_free. */
typedef struct __db_bt_stat {
    uint32_t bt_magic, bt_version, bt_metaflags, bt_nkeys, bt_ndata, bt_pagecnt, bt_pagesize, bt_minkey, bt_re_len, bt_re_pad;
    uint32_t bt_levels, bt_int_pg, bt_leaf_pg, bt_dup_pg, bt_over_pg, bt_empty_pg, bt_free;
    uintmax_t bt_int_pgfree, bt_leaf_pgfree, bt_dup_pgfree, bt_over_pgfree;
} DB_BTREE_STAT;

typedef struct __db_h_stat {
    uint32_t hash_magic, hash_version, hash_metaflags, hash_nkeys, hash_ndata, hash_pagecnt, hash_pagesize, hash_ffactor;
    uint32_t hash_buckets, hash_free;
    uintmax_t hash_bfree;
    uint32_t hash_bigpages;
    uintmax_t hash_big_bfree;
    uint32_t hash_overflows;
    uintmax_t hash_ovfl_free;
    uint32_t hash_dup;
    uintmax_t hash_dup_free;
} DB_HASH_STAT;

typedef struct __db_compact {
    uint32_t compact_fillpercent, compact_timeout, compact_pages;
    uint32_t compact_empty_buckets, compact_pages_free, compact_pages_examine, compact_levels, compact_deadlock;
    uint32_t compact_pages_truncated, reserved;
} DB_COMPACT;

/* The program's own functions. */
typedef int db_compare_fn(DB *, const DBT *, const DBT *);
typedef size_t db_prefix_fn(DB *, const DBT *, const DBT *);
typedef uint32_t db_hash_fn(DB *, const void *, uint32_t);
typedef void db_error_fn(const DB_ENV *, const char *prefix, const char *message);
typedef void db_message_fn(const DB_ENV *, const char *message);
typedef void *db_malloc_fn(size_t);
typedef void *db_realloc_fn(void *, size_t);
typedef void db_free_fn(void *);

/* A method that this library lacks. It reports an error, and returns EOPNOTSUPP. */
typedef int (*db_refused)(void *handle, ...);

struct __db {
    uint32_t pgsize;
    void *reserved1[3];
    void *app_private;
    DB_ENV *dbenv;
    void *reserved2;
    DBTYPE type;
    void *reserved3[61];

    db_refused associate, associate_foreign;
    int (*close)(DB *, uint32_t flags);
    int (*compact)(DB *, DB_TXN *, DBT *start, DBT *stop, DB_COMPACT *, uint32_t flags, DBT *end);
    int (*cursor)(DB *, DB_TXN *, DBC **, uint32_t flags);
    int (*del)(DB *, DB_TXN *, DBT *key, uint32_t flags);
    void (*err)(DB *, int error, const char *format, ...);
    void (*errx)(DB *, const char *format, ...);
    int (*exists)(DB *, DB_TXN *, DBT *key, uint32_t flags);
    int (*fd)(DB *, int *);
    int (*get)(DB *, DB_TXN *, DBT *key, DBT *value, uint32_t flags);
    db_refused get_alloc, get_append_recno, get_assoc_flags, get_bt_compare, get_bt_compress;
    int (*get_bt_minkey)(DB *, uint32_t *);
    db_refused get_bt_prefix;
    int (*get_byteswapped)(DB *, int *);
    int (*get_cachesize)(DB *, uint32_t *gigabytes, uint32_t *bytes, int *caches);
    db_refused get_create_dir;
    int (*get_dbname)(DB *, const char **file, const char **name);
    db_refused get_dup_compare, get_encrypt_flags;
    DB_ENV *(*get_env)(DB *);
    void (*get_errcall)(DB *, db_error_fn **);
    void (*get_errfile)(DB *, FILE **);
    void (*get_errpfx)(DB *, const char **);
    db_refused get_feedback;
    int (*get_flags)(DB *, uint32_t *);
    db_refused get_h_compare;
    int (*get_h_ffactor)(DB *, uint32_t *);
    db_refused get_h_hash;
    int (*get_h_nelem)(DB *, uint32_t *);
    db_refused get_heapsize, get_heap_regionsize, get_lk_exclusive;
    int (*get_lorder)(DB *, int *);
    void *(*get_mpf)(DB *); /* All the methods of its result are refused. */
    void (*get_msgcall)(DB *, db_message_fn **);
    void (*get_msgfile)(DB *, FILE **);
    int (*get_multiple)(DB *);
    int (*get_open_flags)(DB *, uint32_t *);
    int (*get_pagesize)(DB *, uint32_t *);
    db_refused get_partition_callback, get_partition_dirs, get_partition_keys, get_priority, get_q_extentsize;
    int (*get_re_delim)(DB *, int *);
    int (*get_re_len)(DB *, uint32_t *);
    int (*get_re_pad)(DB *, int *);
    int (*get_re_source)(DB *, const char **);
    int (*get_transactional)(DB *);
    int (*get_type)(DB *, DBTYPE *);
    db_refused join, key_range;
    int (*open)(DB *, DB_TXN *, const char *file, const char *name, DBTYPE, uint32_t flags, int mode);
    db_refused pget;
    int (*put)(DB *, DB_TXN *, DBT *key, DBT *value, uint32_t flags);
    int (*remove)(DB *, const char *file, const char *name, uint32_t flags);
    int (*rename)(DB *, const char *file, const char *name, const char *new_name, uint32_t flags);
    int (*set_alloc)(DB *, db_malloc_fn *, db_realloc_fn *, db_free_fn *);
    db_refused set_append_recno;
    int (*set_bt_compare)(DB *, db_compare_fn *);
    db_refused set_bt_compress;
    int (*set_bt_minkey)(DB *, uint32_t);
    int (*set_bt_prefix)(DB *, db_prefix_fn *);
    int (*set_cachesize)(DB *, uint32_t gigabytes, uint32_t bytes, int caches);
    db_refused set_create_dir;
    int (*set_dup_compare)(DB *, db_compare_fn *);
    db_refused set_encrypt;
    void (*set_errcall)(DB *, db_error_fn *);
    void (*set_errfile)(DB *, FILE *);
    void (*set_errpfx)(DB *, const char *);
    db_refused set_feedback;
    int (*set_flags)(DB *, uint32_t);
    db_refused set_h_compare;
    int (*set_h_ffactor)(DB *, uint32_t);
    int (*set_h_hash)(DB *, db_hash_fn *);
    int (*set_h_nelem)(DB *, uint32_t);
    db_refused set_heapsize, set_heap_regionsize, set_lk_exclusive;
    int (*set_lorder)(DB *, int);
    void (*set_msgcall)(DB *, db_message_fn *);
    void (*set_msgfile)(DB *, FILE *);
    int (*set_pagesize)(DB *, uint32_t);
    db_refused set_paniccall, set_partition, set_partition_dirs, set_priority, set_q_extentsize;
    int (*set_re_delim)(DB *, int);
    int (*set_re_len)(DB *, uint32_t);
    int (*set_re_pad)(DB *, int);
    int (*set_re_source)(DB *, const char *);
    db_refused sort_multiple;
    int (*stat)(DB *, DB_TXN *, void *result, uint32_t flags);
    db_refused stat_print;
    int (*sync)(DB *, uint32_t flags);
    int (*truncate)(DB *, DB_TXN *, uint32_t *count, uint32_t flags);
    int (*upgrade)(DB *, const char *file, uint32_t flags);
    int (*verify)(DB *, const char *file, const char *name, FILE *, uint32_t flags);
    db_refused dump, reserved_methods[5];
    uint32_t reserved4[6];
};

struct __dbc {
    DB *dbp;
    void *reserved1[43];

    int (*close)(DBC *);
    db_refused cmp;
    int (*count)(DBC *, db_recno_t *, uint32_t flags);
    int (*del)(DBC *, uint32_t flags);
    int (*dup)(DBC *, DBC **, uint32_t flags);
    int (*get)(DBC *, DBT *key, DBT *value, uint32_t flags);
    db_refused get_priority, pget;
    int (*put)(DBC *, DBT *key, DBT *value, uint32_t flags);
    db_refused set_priority;

    /* The same, under their older names. */
    int (*c_close)(DBC *);
    int (*c_count)(DBC *, db_recno_t *, uint32_t flags);
    int (*c_del)(DBC *, uint32_t flags);
    int (*c_dup)(DBC *, DBC **, uint32_t flags);
    int (*c_get)(DBC *, DBT *key, DBT *value, uint32_t flags);
    db_refused c_pget;
    int (*c_put)(DBC *, DBT *key, DBT *value, uint32_t flags);
    db_refused reserved_methods[7];
    uint32_t reserved2;
};

struct __db_env {
    void *env;
    void *reserved1[2];
    FILE *db_errfile;
    void *reserved2[23];
    void *app_private;
    void *reserved3[30];

    int (*add_data_dir)(DB_ENV *, const char *);
    db_refused backup, cdsgroup_begin;
    int (*close)(DB_ENV *, uint32_t flags);
    db_refused dbbackup;
    int (*dbremove)(DB_ENV *, DB_TXN *, const char *file, const char *name, uint32_t flags);
    int (*dbrename)(DB_ENV *, DB_TXN *, const char *file, const char *name, const char *new_name, uint32_t flags);
    void (*err)(const DB_ENV *, int error, const char *format, ...);
    void (*errx)(const DB_ENV *, const char *format, ...);
    db_refused failchk, fileid_reset, get_alloc, get_app_dispatch, get_cache_max;
    int (*get_cachesize)(DB_ENV *, uint32_t *gigabytes, uint32_t *bytes, int *caches);
    db_refused get_create_dir, get_data_dirs, get_data_len, get_backup_callbacks, get_backup_config, get_encrypt_flags;
    void (*get_errcall)(DB_ENV *, db_error_fn **);
    void (*get_errfile)(DB_ENV *, FILE **);
    void (*get_errpfx)(DB_ENV *, const char **);
    int (*get_flags)(DB_ENV *, uint32_t *);
    db_refused get_feedback;
    int (*get_home)(DB_ENV *, const char **);
    db_refused get_intermediate_dir_mode, get_isalive, get_lg_bsize, get_lg_dir, get_lg_filemode, get_lg_max, get_lg_regionmax;
    db_refused get_lk_conflicts, get_lk_detect, get_lk_max_lockers, get_lk_max_locks, get_lk_max_objects, get_lk_partitions;
    db_refused get_lk_priority, get_lk_tablesize, get_memory_init, get_memory_max, get_metadata_dir, get_mp_max_openfd;
    db_refused get_mp_max_write, get_mp_mmapsize, get_mp_mtxcount, get_mp_pagesize, get_mp_tablesize;
    void (*get_msgcall)(DB_ENV *, db_message_fn **);
    void (*get_msgfile)(DB_ENV *, FILE **);
    int (*get_open_flags)(DB_ENV *, uint32_t *);
    db_refused get_shm_key, get_thread_count, get_thread_id_fn, get_thread_id_string_fn, get_timeout, get_tmp_dir, get_tx_max;
    db_refused get_tx_timestamp, get_verbose;
    int (*is_bigendian)(void);
    db_refused lock_detect, lock_get, lock_id, lock_id_free, lock_put, lock_stat, lock_stat_print, lock_vec;
    db_refused log_archive, log_cursor, log_file, log_flush, log_get_config, log_printf, log_put, log_put_record;
    db_refused log_read_record, log_set_config, log_stat, log_stat_print, log_verify, lsn_reset;
    db_refused memp_fcreate, memp_register, memp_stat, memp_stat_print, memp_sync, memp_trickle;
    db_refused mutex_alloc, mutex_free, mutex_get_align, mutex_get_increment, mutex_get_init, mutex_get_max;
    db_refused mutex_get_tas_spins, mutex_lock, mutex_set_align, mutex_set_increment, mutex_set_init, mutex_set_max;
    db_refused mutex_set_tas_spins, mutex_stat, mutex_stat_print, mutex_unlock;
    int (*open)(DB_ENV *, const char *home, uint32_t flags, int mode);
    int (*remove)(DB_ENV *, const char *home, uint32_t flags);
    db_refused rep_elect, rep_flush, rep_get_clockskew, rep_get_config, rep_get_limit, rep_get_nsites, rep_get_priority;
    db_refused rep_get_request, rep_get_timeout, rep_process_message, rep_set_clockskew, rep_set_config, rep_set_limit;
    db_refused rep_set_nsites, rep_set_priority, rep_set_request, rep_set_timeout, rep_set_transport, rep_start, rep_stat;
    db_refused rep_stat_print, rep_sync, repmgr_channel, repmgr_get_ack_policy, repmgr_local_site, repmgr_msg_dispatch;
    db_refused repmgr_set_ack_policy, repmgr_site, repmgr_site_by_eid, repmgr_site_list, repmgr_start, repmgr_stat;
    db_refused repmgr_stat_print;
    int (*set_alloc)(DB_ENV *, db_malloc_fn *, db_realloc_fn *, db_free_fn *);
    db_refused set_app_dispatch;
    int (*set_cache_max)(DB_ENV *, uint32_t gigabytes, uint32_t bytes);
    int (*set_cachesize)(DB_ENV *, uint32_t gigabytes, uint32_t bytes, int caches);
    db_refused set_create_dir;
    int (*set_data_dir)(DB_ENV *, const char *);
    db_refused set_data_len, set_backup_callbacks, set_backup_config, set_encrypt;
    void (*set_errcall)(DB_ENV *, db_error_fn *);
    void (*set_errfile)(DB_ENV *, FILE *);
    void (*set_errpfx)(DB_ENV *, const char *);
    db_refused set_event_notify, set_feedback;
    int (*set_flags)(DB_ENV *, uint32_t flags, int is_on);
    db_refused set_intermediate_dir_mode, set_isalive, set_lg_bsize, set_lg_dir, set_lg_filemode, set_lg_max, set_lg_regionmax;
    db_refused set_lk_conflicts, set_lk_detect, set_lk_max_lockers, set_lk_max_locks, set_lk_max_objects, set_lk_partitions;
    db_refused set_lk_priority, set_lk_tablesize, set_memory_init, set_memory_max, set_metadata_dir, set_mp_max_openfd;
    db_refused set_mp_max_write, set_mp_mmapsize, set_mp_mtxcount, set_mp_pagesize, set_mp_tablesize;
    void (*set_msgcall)(DB_ENV *, db_message_fn *);
    void (*set_msgfile)(DB_ENV *, FILE *);
    db_refused set_paniccall, set_shm_key, set_thread_count, set_thread_id, set_thread_id_string, set_timeout, set_tmp_dir;
    db_refused set_tx_max, set_tx_timestamp, set_verbose, txn_applied, stat_print, txn_begin, txn_checkpoint, txn_recover;
    db_refused txn_stat, txn_stat_print, prdbt;
};

int db_create(DB **, DB_ENV *, uint32_t flags);
int db_env_create(DB_ENV **, uint32_t flags);
int db_sequence_create(void *, DB *, uint32_t flags); /* refused */
char *db_strerror(int);
char *db_version(int *major, int *minor, int *patch);
char *db_full_version(int *family, int *release, int *major, int *minor, int *patch);

/* ndbm, for a program that defines DB_DBM_HSEARCH as 1. A database is one hash table, named BASE.db. */
#if defined(DB_DBM_HSEARCH) && DB_DBM_HSEARCH

#define DBM_SUFFIX  ".db"
#define DBM_INSERT  0
#define DBM_REPLACE 1

typedef struct __db_ndbm DBM;

typedef struct {
    char *dptr;
    int dsize;
} datum;

DBM *__db_ndbm_open(const char *base, int flags, int mode);
void __db_ndbm_close(DBM *);
datum __db_ndbm_fetch(DBM *, datum key);
int __db_ndbm_store(DBM *, datum key, datum value, int how);
int __db_ndbm_delete(DBM *, datum key);
datum __db_ndbm_firstkey(DBM *);
datum __db_ndbm_nextkey(DBM *);
int __db_ndbm_error(DBM *);
int __db_ndbm_clearerr(DBM *);
int __db_ndbm_dirfno(DBM *);
int __db_ndbm_pagfno(DBM *);
int __db_ndbm_rdonly(DBM *);

#define dbm_open     __db_ndbm_open
#define dbm_close    __db_ndbm_close
#define dbm_fetch    __db_ndbm_fetch
#define dbm_store    __db_ndbm_store
#define dbm_delete   __db_ndbm_delete
#define dbm_firstkey __db_ndbm_firstkey
#define dbm_nextkey  __db_ndbm_nextkey
#define dbm_error    __db_ndbm_error
#define dbm_clearerr __db_ndbm_clearerr
#define dbm_dirfno   __db_ndbm_dirfno
#define dbm_pagfno   __db_ndbm_pagfno
#define dbm_rdonly   __db_ndbm_rdonly

#endif

#ifdef __cplusplus
}
#endif

#endif
