# libberkeleyaccess: dbopen, ndbm and mpool for C programs. See ../docs/c-library.md.
#
#   make                   builds out/libberkeleyaccess.so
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

HEADERS := $(wildcard include/*.h)
GLUE    := $(patsubst glue/%.c,out/glue/%.o,$(wildcard glue/*.c))
ENGINE  := $(wildcard ../*.props ../src/*.props) $(shell find src ../src/BerkeleyAccess \
           \( -name bin -o -name obj \) -prune -o \( -name '*.cs' -o -name '*.csproj' \) -print)

.PHONY: all install uninstall clean FORCE
.DELETE_ON_ERROR:

all: out/$(LIBRARY) out/$(SONAME)

out/glue/%.o: glue/%.c glue/engine.h $(HEADERS) Makefile
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -Wall -Wextra -fPIC -fno-plt -Iinclude $(CPPFLAGS) $(CFLAGS) -c $< -o $@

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

install: all
	install -d '$(DESTDIR)$(LIBDIR)/pkgconfig' '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess'
	install -m 755 out/$(LIBRARY) '$(DESTDIR)$(LIBDIR)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/$(LIBRARY)'
	install -m 644 $(HEADERS) '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess'
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(VERSION)|' \
	    berkeleyaccess.pc.in > '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'
	chmod 644 '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'

uninstall:
	rm -f '$(DESTDIR)$(LIBDIR)/$(SONAME)' '$(DESTDIR)$(LIBDIR)/$(LIBRARY)' '$(DESTDIR)$(LIBDIR)/pkgconfig/berkeleyaccess.pc'
	rm -rf '$(DESTDIR)$(INCLUDEDIR)/berkeleyaccess'

clean:
	rm -rf out
