# "make demo" and "make test" work on a fresh Debian or Ubuntu machine that has Go.

GO ?= go
LINT_VERSION := v2.12.2

.PHONY: build deps demo test lint clean

build: deps
	$(GO) build -o bin/sdsynth ./cmd/sdsynth

deps:
	@sh scripts/deps.sh

demo: build
	bin/sdsynth solve benchmarks/paper/count-brake.sds
	bin/sdsynth solve benchmarks/paper/speed-match.sds --quiet --stats

# The second run lets the compiler fuse multiplications and additions, which directed rounding must survive.
test: deps
	$(GO) test ./...
	@if [ "$$($(GO) env GOARCH)" = amd64 ] && grep -qsw avx2 /proc/cpuinfo; then \
		set -x; GOAMD64=v3 $(GO) test ./internal/num ./ode/interval; fi

lint: deps bin/golangci-lint-$(LINT_VERSION)
	$(GO) vet ./...
	bin/golangci-lint-$(LINT_VERSION) run

bin/golangci-lint-$(LINT_VERSION):
	GOBIN=$(CURDIR)/bin $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

clean:
	rm -rf bin dist
