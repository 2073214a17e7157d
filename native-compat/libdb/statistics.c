/* DB->stat. */
#include "handles.h"

enum { BTREE_MAGIC = 0x053162, HASH_MAGIC = 0x061561 };

/* The flags as the file's first page has them. */
static uint32_t stored_flags(const struct database *database)
{
    const struct settings *settings = &database->settings;
    bool is_named = database->name != NULL || settings->is_list_of_names;
    uint32_t flags = settings->flags, duplicates = flags & DB_DUP ? 0x01 : 0;
    if (settings->type == DB_HASH) {
        return duplicates | (is_named ? 0x02 : 0) | (flags & DB_DUPSORT ? 0x04 : 0);
    }
    return duplicates | (settings->type == DB_RECNO ? 0x02 : 0) | (flags & DB_RECNUM ? 0x04 : 0)
        | (settings->record_length != 0 ? 0x08 : 0) | (flags & DB_RENUMBER ? 0x10 : 0) | (is_named ? 0x20 : 0)
        | (flags & DB_DUPSORT ? 0x40 : 0);
}

int read_statistics(DB *db, DB_TXN *txn, void *result, uint32_t flags)
{
    struct statistics found;
    int status = flags & ~DB_FAST_STAT ? refuse_flags(db->dbenv, "DB->stat", flags)
                                       : run_method(db, "DB->stat", txn, (struct call){MEASURE, flags, .result = &found});
    if (status != 0) {
        return status;
    }

    const struct settings *settings = &DATABASE(db)->settings;
    void *memory = *(void **)result = settings->allocate(db->type == DB_HASH ? sizeof(DB_HASH_STAT) : sizeof(DB_BTREE_STAT));
    if (memory == NULL) {
        return ENOMEM;
    }
    if (db->type == DB_HASH) {
        *(DB_HASH_STAT *)memory = (DB_HASH_STAT){
            .hash_magic = HASH_MAGIC, .hash_version = found.version, .hash_metaflags = stored_flags(DATABASE(db)),
            .hash_nkeys = found.keys, .hash_ndata = found.pairs, .hash_pagecnt = found.pages, .hash_pagesize = db->pgsize,
            .hash_ffactor = settings->fill_factor, .hash_buckets = found.buckets, .hash_free = found.free_pages,
        };
    } else {
        *(DB_BTREE_STAT *)memory = (DB_BTREE_STAT){
            .bt_magic = BTREE_MAGIC, .bt_version = found.version, .bt_metaflags = stored_flags(DATABASE(db)),
            .bt_nkeys = found.keys, .bt_ndata = found.pairs, .bt_pagecnt = found.pages, .bt_pagesize = db->pgsize,
            .bt_minkey = settings->min_keys, .bt_re_len = settings->record_length, .bt_re_pad = (uint32_t)settings->pad,
            .bt_levels = found.levels, .bt_free = found.free_pages,
        };
    }
    return 0;
}
