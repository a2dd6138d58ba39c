PYTHON ?= python3
BIN := .venv/bin
# Installs skip compiling, so let each module be cached when it is first used.
unexport PYTHONDONTWRITEBYTECODE

# Each core has a worker of its own, beside which idle BLAS threads would only spin.
quick test test-all: export OPENBLAS_NUM_THREADS = 1

KERNEL := setup.py $(wildcard backends/arithmetic/*/*.[ch])

.PHONY: demo quick test test-all lint chromium bench fuzz clean

demo: .venv/.run
	@$(BIN)/blindchi demo

quick: lint
	$(BIN)/pytest -q -n auto --dist worksteal -m "not heavy and not slow"

test: lint chromium
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-all: lint chromium
	$(BIN)/pytest -q -n auto --dist worksteal

chromium:
	@command -v chromium >/dev/null || [ "$$(id -u)" != 0 ] || ! command -v apt-get >/dev/null \
		|| (apt-get update -qq && apt-get install -qq --no-install-recommends chromium) >/dev/null

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/.run .venv-seal/.ready .venv-heu/.ready .venv-spu/.ready .venv-phe/.ready .venv-psi/.ready .venv-earlier/.ready
	$(BIN)/pip install -q matplotlib scikit-learn
	status=0; for name in audit proofs reading added_value alignment compare; do \
		$(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

fuzz: .venv/.dev
	$(BIN)/pip install -q atheris
	$(BIN)/python benchmarks/fuzz.py -max_total_time=600

clean:
	rm -rf .venv .venv-* build dist backends/arithmetic/*/*.so *.egg-info .*_cache .hypothesis

.venv/.run: pyproject.toml $(KERNEL)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e .
	@touch $@

.venv/.dev: pyproject.toml $(KERNEL)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	@touch $@ .venv/.run

PEER_seal := tenseal==0.3.18 numpy
PEER_heu := sf-heu==0.5.2b0
PEER_spu := spu==0.9.5
PEER_phe := phe==1.5.0 gmpy2 numpy
PEER_psi := openmined.psi==2.0.6

.venv-earlier/.ready:
	$(PYTHON) -m venv $(@D)
	git archive --prefix=source/ 6657ea8 | tar -x -C $(@D)
	$(@D)/bin/pip install -q $(@D)/source
	@touch $@

.venv-%/.ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q $(PEER_$*)
	@touch $@
