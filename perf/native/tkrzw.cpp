// tkrzw's HashDBM at its best: mapped, told the number of records in advance, and read without a copy.
// It scans with an iterator, as seq does, or with each=1 through its faster whole-table callback.
#include "workload.h"

#include <tkrzw_dbm_hash.h>

class Tkrzw {
  public:
    void open(const Settings &settings) {
        tkrzw::HashDBM::TuningParameters tuning;
        tuning.num_buckets = 2 * settings["count"];
        uses_callback_ = settings["each"];
        require(table_.OpenAdvanced(settings.path, true, tkrzw::File::OPEN_DEFAULT, tuning).IsOK(), "open");
    }

    void close() { require(table_.Close().IsOK(), "close"); }

    void put(Bytes key, Bytes value, bool) { require(table_.Set(key, value).IsOK(), "put"); }

    template <class Visit> void get(Bytes key, Visit visit) {
        Reader<Visit> reader(visit);
        require(table_.Process(key, &reader, false).IsOK() && reader.has_read, "get");
    }

    void remove(Bytes key) { require(table_.Remove(key).IsOK(), "delete"); }

    template <class Visit> void scan(Visit visit) {
        Reader<Visit> reader(visit);
        if (uses_callback_) {
            require(table_.ProcessEach(&reader, false).IsOK(), "scan");
            return;
        }
        auto iterator = table_.MakeIterator();
        for (iterator->First(); iterator->Process(&reader, false).IsOK();) {
            iterator->Next();
        }
    }

    template <class Visit> void seek(Bytes, uint32_t, Visit) { require(false, "a hash table has no order"); }

    void sync() { require(table_.Synchronize(true).IsOK(), "sync"); }

  private:
    template <class Visit> struct Reader : tkrzw::DBM::RecordProcessor {
        explicit Reader(Visit visit) : visit(visit) {}

        Bytes ProcessFull(Bytes, Bytes value) override {
            visit(value);
            has_read = true;
            return NOOP;
        }

        Visit visit;
        bool has_read = false;
    };

    tkrzw::HashDBM table_;
    bool uses_callback_ = false;
};

int main(int count, char **arguments) { return run<Tkrzw>(count, arguments); }
