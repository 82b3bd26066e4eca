# make            build/qhi/core.so and build/libqhi.a; installs nothing
# make demo       install what is missing, build, and identify a sample
# make test       the same set-up, then the specs
# make install    under $(DESTDIR)$(PREFIX)
# Also: lint, faults, sanitize, packages, python, fuzz, rock, paper, pictures, validate, validate-slice, bench, clean

BUILD ?= build
PREFIX ?= /usr/local
LUADIR ?= $(PREFIX)/share/lua/5.4
CMODDIR ?= $(PREFIX)/lib/lua/5.4
LUA ?= lua5.4
BUSTED ?= $(shell command -v busted)
OPTIMISE ?= -O3
LUA_CFLAGS ?= $(shell pkg-config --cflags lua5.4)
LUA_LIBS ?= $(shell pkg-config --libs lua5.4)
BLAS_CFLAGS ?= $(shell pkg-config --cflags openblas)
BLAS_LIBS ?= $(shell pkg-config --silence-errors --libs lapacke) $(shell pkg-config --libs openblas)
# The reader of HDF5 and netCDF is built where both libraries are found. HDF5_LIBS= leaves it out.
HDF5_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell pkg-config --cflags hdf5 netcdf 2>/dev/null))
HDF5_LIBS ?= $(shell pkg-config --libs hdf5 netcdf 2>/dev/null)
# Staying loaded makes a state 25 times quicker to open and close: OpenBLAS does not start again.
SHARED ?= $(if $(filter Darwin,$(shell uname)),-bundle -undefined dynamic_lookup,-shared -Wl$(COMMA)-z$(COMMA)nodelete)
COMMA := ,

VERSION := $(shell cut -d'"' -f2 lua/qhi/version.lua)
DIALECT = -std=c11 -D_GNU_SOURCE -Isrc $(LUA_CFLAGS) $(BLAS_CFLAGS) $(HDF5_CFLAGS)
WARNINGS = -Wall -Wextra -Wconversion -Wno-psabi
COMPILE = $(CC) $(DIALECT) $(WARNINGS) -fPIC -fvisibility=hidden -fno-math-errno -fno-trapping-math \
	-ffp-contract=fast -pthread $(CPPFLAGS) $(CFLAGS) $(OPTIMISE)
LIBS = $(BLAS_LIBS) -lm -pthread

CORE := $(patsubst %.c,$(BUILD)/%.o,$(filter-out src/binding/host.c src/binding/hdf5.c src/hdf5/%,$(wildcard src/*/*.c)))
READER := $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/hdf5/*.c) src/base/number.c)
COMPILED := $(addprefix $(BUILD)/qhi/,core.so bytecode $(if $(strip $(HDF5_LIBS)),hdf5.so hdf5-reader))
MODULES := $(sort $(shell find lua/qhi -name '*.lua'))
EMBEDDED := $(filter-out lua/qhi/cli/%,$(MODULES))
HOSTS := $(BUILD)/control_loop $(BUILD)/faults $(BUILD)/hooked
JOBS := -j$(shell getconf _NPROCESSORS_ONLN)

all: module $(BUILD)/libqhi.a
module: $(COMPILED)
ifeq ($(strip $(HDF5_LIBS)),)
	@echo "qhi will not read HDF5 or netCDF. For those, install libhdf5-dev and libnetcdf-dev, and build it again."
endif
hosts: $(HOSTS)

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

$(BUILD)/qhi/core.so: $(CORE)
	@mkdir -p $(@D)
	$(CC) $(SHARED) $(LDFLAGS) $^ $(LIBS) -o $@

# The library's protocols are left out, since a message may name a line of one.
$(BUILD)/qhi/bytecode: scripts/precompile.lua $(filter-out lua/qhi/protocol/library/%,$(MODULES))
	@mkdir -p $(@D)
	$(LUA) $^ > $@

$(BUILD)/qhi/hdf5.so: $(BUILD)/src/binding/hdf5.o
	@mkdir -p $(@D)
	$(CC) $(SHARED) $(LDFLAGS) $^ -o $@

$(BUILD)/qhi/hdf5-reader: $(READER)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ $(HDF5_LIBS) -lm -o $@

$(BUILD)/embedded.o: scripts/embed.lua $(EMBEDDED)
	@mkdir -p $(@D)
	$(LUA) $^ > $(BUILD)/embedded.c
	$(COMPILE) -c $(BUILD)/embedded.c -o $@

$(BUILD)/libqhi.a: $(CORE) $(BUILD)/src/binding/host.o $(BUILD)/embedded.o
	rm -f $@
	$(AR) rcs $@ $^

vpath %.c scripts/host spec/host spec/fuzz
$(HOSTS) $(BUILD)/interpreter $(BUILD)/fuzzer: $(BUILD)/%: %.c $(BUILD)/libqhi.a
	$(COMPILE) $(LDFLAGS) $^ $(LUA_LIBS) $(LIBS) -o $@

$(BUILD)/stopwatch.so: scripts/bench/stopwatch.c
	$(COMPILE) $(SHARED) $< -o $@

$(BUILD)/locale/de_DE.UTF-8:
	@mkdir -p $(@D)
	localedef -i de_DE -f UTF-8 $@

install-module: module
	for file in $(MODULES:lua/%=%); do \
	    mkdir -p "$(DESTDIR)$(LUADIR)/$${file%/*}" && install -m 644 lua/$$file "$(DESTDIR)$(LUADIR)/$$file" || exit; \
	done
	mkdir -p "$(DESTDIR)$(CMODDIR)/qhi"
	install $(COMPILED) "$(DESTDIR)$(CMODDIR)/qhi"

install: all install-module
	mkdir -p "$(DESTDIR)$(PREFIX)/bin" "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/lib/pkgconfig"
	install scripts/qhi "$(DESTDIR)$(PREFIX)/bin"
	mkdir -p "$(DESTDIR)$(PREFIX)/share/qhi/scripts"
	cp -R docs "$(DESTDIR)$(PREFIX)/share/qhi"
	cp -R scripts/sample scripts/protocols scripts/host scripts/sweep.sbatch "$(DESTDIR)$(PREFIX)/share/qhi/scripts"
	install -m 644 src/qhi.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(BUILD)/libqhi.a "$(DESTDIR)$(PREFIX)/lib"
	printf '%s\n' 'prefix=$(PREFIX)' 'Name: qhi' 'Version: $(VERSION)' \
	    'Description: Hamiltonian identification for Lua 5.4 hosts, which link their own Lua' \
	    'Cflags: -I$${prefix}/include' 'Libs: -L$${prefix}/lib -lqhi $(LIBS)' > "$(DESTDIR)$(PREFIX)/lib/pkgconfig/qhi.pc"

# $(call ready,set-up jobs,targets): a second make, because the set-up may be what brings pkg-config.
ready = @scripts/setup $(1) && $(MAKE) -s $(JOBS) $(2)

demo:
	+$(call ready,build,module)
	scripts/qhi identify scripts/sample/chevron.csv --protocol rabi-chevron

test:
	+$(call ready,test,all hosts build/locale/de_DE.UTF-8)
	@$(MAKE) -s specs

# On a busy machine OpenBLAS's threads wait for each other far longer than these small runs take.
specs faults: export OPENBLAS_NUM_THREADS = 1
specs:
	$(LUA) $(BUSTED) $(SPECS)

faults:
	+$(call ready,test,hosts build/locale/de_DE.UTF-8)
	build/faults allocations spec/host/whole_run.lua 1
	build/faults loading spec/host/whole_run.lua 53
	LOCPATH=build/locale build/faults threads spec/host/whole_run.lua 1000
	LOCPATH=build/locale OPENBLAS_NUM_THREADS=2 build/faults threads spec/host/large_run.lua 4
	build/faults memory spec/host/one_fit.lua 100000

sanitize:
	+$(call ready,test,all hosts build/locale/de_DE.UTF-8)
	spec/sanitize

packages:
	@scripts/setup rock
	spec/packages

python:
	+$(call ready,python,module)
	spec/python

lint:
	@scripts/setup lint
	@DIALECT='$(DIALECT)' WARNINGS='$(WARNINGS)' .ci/lint

fuzz:
	@scripts/setup fuzz
	spec/fuzz/run $(SECONDS_EACH)

# A source rock of the last commit. Its rockspec differs only in naming this repository, as `luarocks pack` needs.
rock:
	@scripts/setup rock
	mkdir -p $(BUILD)/rock
	sed 's|^  url = .*|  url = "git+file://$(CURDIR)",|' qhi-dev-1.rockspec > $(BUILD)/rock/qhi-dev-1.rockspec
	cd $(BUILD)/rock && rm -f qhi-dev-1.src.rock && luarocks --lua-version=5.4 pack qhi-dev-1.rockspec

paper:
	+$(call ready,plot,module)
	rm -rf build/paper
	for name in copies time qubits; do scripts/qhi sweep scripts/paper/$$name.lua --out build/paper/$$name || exit; done
	OPENBLAS_NUM_THREADS=1 scripts/qhi sweep scripts/paper/era.lua --out build/paper/era

pictures:
	+$(call ready,build,module)
	scripts/qhi run scripts/manual/write.lua $(ONLY)

validate:
	+$(call ready,build,module)
	scripts/qhi run scripts/validate.lua $(ONLY)

validate-slice:
	+@OPENBLAS_NUM_THREADS=1 $(MAKE) -s validate ONLY=slice

bench:
	+$(call ready,bench,module build/stopwatch.so)
	scripts/bench/run $(ONLY)

clean:
	rm -rf $(BUILD)

.PHONY: all module hosts install-module install demo test specs faults sanitize packages python lint fuzz rock paper pictures validate validate-slice bench clean
.DELETE_ON_ERROR:
-include $(wildcard $(BUILD)/src/*/*.d)
