// The benchmark's phases, for any engine with a C interface. Compare/Workers/PairsWorker.cs is the same in C#.
//
//   PROGRAM FILE KEYS [setting=N]... PHASE...
//
// Settings: hash=1 for a hash table, value= and cache= in bytes, comparer=1 for a caller's comparer, part=N to delete 1 in N.
// sleepycat=1 is for files in Berkeley DB 5.3's format, among which recno=1 chooses a recno.
// Prints "phase nanoseconds-per-operation" for each phase, then the peak memory. Every value that is read is checked.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <map>
#include <string>
#include <string_view>
#include <sys/stat.h>
#include <vector>

using Bytes = std::string_view;

inline void require(bool holds, const char *what) {
    if (!holds) {
        std::fprintf(stderr, "failed: %s\n", what);
        std::exit(1);
    }
}

struct Settings {
    std::string path;
    std::map<std::string, long> numbers;

    long operator[](const char *name) const {
        auto found = numbers.find(name);
        return found == numbers.end() ? 0 : found->second;
    }
};

// The caller's comparer of the "comparer" rows: the usual order, but behind a function pointer.
inline int compare_bytes(const void *left, size_t left_size, const void *right, size_t right_size) {
    return Bytes(static_cast<const char *>(left), left_size).compare(Bytes(static_cast<const char *>(right), right_size));
}

inline long memory_kib(const std::string &field) {
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);) {
        if (line.rfind(field, 0) == 0) {
            return std::atol(line.c_str() + field.size());
        }
    }
    return 0;
}

template <class Work> void timed(const std::string &phase, Work work) {
    auto start = std::chrono::steady_clock::now();
    double operations = work();
    std::chrono::duration<double, std::nano> elapsed = std::chrono::steady_clock::now() - start;
    std::printf("%s %.1f\n", phase.c_str(), elapsed.count() / operations);
}

// The file that Compare/KeyFile.cs writes. Keys lie in the order of their use, so fetching one costs no cache miss.
class Keys {
  public:
    enum Order { Sorted, FirstShuffle, SecondShuffle };

    explicit Keys(const char *path) {
        std::ifstream file(path, std::ios::binary | std::ios::ate);
        require(file.good(), path);
        bytes_.resize(file.tellg());
        file.seekg(0).read(bytes_.data(), bytes_.size());
        std::memcpy(&count, bytes_.data(), sizeof count);
    }

    template <class Visit> uint32_t each(Order order, uint32_t most, Visit visit) const {
        const char *next = bytes_.data() + 4 + order * ((bytes_.size() - 4) / 3);
        most = std::min(most, count);
        for (uint32_t index = 0; index < most; index++) {
            uint32_t rank;
            std::memcpy(&rank, next, 4);
            Bytes key(next + 5, static_cast<uint8_t>(next[4]));
            visit(rank, key);
            next = key.end();
        }
        return most;
    }

    uint32_t count = 0;

  private:
    std::vector<char> bytes_;
};

// A value is its key's rank (its index in sorted order), then random bytes that the rank chooses.
class Values {
  public:
    explicit Values(size_t size) : value_(size, 0), random_(size + DistinctFillers, 0) {
        uint32_t state = 1;
        for (char &byte : random_) {
            byte = static_cast<char>((state = state * 1664525 + 1013904223) >> 24);
        }
    }

    Bytes of(uint32_t rank) {
        std::memcpy(value_.data(), &rank, 4);
        std::memcpy(value_.data() + 4, &random_[rank % DistinctFillers], value_.size() - 4);
        return value_;
    }

    uint32_t checked_rank(Bytes value) const {
        uint32_t rank;
        require(value.size() == value_.size(), "a value's length");
        std::memcpy(&rank, value.data(), 4);
        require(std::memcmp(value.data() + 4, &random_[rank % DistinctFillers], value.size() - 4) == 0, "a value's bytes");
        return rank;
    }

  private:
    static constexpr uint32_t DistinctFillers = 4096;
    std::string value_, random_;
};

// An Engine has open, close, put, get(key, visit), remove, scan(visit), seek(key, count, visit) and sync.
template <class Engine> class Workload {
  public:
    Workload(const Settings &settings, const Keys &keys) : settings_(settings), keys_(keys), values_(settings["value"]) {
        engine_.open(settings);
    }

    ~Workload() { engine_.close(); }

    void run(const std::string &phase) {
        if (phase == "ascending" || phase == "fill") {
            timed(phase, [&] { return fill(phase == "fill" ? Keys::FirstShuffle : Keys::Sorted); });
            struct stat status;
            require(stat(settings_.path.c_str(), &status) == 0, "stat");
            std::printf("file-bytes %lld\n", static_cast<long long>(status.st_size));
        } else if (phase == "get") {
            get(Keys::FirstShuffle);
            timed(phase, [&] { return get(Keys::SecondShuffle); });
        } else if (phase == "scan") {
            scan();
            timed(phase, [&] { return scan() + scan() + scan(); });
        } else if (phase == "seek") {
            timed(phase, [&] { return seek(); });
        } else if (phase == "commit") {
            timed(phase, [&] { return commit(); });
        } else if (phase == "reopen") {
            timed(phase, [&] { return reopen(); });
        } else {
            require(phase == "delete", "a known phase");
            timed(phase, [&] { return remove(); });
        }
    }

  private:
    static constexpr uint32_t All = UINT32_MAX, SlowPhaseOperations = 300, SeekLength = 10;

    uint32_t fill(Keys::Order order) {
        keys_.each(order, All, [&](uint32_t rank, Bytes key) { engine_.put(key, values_.of(rank), order == Keys::Sorted); });
        engine_.sync();
        return keys_.count;
    }

    void get_one(uint32_t rank, Bytes key) {
        engine_.get(key, [&](Bytes value) { require(values_.checked_rank(value) == rank, "the key's own value"); });
    }

    uint32_t get(Keys::Order order) {
        return keys_.each(order, All, [&](uint32_t rank, Bytes key) { get_one(rank, key); });
    }

    uint32_t scan() {
        uint64_t sum = 0, count = keys_.count;
        engine_.scan([&](Bytes value) { sum += values_.checked_rank(value) + 1; });
        require(sum == count * (count + 1) / 2, "every pair once");
        return keys_.count;
    }

    uint32_t seek() {
        return keys_.each(Keys::SecondShuffle, keys_.count / 4, [&](uint32_t rank, Bytes key) {
            uint32_t end = std::min(rank + SeekLength, keys_.count);
            engine_.seek(key, SeekLength, [&](Bytes value) { require(values_.checked_rank(value) == rank++, "key order"); });
            require(rank == end, "ten pairs");
        });
    }

    uint32_t commit() {
        return keys_.each(Keys::SecondShuffle, SlowPhaseOperations, [&](uint32_t rank, Bytes key) {
            engine_.put(key, values_.of(rank), false);
            engine_.sync();
        });
    }

    uint32_t reopen() {
        return keys_.each(Keys::SecondShuffle, SlowPhaseOperations, [&](uint32_t rank, Bytes key) {
            engine_.close();
            engine_.open(settings_);
            get_one(rank, key);
        });
    }

    uint32_t remove() {
        uint32_t count = keys_.each(Keys::SecondShuffle, keys_.count / std::max(1L, settings_["part"]),
                                    [&](uint32_t, Bytes key) { engine_.remove(key); });
        engine_.sync();
        return count;
    }

    const Settings &settings_;
    const Keys &keys_;
    Values values_;
    Engine engine_;
};

inline Settings parse(int count, char **arguments, std::vector<std::string> &phases) {
    require(count > 3, "usage: PROGRAM FILE KEYS [setting=N]... PHASE...");
    Settings settings{arguments[1], {{"value", 100}}};
    for (int index = 3; index < count; index++) {
        std::string word = arguments[index];
        size_t equals = word.find('=');
        if (equals == std::string::npos) {
            phases.push_back(word);
        } else {
            settings.numbers[word.substr(0, equals)] = std::atol(word.c_str() + equals + 1);
        }
    }
    return settings;
}

template <class Engine> int run(int count, char **arguments) {
    std::vector<std::string> phases;
    Settings settings = parse(count, arguments, phases);
    Keys keys(arguments[2]);
    settings.numbers["count"] = keys.count;
    long before = memory_kib("VmRSS:");
    Workload<Engine> workload(settings, keys);
    for (const std::string &phase : phases) {
        workload.run(phase);
    }
    std::printf("peak-bytes %ld\n", (memory_kib("VmHWM:") - before) * 1024);
    return 0;
}
