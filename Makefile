# Each target sets up what it needs. Choose another interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
UV := $(BIN)/python -m uv --quiet
# The tests start many processes, each of which would compile napari and numba anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-imagej test-oldest test-pyside check-install lint docs bench screenshot papers gallery

demo: $(INSTALLED)
	@[ -z "$$DISPLAY$$WAYLAND_DISPLAY" ] || sh scripts/system-packages.sh
	$(BIN)/python examples/demo.py

test: $(INSTALLED)
	@sh scripts/system-packages.sh xvfb xauth chromium
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# Opens our TIFFs and ROI sets in ImageJ itself. Elsewhere than on Debian, name its ij.jar.
IMAGEJ_JAR ?= /usr/share/java/ij.jar
test-imagej: $(INSTALLED)
	@sh scripts/system-packages.sh xvfb xauth libij-java default-jdk
	IMAGEJ_JAR="$(IMAGEJ_JAR)" $(BIN)/python -m pytest tests/imagej

# These two run the same tests, each in a new environment under build/.
test-oldest: $(INSTALLED)
	@sh scripts/system-packages.sh xvfb xauth
	$(UV) venv --clear --python $(PYTHON) build/oldest
	$(UV) pip compile --python build/oldest --resolution lowest-direct --no-deps pyproject.toml \
		--output-file build/oldest/versions.txt
	$(UV) pip install --python build/oldest --requirements build/oldest/versions.txt \
		--editable ".[docs,gui,test]"
	build/oldest/bin/python -m pytest --numprocesses 2 --dist worksteal

test-pyside: $(INSTALLED)
	@sh scripts/system-packages.sh xvfb xauth
	$(UV) venv --clear --python $(PYTHON) build/pyside
	$(UV) pip install --python build/pyside --editable ".[docs,test]" "napari[pyside6]"
	build/pyside/bin/python -m pytest --numprocesses 2 --dist worksteal

# FROM picks what is installed, as in `make check-install FROM="wheel sdist git"`.
FROM ?= wheel
check-install: $(INSTALLED)
	@sh scripts/system-packages.sh
	$(BIN)/python scripts/check_install.py $(FROM)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/npe2 validate napari.yaml

docs: $(INSTALLED)
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --builder html docs site

# PARTS picks some of the benchmarks, as in `make bench PARTS=peers`.
bench: $(INSTALLED)
	$(UV) pip install --python $(BIN)/python --editable ".[bench]"
	$(BIN)/python -m benchmarks $(PARTS)

screenshot: $(INSTALLED)
	@sh scripts/system-packages.sh xvfb xauth chromium
	$(BIN)/python scripts/report_figure.py
	$(BIN)/python scripts/job_pictures.py
	xvfb-run --auto-servernum --server-args="-screen 0 1366x768x24" \
		$(BIN)/python scripts/screenshot.py

# Prints the tables of docs/papers.md and the kernels' in docs/accuracy.md, and redraws their figures.
papers: $(INSTALLED)
	for name in lagrange_masks shen_castan color_edges shock_filters which_operator; do \
		$(BIN)/python examples/papers/$$name.py docs/images || exit; done

# Redraws the pictures of docs/gallery.md.
gallery: $(INSTALLED)
	$(BIN)/python scripts/gallery_figures.py docs/images/gallery

# The install holds a copy of the manifest, so it is repeated when that changes.
$(INSTALLED): pyproject.toml napari.yaml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("napari-edges needs Python 3.11 or later; name one with: make PYTHON=...")'
	[ -x $(BIN)/python ] || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip --version >/dev/null 2>&1 || $(BIN)/python -m ensurepip
	@echo "Installing napari-edges into .venv. The first time can take a minute."
	$(BIN)/python -m pip install --quiet uv
	$(UV) pip install --python $(BIN)/python --editable ".[docs,gui,test]"
	@touch $@
