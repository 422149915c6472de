#!/bin/sh
# Solves a problem outside the checkout with each form of installation, and with the library from another module.
# Checks the packages' licence notices and links too.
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
fail() {
	echo "$1" >&2
	exit 1
}

# credits asks the binary itself what is linked into it, and then looks for the words of some licences.
credits() {
	modules=$(${GO:-go} version -m "$1" | awk '$1 == "dep" { print $2 " " $3 }')
	[ -n "$modules" ] || fail "$1 lists no modules."
	printf '%s\n' "$modules" "Go's runtime" Z3 MPFR GMP | while read -r part; do
		grep -qF "======== $part" "$2" || fail "$2 lacks $part."
	done
	for words in 'The Go Authors' 'SIL OPEN FONT LICENSE' 'Bigelow & Holmes' \
		'The FreeType Project LICENSE' 'Microsoft Corporation' 'GNU LESSER GENERAL PUBLIC LICENSE'; do
		grep -qF "$words" "$2" || fail "$2 lacks \"$words\"."
	done
	echo "ok  ${2#./}"
}

linksLive() {
	links=$(sh "$checkout/scripts/links.sh" "$1")
	[ -n "$links" ] || fail "$1 has no manual."
	echo "$links" | while read -r page link; do
		file=$1/${link%#*}
		[ -e "$file" ] || fail "$page has a dead link, $link."
		case $link in *'#'*)
			sed -n 's/^##* //p' "$file" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-' |
				grep -qxF -e "${link#*#}" || fail "$page links to no heading, $link."
			;;
		esac
	done
	echo "ok  the links in ${1#./}"
}

solves prefix/bin/sdsynth
tar -xzf "$checkout"/dist/sdsynth-0-trial-*.tar.gz
solves ./sdsynth-0-trial-*/sdsynth
credits ./sdsynth-0-trial-*/sdsynth ./sdsynth-0-trial-*/NOTICES.txt
linksLive ./sdsynth-0-trial-*
if command -v dpkg-shlibdeps >/dev/null 2>&1; then
	dpkg-deb -x "$checkout"/dist/sdsynth_0-trial_*.deb deb
	dpkg-deb -f "$checkout"/dist/sdsynth_0-trial_*.deb Depends | grep libz3 | grep -q libmpfr
	solves deb/usr/bin/sdsynth
	credits deb/usr/bin/sdsynth deb/usr/share/doc/sdsynth/NOTICES.txt
	linksLive deb/usr/share/doc/sdsynth
fi

mkdir client
cd client
cp "$checkout/synth/example_test.go" .
${GO:-go} mod init client 2>/dev/null
${GO:-go} mod edit -require sdsynth@v0.0.0 -replace "sdsynth=$checkout"
cp "$checkout/go.sum" .
${GO:-go} test -mod=mod -vet=off -v | grep -e '--- PASS: ExampleSolve'
