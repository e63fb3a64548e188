PYTHON ?= python3
QUERY ?= harbour
MEDIA ?= demo/media
DATA ?= $(or $(GLYPHFLOW_DATA),../shared/data)
export MEDIA QUERY

.PHONY: demo test lint bench pins

# Each MEDIA folder gets a store of its own, so that hits never come from an earlier demo.
demo: .venv/installed
	@[ "$$MEDIA" != demo/media ] || [ -f demo/media/ferry.mp4 ] || .venv/bin/python -m flow.demo demo/media
	@store=demo/store-$$(printf %s "$$MEDIA" | cksum | cut -d' ' -f1); \
	.venv/bin/glyphflow index "$$MEDIA" --store $$store || [ $$? -eq 3 ] || exit 1; \
	.venv/bin/glyphflow search --store $$store -- "$$QUERY" && \
	echo "To see the hits in a browser: .venv/bin/glyphflow serve --store $$store"

test: .venv-test/installed
	.venv-test/bin/pytest --numprocesses 2 --dist loadfile

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports --no-cache

# Every labelled set, beside the last release. BENCH takes options, such as --sets plates cases.
bench: .venv-test/installed
	.venv-test/bin/python -m benchmarks.sets --data "$(DATA)" --work build/bench $(BENCH)

.venv/installed: WHAT = .
.venv-test/installed: WHAT = '.[test]'
.venv/installed .venv-test/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Glyphflow needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable $(WHAT)
	@touch $@

# Needs uv. Run it after changing the dependencies in pyproject.toml.
pins:
	uv pip compile pyproject.toml --extra benchmarks --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt
