/*
 * dbopen(3) from BerkeleyAccess.
 *
 * The layouts and values here are the binary interface of db 1.85, as in BSD,
 * macOS and libdb1.so.2. DB_VERSION_MAJOR is left undefined, because that is
 * how programs tell this interface from the later ones.
 */
#ifndef _DB_H_
#define _DB_H_

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* What the routines of a DB return. */
#define RET_ERROR   (-1)
#define RET_SUCCESS 0
#define RET_SPECIAL 1

typedef uint32_t pgno_t;
typedef uint16_t indx_t;
typedef uint32_t recno_t;

#define MAX_PAGE_NUMBER 0xffffffff
#define MAX_PAGE_OFFSET 65535
#define MAX_REC_NUMBER  0xffffffff

/* The errno for a file of the wrong format. */
#ifndef EFTYPE
#define EFTYPE EINVAL
#endif

/*
 * Open flags that take a flock(2) on the file. Where the system lacks them,
 * dbopen and dbm_open honour them but open(2) does not.
 */
#ifndef O_SHLOCK
#define O_SHLOCK 0x10
#endif
#ifndef O_EXLOCK
#define O_EXLOCK 0x20
#endif

/*
 * Open flags of BerkeleyAccess alone. By default a hash table starts in the
 * 1.85 format, and converts itself to the large one when it outgrows that.
 */
#define DB_CLASSIC_HASH 0x08000000 /* never convert: a put that does not fit fails with EFBIG */
#define DB_LARGE_HASH   0x10000000 /* start a new table in the large format */

/* Open flags that 1.85 declared and never implemented. They give EINVAL. */
#define DB_LOCK  0x20000000
#define DB_SHMEM 0x40000000
#define DB_TXN   0x80000000

/* Flags of the routines. */
#define R_CURSOR      1  /* del, put, seq */
#define R_FIRST       3  /* seq */
#define R_IAFTER      4  /* put, for recno */
#define R_IBEFORE     5  /* put, for recno */
#define R_LAST        6  /* seq, for btree and recno */
#define R_NEXT        7  /* seq */
#define R_NOOVERWRITE 8  /* put */
#define R_PREV        9  /* seq, for btree and recno */
#define R_SETCURSOR   10 /* put, for btree and recno */
#define R_RECNOSYNC   11 /* sync, for recno */

#define BTREEMAGIC   0x053162
#define BTREEVERSION 3
#define HASHMAGIC    0x061561
#define HASHVERSION  2

#ifdef __cplusplus
extern "C" {
#endif

/* A key or a value. One that a call returns is valid until the next call on that handle. */
typedef struct {
    void *data;
    size_t size;
} DBT;

typedef enum { DB_BTREE, DB_HASH, DB_RECNO } DBTYPE;

/* An open database. It serves one thread at a time. */
typedef struct __db {
    DBTYPE type;
    int (*close)(struct __db *);
    int (*del)(const struct __db *, const DBT *, unsigned int);
    int (*get)(const struct __db *, const DBT *, DBT *, unsigned int);
    int (*put)(const struct __db *, DBT *, const DBT *, unsigned int);
    int (*seq)(const struct __db *, DBT *, DBT *, unsigned int);
    int (*sync)(const struct __db *, unsigned int);
    void *internal;
    int (*fd)(const struct __db *);
} DB;

/* In the three info structures, a zero or null field asks for the default. */

#define R_DUP 0x01 /* a key may have several values */

typedef struct {
    unsigned long flags;
    unsigned int cachesize; /* in bytes */
    int maxkeypage;
    int minkeypage;
    unsigned int psize;
    int (*compare)(const DBT *, const DBT *);
    size_t (*prefix)(const DBT *, const DBT *);
    int lorder; /* 1234 or 4321 */
} BTREEINFO;

typedef struct {
    unsigned int bsize;
    unsigned int ffactor;
    unsigned int nelem;
    unsigned int cachesize;
    uint32_t (*hash)(const void *, size_t);
    int lorder;
} HASHINFO;

#define R_FIXEDLEN 0x01 /* records have reclen bytes, and no delimiter */
#define R_NOKEY    0x02 /* seq need not return the record number */
#define R_SNAPSHOT 0x04 /* read the whole source during dbopen */

typedef struct {
    unsigned long flags;
    unsigned int cachesize;
    unsigned int psize;
    int lorder;
    size_t reclen;
    unsigned char bval; /* the delimiter or the padding; taken as given, 0 too */
    char *bfname;       /* a file to hold the tree */
} RECNOINFO;

DB *dbopen(const char *, int, int, DBTYPE, const void *);

#ifdef __cplusplus
}
#endif

#endif
