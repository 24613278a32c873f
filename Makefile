# docs/development.md explains each target. Pass options to pytest as ARGS="-k gama".
BIN := .venv/bin
ARGS ?=
SHIPPED := __init__.py __main__.py core plugin

.PHONY: demo test lint zip bench test-debian13 test-newest setup clean

demo:
	@scripts/setup.sh demo
	$(BIN)/python scripts/demo.py build/demo

test: setup
	$(BIN)/pytest --numprocesses 2 $(ARGS)

lint:
	@scripts/setup.sh lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=.venv/plugins $(BIN)/mypy -p trigpoint.core -p trigpoint.plugin
	$(BIN)/bandit --quiet --recursive $(SHIPPED)

zip:
	python3 scripts/build_zip.py dist

bench: setup
	$(BIN)/python benchmarks/run.py $(ARGS)

test-debian13:
	scripts/in_debian13.sh make test ARGS='$(ARGS)'

test-newest:
	@scripts/setup.sh newest
	build/newest/bin/pytest --numprocesses 2 --ignore tests/plugin $(ARGS)

setup:
	@scripts/setup.sh test

clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
