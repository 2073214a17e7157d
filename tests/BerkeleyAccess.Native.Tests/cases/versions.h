/* A database whose records all carry one version number, so that half a commit shows. Its cache is far smaller than it. */
#ifndef VERSIONS_H
#define VERSIONS_H

#include "harness.h"

enum { RECORDS = 1500 };

const void *small_cache(DBTYPE type);
void write_version(DB *db, int version);
int read_version(DB *db);
int version_in_file(DBTYPE type);
DB *open_at_version(DBTYPE type, int version); /* synced */

#endif
