# One program per engine, all around the same workload.h.
OUT := ../out
COMPAT := $(abspath ../../native-compat)
CXXFLAGS := -std=c++17 -O2 -Wall -Werror

all: peers $(OUT)/ours
peers: $(addprefix $(OUT)/,lmdb tkrzw bdb53 db185)

$(OUT)/lmdb: LIBS := -llmdb
$(OUT)/tkrzw: LIBS := -ltkrzw
$(OUT)/bdb53: LIBS := -ldb-5.3

$(OUT)/%: %.cpp workload.h | $(OUT)
	$(CXX) $(CXXFLAGS) -o $@ $< $(LIBS)

$(OUT)/db185: dbopen.cpp workload.h | $(OUT)
	$(CXX) $(CXXFLAGS) -DSYNC_IS_NOT_DURABLE -o $@ $< -I$(COMPAT)/include -l:libdb1.so.2

$(OUT)/ours: dbopen.cpp workload.h library | $(OUT)
	$(CXX) $(CXXFLAGS) -o $@ $< -I$(COMPAT)/include -L$(COMPAT)/out -Wl,-rpath,$(COMPAT)/out -lberkeleyaccess

library:
	$(MAKE) -C $(COMPAT)

$(OUT):
	mkdir -p $@

.PHONY: all peers library
