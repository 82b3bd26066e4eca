BUILD ?= build
CFLAGS ?= -O3 -g
LUA_CFLAGS ?= $(shell pkg-config --cflags lua5.4)
BLAS_CFLAGS ?= $(shell pkg-config --cflags lapacke openblas)
BLAS_LIBS ?= $(shell pkg-config --libs lapacke openblas)
WARNINGS = -Wall -Wextra -Wconversion
QHI_CFLAGS = -std=c11 -D_DEFAULT_SOURCE -ffp-contract=fast -Wno-psabi -fPIC -fvisibility=hidden -fno-math-errno -pthread -Isrc \
	$(WARNINGS) $(LUA_CFLAGS) $(BLAS_CFLAGS)

SOURCES := $(wildcard src/*/*.c)
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)

all: $(BUILD)/qhi/core.so

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(QHI_CFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/qhi/core.so: $(OBJECTS)
	@mkdir -p $(@D)
	$(CC) -shared -Wl,-z,nodelete $(LDFLAGS) $^ $(BLAS_LIBS) -lm -pthread -o $@

test: all
	lua5.4 /usr/bin/busted

-include $(OBJECTS:.o=.d)
