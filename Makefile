# Each target installs what it needs: PostgreSQL with PostGIS, and pgwind in .venv.
BIN := .venv/bin

.PHONY: install demo test lint check-wheel bench

install:
	@scripts/setup

demo: install
	$(BIN)/pgwind demo

lint:
	@scripts/setup test
	scripts/lint

test: lint
	$(BIN)/pytest -n auto

check-wheel: install
	scripts/check-install wheel

bench:
	@scripts/setup bench
	$(BIN)/python benchmarks/run_all.py
