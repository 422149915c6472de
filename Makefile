# "make demo" and "make test" work on a fresh Debian or Ubuntu machine that has Go.

GO ?= go
LINT_VERSION := v2.12.2
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := bin/apidiff-$(APIDIFF_VERSION)

# Without write access to /usr/local, the binary goes under the home folder.
PREFIX ?= $(shell [ -w /usr/local/bin ] && echo /usr/local || echo "$$HOME/.local")
VERSION ?= $(shell git log -1 --format=0.%cd.%h --date=format:%Y%m%d 2>/dev/null || echo 0)

.PHONY: build deps demo test lint api tools bench install install-files uninstall dist clean

build: deps
	$(GO) build -ldflags "-s -w -X main.version=$(VERSION)" -o bin/sdsynth ./cmd/sdsynth

deps:
	@sh scripts/deps.sh

demo: build
	bin/sdsynth solve benchmarks/paper/count-brake.sds
	bin/sdsynth solve benchmarks/paper/speed-match.sds --quiet --stats

# Vetting is left to lint. The second run lets the compiler fuse multiplications and additions, which directed rounding must survive.
test: deps
	$(GO) test -vet=off ./...
	@if [ "$$($(GO) env GOARCH)" = amd64 ] && grep -qsw avx2 /proc/cpuinfo; then \
		set -x; GOAMD64=v3 $(GO) test -vet=off ./internal/num ./ode/interval; fi

lint: deps bin/golangci-lint-$(LINT_VERSION)
	$(GO) vet ./...
	bin/golangci-lint-$(LINT_VERSION) run

tools: bin/golangci-lint-$(LINT_VERSION) $(APIDIFF)

# Optimising the linter would take longer than running it.
bin/golangci-lint-$(LINT_VERSION):
	GOBIN=$(CURDIR)/bin $(GO) install -ldflags '-s -w' -gcflags 'all=-N -l -dwarf=false' -gcflags std= \
		github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

# The test shows that the check can fail.
api: deps $(APIDIFF)
	APIDIFF="$(CURDIR)/$(APIDIFF)" $(GO) test ./scripts/api
	$(GO) run ./scripts/api "$(CURDIR)/$(APIDIFF)" api/*.txt

$(APIDIFF):
	GOBIN=$(CURDIR)/bin $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	mv bin/apidiff $@

# FIGURES may name the tables to redo.
bench: build
	$(GO) run ./benchmarks/internal/figures $(FIGURES)

install: build
	@$(MAKE) -s install-files
	@echo "Installed $(DESTDIR)$(PREFIX)/bin/sdsynth."
	@case ":$$PATH:" in *":$(PREFIX)/bin:"*) ;; *) echo "Add $(PREFIX)/bin to your PATH to run it by name." ;; esac

install-files:
	mkdir -p "$(DESTDIR)$(PREFIX)/bin" "$(DESTDIR)$(PREFIX)/share/bash-completion/completions"
	install -m 755 bin/sdsynth "$(DESTDIR)$(PREFIX)/bin/sdsynth"
	bin/sdsynth completion bash >"$(DESTDIR)$(PREFIX)/share/bash-completion/completions/sdsynth"

uninstall:
	rm -f "$(DESTDIR)$(PREFIX)/bin/sdsynth" "$(DESTDIR)$(PREFIX)/share/bash-completion/completions/sdsynth"

dist: build
	@GO="$(GO)" MAKE="$(MAKE)" sh scripts/dist.sh "$(VERSION)"

clean:
	rm -rf bin dist
