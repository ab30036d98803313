# Each target first sets up what it needs: .venv, and on Debian or Ubuntu the system packages.
BIN := .venv/bin
# Public recordings beside the checkout, unless ECGTM_DATA names others.
NEARBY_DATA := $(if $(ECGTM_DATA),,$(if $(wildcard ../shared/data/mitdb),--data ../shared/data))
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2
# Templates end in .j2, and so are left out.
HAND_WRITTEN_C = $(shell find codegen firmware host tests -name '*.[ch]' -o -name '*.cpp' -o -name '*.ino')

MODELS ?= default low-latency tiny
SHIPPED := ecgtm/model/shipped

.PHONY: models demo test test-slow test-fast verify coverage format lint docs pictures

demo:
	@scripts/setup.sh demo
	@$(BIN)/python scripts/write_typings.py
	$(BIN)/ecgtm demo -o build/demo.png $(NEARBY_DATA)

test:
	@scripts/setup.sh dev
	@$(MAKE) --no-print-directory lint
	$(PYTEST) -m "not slow"

test-slow:
	@scripts/setup.sh dev
	$(PYTEST) -m slow

test-fast:
	@scripts/setup.sh dev
	$(BIN)/ruff check .
	$(PYTEST) -q @tests/without_toolchain.txt tests/codegen/test_equality.py -k "not emulated"

# ARGS may name some of the checks, or another model: ARGS="eva --model model.pkl --fs 500".
verify:
	@scripts/setup.sh dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m verify $(ARGS)

# Trains each of MODELS from its recipe in trainer/recipes/. With CHECK=1 it trains them without the
# cache into build/models/, and fails if a hash differs from the shipped one. ARGS go to `train`.
models: $(BIN)/mypy
ifdef CHECK
	@status=0; for model in $(MODELS); do \
	  $(BIN)/ecgtm train --preset $$model --no-cache -o build/models/$$model.json $(NEARBY_DATA) $(ARGS) || exit; \
	  if [ "$$(grep '"hash"' build/models/$$model.json)" = "$$(grep '"hash"' $(SHIPPED)/$$model.json)" ]; \
	  then echo "$$model: the hash is the shipped one"; \
	  else echo "$$model: the hash differs from the shipped one"; status=1; fi; \
	done; exit $$status
else
	for model in $(MODELS); do \
	  $(BIN)/ecgtm train --preset $$model -o $(SHIPPED)/$$model.json $(NEARBY_DATA) $(ARGS) || exit; \
	done
endif

coverage:
	@scripts/setup.sh dev
	$(PYTEST) --cov --cov-report=term:skip-covered --cov-report=html:build/coverage

format:
	@scripts/setup.sh dev
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(HAND_WRITTEN_C)

lint: $(BIN)/mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(HAND_WRITTEN_C)
	scripts/typecheck.sh
	scripts/check_layers.sh

docs:
	@scripts/setup.sh dev
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html"

pictures: $(BIN)/mypy
	$(BIN)/python docs/images/make_pictures.py
	$(BIN)/python docs/write_rules.py

$(BIN)/mypy:
	@scripts/setup.sh dev
