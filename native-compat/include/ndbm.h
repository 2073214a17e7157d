/* POSIX ndbm from BerkeleyAccess. A database is one hash table, named BASE.db. */
#ifndef _NDBM_H_
#define _NDBM_H_

#include "db.h"

#define DBM_SUFFIX ".db"
#define DBM_RDONLY O_RDONLY

/* Flags of dbm_store. */
#define DBM_INSERT  0
#define DBM_REPLACE 1

#ifdef __cplusplus
extern "C" {
#endif

/* A key or a value. A null dptr in a result means that there is none. */
typedef struct {
    void *dptr;
    int dsize;
} datum;

/* As in BSD, a DBM is a DB: its sync routine commits without closing. */
typedef DB DBM;

DBM *dbm_open(const char *, int, mode_t);
void dbm_close(DBM *);
datum dbm_fetch(DBM *, datum);
int dbm_store(DBM *, datum, datum, int);
int dbm_delete(DBM *, datum);
datum dbm_firstkey(DBM *);
datum dbm_nextkey(DBM *);
int dbm_error(DBM *);
int dbm_clearerr(DBM *);
int dbm_dirfno(DBM *);
int dbm_pagfno(DBM *);
int dbm_rdonly(DBM *);

#ifdef __cplusplus
}
#endif

#endif
