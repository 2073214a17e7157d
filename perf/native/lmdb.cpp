// LMDB at its best: one transaction per phase, MDB_APPEND for ascending keys, and with writemap=1 a writable map.
#include "workload.h"

#include <lmdb.h>

class Lmdb {
  public:
    void open(const Settings &settings) {
        has_comparer_ = settings["comparer"];
        check(mdb_env_create(&environment_));
        check(mdb_env_set_mapsize(environment_, 8UL << 30));
        check(mdb_env_open(environment_, settings.path.c_str(), MDB_NOSUBDIR | (settings["writemap"] ? MDB_WRITEMAP : 0), 0666));
    }

    void close() {
        end_transaction();
        mdb_env_close(environment_);
    }

    void put(Bytes key, Bytes value, bool is_ascending) {
        begin(true);
        MDB_val k = item(key), v = item(value);
        check(mdb_cursor_put(cursor_, &k, &v, is_ascending ? MDB_APPEND : 0));
    }

    template <class Visit> void get(Bytes key, Visit visit) {
        begin(false);
        MDB_val k = item(key), v;
        check(mdb_get(transaction_, table_, &k, &v));
        visit(bytes(v));
    }

    void remove(Bytes key) {
        begin(true);
        MDB_val k = item(key);
        check(mdb_del(transaction_, table_, &k, nullptr));
    }

    template <class Visit> void scan(Visit visit) { walk({}, MDB_FIRST, UINT32_MAX, visit); }

    template <class Visit> void seek(Bytes key, uint32_t count, Visit visit) { walk(key, MDB_SET_RANGE, count, visit); }

    void sync() { end_transaction(); }

  private:
    static void check(int status) { require(status == 0, status ? mdb_strerror(status) : ""); }
    static MDB_val item(Bytes bytes) { return {bytes.size(), const_cast<char *>(bytes.data())}; }
    static Bytes bytes(MDB_val item) { return {static_cast<char *>(item.mv_data), item.mv_size}; }

    static int compare(const MDB_val *left, const MDB_val *right) {
        return compare_bytes(left->mv_data, left->mv_size, right->mv_data, right->mv_size);
    }

    template <class Visit> void walk(Bytes key, MDB_cursor_op move, uint32_t count, Visit visit) {
        begin(false);
        for (MDB_val k = item(key), v; count-- > 0 && mdb_cursor_get(cursor_, &k, &v, move) == 0; move = MDB_NEXT) {
            visit(bytes(v));
        }
    }

    void begin(bool writes) {
        if (transaction_ && writes_ == writes) {
            return;
        }
        end_transaction();
        writes_ = writes;
        check(mdb_txn_begin(environment_, nullptr, writes ? 0 : MDB_RDONLY, &transaction_));
        check(mdb_dbi_open(transaction_, nullptr, 0, &table_));
        check(has_comparer_ ? mdb_set_compare(transaction_, table_, compare) : 0);
        check(mdb_cursor_open(transaction_, table_, &cursor_));
    }

    void end_transaction() {
        if (transaction_) {
            mdb_cursor_close(cursor_);
            check(mdb_txn_commit(transaction_));
            transaction_ = nullptr;
        }
    }

    MDB_env *environment_ = nullptr;
    MDB_txn *transaction_ = nullptr;
    MDB_cursor *cursor_ = nullptr;
    MDB_dbi table_ = 0;
    bool writes_ = false, has_comparer_ = false;
};

int main(int count, char **arguments) { return run<Lmdb>(count, arguments); }
