#!/bin/sh
# Installs the C compiler and libraries that the build needs, and any Debian packages given as arguments.
set -eu

missing=
command -v "${CC:-cc}" >/dev/null 2>&1 || missing=" gcc libc6-dev"
for pair in z3.h:libz3-dev mpfr.h:libmpfr-dev; do
	# shellcheck disable=SC2086
	echo "#include <${pair%:*}>" | ${CC:-cc} ${CGO_CFLAGS:-} -E - >/dev/null 2>&1 || missing="$missing ${pair#*:}"
done
for package in "$@"; do
	dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null 2>&1; then
	echo "sdsynth needs a C compiler, Z3 and MPFR with their headers. Install them, for example with:" >&2
	if command -v dnf >/dev/null 2>&1; then
		echo "  sudo dnf install gcc z3-devel mpfr-devel" >&2
	elif command -v pacman >/dev/null 2>&1; then
		echo "  sudo pacman -S gcc z3 mpfr" >&2
	else
		echo '  brew install z3 mpfr' >&2
		# shellcheck disable=SC2016
		echo '  export CGO_CFLAGS="-I$(brew --prefix)/include" CGO_LDFLAGS="-L$(brew --prefix)/lib"' >&2
	fi
	exit 1
fi

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
echo "Installing$missing with apt-get."
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
