/* The methods that the stand-in lacks. Each names itself and the missing feature, and returns EOPNOTSUPP. */
#include "handles.h"

#define SECONDARY "secondary indexes"
#define ENCRYPTION "encryption"
#define QUEUES "queues and heaps"
#define REPLICATION "replication"
#define TRANSACTIONS "transactions"
#define LOGS "logs"
#define LOCKS "locks"
#define SHARED "shared environments"
#define OTHER "this method"

#define REFUSED_OF_DATABASE(X) \
    X(associate, SECONDARY) X(associate_foreign, SECONDARY) X(get_assoc_flags, SECONDARY) X(join, SECONDARY) \
    X(pget, SECONDARY) \
    X(get_encrypt_flags, ENCRYPTION) X(set_encrypt, ENCRYPTION) \
    X(get_heapsize, QUEUES) X(get_heap_regionsize, QUEUES) X(get_q_extentsize, QUEUES) X(set_heapsize, QUEUES) \
    X(set_heap_regionsize, QUEUES) X(set_q_extentsize, QUEUES) \
    X(get_lk_exclusive, LOCKS) X(set_lk_exclusive, LOCKS) \
    X(get_alloc, OTHER) X(get_append_recno, OTHER) X(get_bt_compare, OTHER) X(get_bt_compress, OTHER) X(get_bt_prefix, OTHER) \
    X(get_create_dir, OTHER) X(get_dup_compare, OTHER) X(get_feedback, OTHER) X(get_h_compare, OTHER) X(get_h_hash, OTHER) \
    X(get_partition_callback, OTHER) X(get_partition_dirs, OTHER) X(get_partition_keys, OTHER) X(get_priority, OTHER) \
    X(key_range, OTHER) X(set_append_recno, OTHER) X(set_bt_compress, OTHER) X(set_create_dir, OTHER) X(set_feedback, OTHER) \
    X(set_h_compare, OTHER) X(set_paniccall, OTHER) X(set_partition, OTHER) X(set_partition_dirs, OTHER) \
    X(set_priority, OTHER) X(sort_multiple, OTHER) X(stat_print, OTHER) X(dump, OTHER)

#define REFUSED_OF_CURSOR(X) \
    X(pget, SECONDARY) X(c_pget, SECONDARY) \
    X(cmp, OTHER) X(get_priority, OTHER) X(set_priority, OTHER)

#define REFUSED_OF_ENVIRONMENT(X) \
    X(get_encrypt_flags, ENCRYPTION) X(set_encrypt, ENCRYPTION) \
    X(rep_elect, REPLICATION) X(rep_flush, REPLICATION) X(rep_get_clockskew, REPLICATION) X(rep_get_config, REPLICATION) \
    X(rep_get_limit, REPLICATION) X(rep_get_nsites, REPLICATION) X(rep_get_priority, REPLICATION) \
    X(rep_get_request, REPLICATION) X(rep_get_timeout, REPLICATION) X(rep_process_message, REPLICATION) \
    X(rep_set_clockskew, REPLICATION) X(rep_set_config, REPLICATION) X(rep_set_limit, REPLICATION) \
    X(rep_set_nsites, REPLICATION) X(rep_set_priority, REPLICATION) X(rep_set_request, REPLICATION) \
    X(rep_set_timeout, REPLICATION) X(rep_set_transport, REPLICATION) X(rep_start, REPLICATION) X(rep_stat, REPLICATION) \
    X(rep_stat_print, REPLICATION) X(rep_sync, REPLICATION) X(repmgr_channel, REPLICATION) \
    X(repmgr_get_ack_policy, REPLICATION) X(repmgr_local_site, REPLICATION) X(repmgr_msg_dispatch, REPLICATION) \
    X(repmgr_set_ack_policy, REPLICATION) X(repmgr_site, REPLICATION) X(repmgr_site_by_eid, REPLICATION) \
    X(repmgr_site_list, REPLICATION) X(repmgr_start, REPLICATION) X(repmgr_stat, REPLICATION) \
    X(repmgr_stat_print, REPLICATION) \
    X(get_tx_max, TRANSACTIONS) X(get_tx_timestamp, TRANSACTIONS) X(set_tx_max, TRANSACTIONS) \
    X(set_tx_timestamp, TRANSACTIONS) X(txn_applied, TRANSACTIONS) X(txn_begin, TRANSACTIONS) X(txn_checkpoint, TRANSACTIONS) \
    X(txn_recover, TRANSACTIONS) X(txn_stat, TRANSACTIONS) X(txn_stat_print, TRANSACTIONS) \
    X(get_app_dispatch, LOGS) X(get_lg_bsize, LOGS) X(get_lg_dir, LOGS) X(get_lg_filemode, LOGS) X(get_lg_max, LOGS) \
    X(get_lg_regionmax, LOGS) X(log_archive, LOGS) X(log_cursor, LOGS) X(log_file, LOGS) X(log_flush, LOGS) \
    X(log_get_config, LOGS) X(log_printf, LOGS) X(log_put, LOGS) X(log_put_record, LOGS) X(log_read_record, LOGS) \
    X(log_set_config, LOGS) X(log_stat, LOGS) X(log_stat_print, LOGS) X(log_verify, LOGS) X(lsn_reset, LOGS) \
    X(set_app_dispatch, LOGS) X(set_lg_bsize, LOGS) X(set_lg_dir, LOGS) X(set_lg_filemode, LOGS) X(set_lg_max, LOGS) \
    X(set_lg_regionmax, LOGS) \
    X(cdsgroup_begin, LOCKS) X(get_lk_conflicts, LOCKS) X(get_lk_detect, LOCKS) X(get_lk_max_lockers, LOCKS) \
    X(get_lk_max_locks, LOCKS) X(get_lk_max_objects, LOCKS) X(get_lk_partitions, LOCKS) X(get_lk_priority, LOCKS) \
    X(get_lk_tablesize, LOCKS) X(get_timeout, LOCKS) X(lock_detect, LOCKS) X(lock_get, LOCKS) X(lock_id, LOCKS) \
    X(lock_id_free, LOCKS) X(lock_put, LOCKS) X(lock_stat, LOCKS) X(lock_stat_print, LOCKS) X(lock_vec, LOCKS) \
    X(mutex_alloc, LOCKS) X(mutex_free, LOCKS) X(mutex_get_align, LOCKS) X(mutex_get_increment, LOCKS) \
    X(mutex_get_init, LOCKS) X(mutex_get_max, LOCKS) X(mutex_get_tas_spins, LOCKS) X(mutex_lock, LOCKS) \
    X(mutex_set_align, LOCKS) X(mutex_set_increment, LOCKS) X(mutex_set_init, LOCKS) X(mutex_set_max, LOCKS) \
    X(mutex_set_tas_spins, LOCKS) X(mutex_stat, LOCKS) X(mutex_stat_print, LOCKS) X(mutex_unlock, LOCKS) \
    X(set_lk_conflicts, LOCKS) X(set_lk_detect, LOCKS) X(set_lk_max_lockers, LOCKS) X(set_lk_max_locks, LOCKS) \
    X(set_lk_max_objects, LOCKS) X(set_lk_partitions, LOCKS) X(set_lk_priority, LOCKS) X(set_lk_tablesize, LOCKS) \
    X(set_timeout, LOCKS) \
    X(failchk, SHARED) X(get_isalive, SHARED) X(get_memory_init, SHARED) X(get_memory_max, SHARED) \
    X(get_mp_max_openfd, SHARED) X(get_mp_max_write, SHARED) X(get_mp_mmapsize, SHARED) X(get_mp_mtxcount, SHARED) \
    X(get_mp_pagesize, SHARED) X(get_mp_tablesize, SHARED) X(get_shm_key, SHARED) X(get_thread_count, SHARED) \
    X(get_thread_id_fn, SHARED) X(get_thread_id_string_fn, SHARED) X(memp_fcreate, SHARED) X(memp_register, SHARED) \
    X(memp_stat, SHARED) X(memp_stat_print, SHARED) X(memp_sync, SHARED) X(memp_trickle, SHARED) X(set_isalive, SHARED) \
    X(set_memory_init, SHARED) X(set_memory_max, SHARED) X(set_mp_max_openfd, SHARED) X(set_mp_max_write, SHARED) \
    X(set_mp_mmapsize, SHARED) X(set_mp_mtxcount, SHARED) X(set_mp_pagesize, SHARED) X(set_mp_tablesize, SHARED) \
    X(set_shm_key, SHARED) X(set_thread_count, SHARED) X(set_thread_id, SHARED) X(set_thread_id_string, SHARED) \
    X(backup, OTHER) X(dbbackup, OTHER) X(fileid_reset, OTHER) X(get_alloc, OTHER) X(get_cache_max, OTHER) \
    X(get_create_dir, OTHER) X(get_data_dirs, OTHER) X(get_data_len, OTHER) X(get_backup_callbacks, OTHER) \
    X(get_backup_config, OTHER) X(get_feedback, OTHER) X(get_intermediate_dir_mode, OTHER) X(get_metadata_dir, OTHER) \
    X(get_tmp_dir, OTHER) X(get_verbose, OTHER) X(set_create_dir, OTHER) X(set_data_len, OTHER) X(set_backup_callbacks, OTHER) \
    X(set_backup_config, OTHER) X(set_event_notify, OTHER) X(set_feedback, OTHER) X(set_intermediate_dir_mode, OTHER) \
    X(set_metadata_dir, OTHER) X(set_paniccall, OTHER) X(set_tmp_dir, OTHER) X(set_verbose, OTHER) X(stat_print, OTHER)

#define DATABASE_STUB(name, feature) \
    static int db_##name(void *db, ...) { return refuse(((DB *)db)->dbenv, "DB->" #name, feature); }
#define CURSOR_STUB(name, feature) \
    static int dbc_##name(void *dbc, ...) { return refuse(((DBC *)dbc)->dbp->dbenv, "DBC->" #name, feature); }
#define ENVIRONMENT_STUB(name, feature) \
    static int env_##name(void *env, ...) { return refuse(env, "DB_ENV->" #name, feature); }

REFUSED_OF_DATABASE(DATABASE_STUB)
REFUSED_OF_CURSOR(CURSOR_STUB)
REFUSED_OF_ENVIRONMENT(ENVIRONMENT_STUB)

/* For slots whose first argument may be no handle. */
static int refuse_internal(void *unknown UNUSED, ...)
{
    return refuse(NULL, "An internal method", "the utilities of Berkeley DB, or access to its cache");
}

#define FILL(slots)                                             \
    for (size_t i = 0; i < sizeof(slots) / sizeof *(slots); i++) { \
        (slots)[i] = refuse_internal;                           \
    }

/* It cannot fail, and callers go straight on to a method of the result. */
static void *get_cache_file(DB *db UNUSED)
{
    static db_refused methods[] = {[0 ... 63] = refuse_internal};
    return methods;
}

int db_sequence_create(void *sequence UNUSED, DB *db, uint32_t flags UNUSED)
{
    return refuse(db != NULL ? db->dbenv : NULL, "db_sequence_create", "sequences");
}

#define ADD_TO_DATABASE(name, feature) db->name = db_##name;
#define ADD_TO_CURSOR(name, feature) dbc->name = dbc_##name;
#define ADD_TO_ENVIRONMENT(name, feature) env->name = env_##name;

void add_refused_methods_to_database(DB *db)
{
    REFUSED_OF_DATABASE(ADD_TO_DATABASE)
    FILL(db->reserved_methods)
    db->get_mpf = get_cache_file;
}

void add_refused_methods_to_cursor(DBC *dbc)
{
    REFUSED_OF_CURSOR(ADD_TO_CURSOR)
    FILL(dbc->reserved_methods)
}

void add_refused_methods_to_environment(DB_ENV *env)
{
    REFUSED_OF_ENVIRONMENT(ADD_TO_ENVIRONMENT)
    env->prdbt = refuse_internal;
}
