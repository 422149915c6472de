#!/bin/sh
# Solves a problem outside the checkout with each form of installation, and with the library from another module.
set -eu

checkout=$(pwd)
away=$(mktemp -d)
trap 'rm -rf "$away" "$checkout"/dist/sdsynth?0-trial*' EXIT
${MAKE:-make} -s install dist PREFIX="$away/prefix" VERSION=0-trial
cd "$away"

solves() {
	"$1" example count-brake >car.sds
	[ "$("$1" solve car.sds --quiet)" = sat ]
	"$1" --version | grep -q 0-trial
	echo "ok  ${1#./}"
}
solves prefix/bin/sdsynth
tar -xzf "$checkout"/dist/sdsynth-0-trial-*.tar.gz
solves ./sdsynth-0-trial-*/sdsynth
if command -v dpkg-shlibdeps >/dev/null 2>&1; then
	dpkg-deb -x "$checkout"/dist/sdsynth_0-trial_*.deb deb
	dpkg-deb -f "$checkout"/dist/sdsynth_0-trial_*.deb Depends | grep libz3 | grep -q libmpfr
	solves deb/usr/bin/sdsynth
fi

mkdir client
cd client
cp "$checkout/synth/example_test.go" .
${GO:-go} mod init client 2>/dev/null
${GO:-go} mod edit -require sdsynth@v0.0.0 -replace "sdsynth=$checkout"
cp "$checkout/go.sum" .
${GO:-go} test -mod=mod -vet=off -v | grep -e '--- PASS: ExampleSolve'
