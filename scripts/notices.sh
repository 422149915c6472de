#!/bin/sh
# Prints the licence notices of all that is linked into the binary, from the copies that it was built with.
set -eu
go=${GO:-go}

heading() { printf '\n======== %s\n' "$1"; }
quote() {
	printf '\n-------- %s\n\n' "$1"
	cat "$2"
}
missing() {
	echo "No licence notice was found for $1." >&2
	exit 1
}

# notices quotes the notices in some folders of a component, and fails if it has none.
notices() (
	title=$1
	heading "$title"
	cd "$2"
	shift 2
	files=$(for folder in . "$@"; do
		[ ! -d "$folder" ] || find "$folder" -maxdepth 1 -type f
	done | grep -iE 'licen[cs]e|copying|notice|patents|ttfs/README' | grep -v '\.go$' | sort -u)
	[ -n "$files" ] || missing "$title"
	for file in $files; do quote "${file#./}" "$file"; done
)

echo "sdsynth is linked with the software and fonts below. Each has its own terms."
echo "Portions of this software are copyright The FreeType Project (www.freetype.org). All rights reserved."

# Some distributions keep Go's licence apart from the rest of it.
root=$($go env GOROOT)
[ -f "$root/LICENSE" ] || root=${GO_LICENCE_DIR:-$root}
notices "Go's runtime and standard library, $($go env GOVERSION)" "$root"

packages=$($go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{$.ImportPath}}{{end}}{{end}}' ./cmd/sdsynth)
for module in $(echo "$packages" | cut -d' ' -f1 | sort -u); do
	# A package may have terms of its own. Those of the Go fonts are beside their sources.
	folders=$(echo "$packages" | sed -n "s|^$module $module|.|p")
	# shellcheck disable=SC2086
	notices "$($go list -m "$module")" "$($go list -m -f '{{.Dir}}' "$module")" $folders ./licenses ./THIRD_PARTY_LICENSES ./font/gofont/ttfs
done

# native quotes a C library's notice, from where Debian, Fedora, Arch or Homebrew keeps it.
native() {
	for folder in "/usr/share/doc/lib$2-dev" "/usr/share/licenses/$2" "/usr/share/licenses/$2-libs" \
		"${HOMEBREW_PREFIX:-/opt/homebrew}/opt/$2" "${NATIVE_LICENCE_DIR:-/usr/local/opt}/$2"; do
		if [ -f "$folder/copyright" ]; then
			heading "$1"
			quote copyright "$folder/copyright"
			# Debian's notices only refer to the common licences.
			grep -oE '/usr/share/common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]' "$folder/copyright" | sort -u |
				while read -r file; do quote "${file##*/}" "$file"; done
			return
		elif [ -d "$folder" ]; then
			notices "$1" "$folder"
			return
		fi
	done
	missing "$1. Put it in a folder $2, and set NATIVE_LICENCE_DIR to the folder above"
}
native Z3 z3
native MPFR mpfr
native GMP gmp
