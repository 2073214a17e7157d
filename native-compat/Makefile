# libberkeleyaccess: dbopen, ndbm and mpool for C programs. See ../docs/c-library.md.
# libdb-5.3.so: the same engine, standing in for Berkeley DB 5.3. See ../docs/leaving-libdb.md.
#
#   make                   builds out/libberkeleyaccess.so and out/libdb/libdb-5.3.so
#   make install           takes PREFIX, LIBDIR, INCLUDEDIR and DESTDIR
#   make ISA=x86-64-v3     builds for newer processors only; "native" means this one

PREFIX     ?= /usr/local
LIBDIR     ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DOTNET     ?= dotnet
CFLAGS     ?= -O2 -g

VERSION := $(shell sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' ../src/Directory.Build.props)
LIBRARY := libberkeleyaccess.so
SONAME  := $(LIBRARY).1
STANDIN := libdb-5.3.so

# The stand-in has folders of its own, where neither the loader nor the compiler looks unless it is told to.
STANDIN_LIBDIR     := $(LIBDIR)/berkeleyaccess
STANDIN_INCLUDEDIR := $(INCLUDEDIR)/berkeleyaccess/libdb

HEADERS := $(wildcard include/*.h)
GLUE    := $(patsubst glue/%.c,out/glue/%.o,$(wildcard glue/*.c))
LIBDB   := $(patsubst libdb/%.c,out/glue/libdb/%.o,$(wildcard libdb/*.c))
ENGINE  := $(wildcard ../*.props ../src/*.props) $(shell find src ../src/BerkeleyAccess \
           \( -name bin -o -name obj \) -prune -o \( -name '*.cs' -o -name '*.csproj' \) -print)

.PHONY: all install install-standin uninstall clean FORCE
.DELETE_ON_ERROR:

all: out/$(LIBRARY) out/$(SONAME)

# The stand-in has the binary interface of one processor.
ifeq ($(shell uname -m),x86_64)
all: out/libdb/$(STANDIN) out/libdb/libdb.so
install: install-standin
endif

out/glue/%.o: glue/%.c $(wildcard glue/*.h) $(HEADERS) Makefile
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -Wall -Wextra -fPIC -fno-plt -Iinclude $(CPPFLAGS) $(CFLAGS) -c $< -o $@

out/glue/libdb/%.o: libdb/%.c $(wildcard libdb/*.h) libdb/include/db.h glue/guest.h Makefile
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -fPIC -fno-plt -Ilibdb/include $(CPPFLAGS) $(CFLAGS) -c $< -o $@

# Changes when a source file goes or a setting differs, which no timestamp would show.
out/inputs: FORCE
	@mkdir -p $(@D)
	@echo '$(ISA) $(sort $(ENGINE) $(GLUE))' | cmp -s - $@ || echo '$(ISA) $(sort $(ENGINE) $(GLUE))' > $@

# The artifacts path keeps this build apart from any other build of the engine.
out/$(LIBRARY): $(ENGINE) $(GLUE) glue/exports.map out/inputs
	$(DOTNET) publish src --configuration Release --use-current-runtime --nologo --verbosity quiet \
	    --disable-build-servers --artifacts-path out/artifacts --output out/publish \
	    -p:RunAnalyzers=false -p:Soname=$(SONAME) -p:GlueObjects='$(notdir $(GLUE))' $(if $(ISA),-p:IlcInstructionSet=$(ISA))
	cp out/publish/$(LIBRARY).dbg out/
	cp out/publish/$(LIBRARY) $@.new && mv $@.new $@

out/$(SONAME): | out/$(LIBRARY)
	ln -sf $(LIBRARY) $@

# The paths in engine.link are relative to the project that wrote it.
out/libdb/$(STANDIN): out/$(LIBRARY) $(LIBDB) libdb/exports.map
	@mkdir -p $(@D)
	cd src && $(CC) $(addprefix ../,$(LIBDB)) @../out/engine.link -o ../$@.new \
	    -Wl,-soname,$(STANDIN),--version-script=../libdb/exports.map,--gc-sections
	objcopy --only-keep-debug $@.new $@.dbg
	objcopy --strip-unneeded --add-gnu-debuglink=$@.dbg $@.new && mv $@.new $@

out/libdb/libdb.so: | out/libdb/$(STANDIN)
	ln -sf $(STANDIN) $@

install: all
	install -d '$(DESTDIR)$(LIBDIR)/pkgconfig' '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess'
	install -m 755 out/$(LIBRARY) '$(DESTDIR)$(LIBDIR)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/$(LIBRARY)'
	install -m 644 $(HEADERS) '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess'
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(VERSION)|' \
	    berkeleyaccess.pc.in > '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'
	chmod 644 '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'

install-standin: all
	install -d '$(DESTDIR)$(STANDIN_LIBDIR)' '$(DESTDIR)$(STANDIN_INCLUDEDIR)'
	install -m 755 out/libdb/$(STANDIN) '$(DESTDIR)$(STANDIN_LIBDIR)'
	ln -sf $(STANDIN) '$(DESTDIR)$(STANDIN_LIBDIR)/libdb.so'
	install -m 644 libdb/include/db.h '$(DESTDIR)$(STANDIN_INCLUDEDIR)'

uninstall:
	rm -f '$(DESTDIR)$(LIBDIR)/$(SONAME)' '$(DESTDIR)$(LIBDIR)/$(LIBRARY)' '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'
	rm -rf '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess' '$(DESTDIR)$(STANDIN_LIBDIR)'

clean:
	rm -rf out
