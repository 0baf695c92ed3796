PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: hil test bench lint check-c check-arduino clean
# Or a venv that could not get its pip would pass for a whole one.
.DELETE_ON_ERROR:

hil: .venv/formats.stamp
	$(BIN)/python -m pytest tests_hil $(ARGS)

# Four workers even on two cores, since many tests wait on a bench that runs in real time. Tests
# start many Pythons, and each would compile the package anew and start a pool of threads.
test: export PYTHONDONTWRITEBYTECODE :=
test: export OPENBLAS_NUM_THREADS := 1
test: .venv/test.stamp
	$(BIN)/python -m pytest tests_unit -n 4 --dist worksteal --benchmark-disable $(ARGS)

bench: .venv/test.stamp .venv/bench.stamp
	$(BIN)/python -m pytest tests_unit/benchmarks --benchmark-columns=min,median,rounds $(ARGS)

# mypy knows nothing of setuptools' package-dir, so it gets a linked tree of the installed shape.
lint: .venv/lint.stamp .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -rs "$(CURDIR)/rig" build/typed/ppg_rig
	cp -rs "$(CURDIR)/drivers" "$(CURDIR)/reports" "$(CURDIR)/firmware_c" build/typed/ppg_rig/
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p ppg_rig

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"ppg-rig needs Python 3.11 or later; name one with: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

# ziglang stands in for either compiler. If it cannot be had, reports say what is missing.
HAS_COMPILERS = $(and $(shell command -v arm-none-eabi-gcc),$(shell command -v $(CC) || command -v gcc))
# On first use zig compiles its C library, which takes a minute; that belongs to the install.
WARM_ZIG = $(BIN)/ppg-rig cost --method spectral >/dev/null

# One stamp for each extra, so that `make hil` does not wait for the test tools.
.venv/%.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[formats,cost,$*]"
	$(if $(HAS_COMPILERS),,-$(BIN)/python -m pip install --quiet --editable ".[zig]" && $(WARM_ZIG))
	@touch $@

# labgrid replaces pyserial's files with its own, so its test gets a venv apart.
.venv/labgrid.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(PYTHON) -m venv .venv/labgrid
	.venv/labgrid/bin/python -m pip install --quiet --editable ".[labgrid]"
	@touch $@

C_WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wdouble-promotion \
	-Wstrict-prototypes -Wmissing-prototypes -Wvla -Werror
C_SANITIZERS := -O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
C_FLAGS := $(C_WARNINGS) $(C_SANITIZERS) -Ifirmware_c/core -Ifirmware_c/bridge
C_HEADERS := $(wildcard firmware_c/*/*.h firmware_c/ports/sim/*.h tests_unit/c/*.h)
C_SOURCES := $(wildcard firmware_c/core/*.c firmware_c/bridge/*.c firmware_c/ports/sim/*.c \
	rig/sim/*.c)
C_OBJECTS := $(C_SOURCES:%.c=build/c/%.o)
C_TESTS := $(patsubst %.c,build/c/%,$(wildcard tests_unit/c/test_*.c))
.SECONDARY: $(C_OBJECTS)

check-c: $(C_OBJECTS) $(C_TESTS)
	@for test in $(C_TESTS); do echo $$test; $$test || exit 1; done

build/c/%.o: %.c $(C_HEADERS)
	@mkdir -p $(@D)
	@$(CC) $(C_FLAGS) -c $< -o $@

build/c/tests_unit/c/test_%: tests_unit/c/test_%.c $(C_OBJECTS) $(C_HEADERS)
	@mkdir -p $(@D)
	@$(CC) $(C_FLAGS) $< $(C_OBJECTS) -lm -o $@

# The sketch, as `ppg-rig firmware` writes it. Arduino's own files do not pass our warnings, so
# ours are compiled once more with them. Debian's avr-g++ lacks the DECIMAL_DIG that its core needs.
ARDUINO_HARDWARE ?= /usr/share/arduino/hardware
ARDUINO_AVR := $(ARDUINO_HARDWARE)/arduino/avr
SKETCH := build/arduino/ppg_bridge_sketch
AVR_FLAGS := -mmcu=atmega328p -Os -c -o /dev/null

check-arduino: .venv/test.stamp
	rm -rf $(SKETCH) && $(BIN)/ppg-rig firmware $(SKETCH) >/dev/null
	for file in $(SKETCH)/*.c; do avr-gcc $(AVR_FLAGS) $(C_WARNINGS) $$file || exit 1; done
	avr-g++ $(AVR_FLAGS) -std=gnu++11 -Wall -Wextra -Wshadow -Wconversion -Werror -DF_CPU=16000000L \
		-I$(ARDUINO_AVR)/cores/arduino -I$(ARDUINO_AVR)/variants/standard \
		-isystem $(ARDUINO_AVR)/libraries/SPI/src -x c++ $(SKETCH)/*.ino
	for board in uno mega:cpu=atmega2560 leonardo; do \
		out="$(CURDIR)/build/arduino/$${board%%:*}" && mkdir -p "$$out" && \
		arduino-builder -compile -fqbn arduino:avr:$$board -build-path "$$out" \
			-hardware $(ARDUINO_HARDWARE) -hardware /usr/share/arduino-builder -tools /usr/bin \
			-prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ $(SKETCH)/*.ino || exit 1; \
	done
	$(CC) -O2 -Wall -Werror -isystem /usr/include/simavr tests_unit/c/run_on_uno.c -lsimavr -lelf \
		-o build/arduino/run_on_uno
	build/arduino/run_on_uno build/arduino/uno/*.elf

clean:
	rm -rf .venv build *.egg-info
