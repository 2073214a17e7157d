/* mpool(3) from BerkeleyAccess: a cache of the pages of a file. */
#ifndef _MPOOL_H_
#define _MPOOL_H_

#include "db.h"

/* The flag of mpool_put for a page that has changed. */
#define MPOOL_DIRTY 0x01

#ifdef __cplusplus
extern "C" {
#endif

typedef struct MPOOL MPOOL;

MPOOL *mpool_open(void *, int, pgno_t, pgno_t);
void mpool_filter(MPOOL *, void (*)(void *, pgno_t, void *), void (*)(void *, pgno_t, void *), void *);
void *mpool_new(MPOOL *, pgno_t *);
void *mpool_get(MPOOL *, pgno_t, unsigned int);
int mpool_put(MPOOL *, void *, unsigned int);
int mpool_sync(MPOOL *);
int mpool_close(MPOOL *);

#ifdef __cplusplus
}
#endif

#endif
