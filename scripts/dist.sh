#!/bin/sh
# Packs bin/sdsynth, the manual and the licence notices into dist/: an archive and, where dpkg is at hand, a .deb.
set -eu
umask 022

version=$1
name=sdsynth-$version-$(${GO:-go} env GOOS)-$(${GO:-go} env GOARCH)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
manual=$stage/manual
mkdir -p dist "$stage/$name" "$manual"

cp -R README.md docs "$manual"
sh scripts/notices.sh >"$manual/NOTICES.txt"
# The manual brings along what it links to, which may have links of its own.
while
	absent=$(sh scripts/links.sh "$manual" | while read -r _ link; do [ -e "$manual/${link%#*}" ] || echo "${link%#*}"; done | sort -u)
	[ -n "$absent" ]
do
	for path in $absent; do
		mkdir -p "$(dirname "$manual/$path")"
		cp -R "$path" "$(dirname "$manual/$path")"
	done
done

cp -R bin/sdsynth "$manual/." "$stage/$name"
tar -C "$stage" -czf "$stage/$name.tar.gz" "$name"
mv "$stage/$name.tar.gz" dist
echo "dist/$name.tar.gz"

if ! command -v dpkg-shlibdeps >/dev/null 2>&1; then
	echo "No .deb: that needs the package dpkg-dev." >&2
	exit 0
fi
root=$stage/root
${MAKE:-make} -s install-files DESTDIR="$root" PREFIX=/usr
mkdir -p "$root/DEBIAN" "$root/usr/share/doc/sdsynth" "$stage/debian"
cp -R "$manual/." "$root/usr/share/doc/sdsynth"
# dpkg-shlibdeps insists on a control file, though it needs nothing from it.
: >"$stage/debian/control"
depends=$(cd "$stage" && dpkg-shlibdeps -O "$root/usr/bin/sdsynth")
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<END
Package: sdsynth
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-The sdsynth project}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Suggests: z3, cvc5, graphviz
Section: science
Priority: optional
Description: input synthesis for sampled-data systems
 Finds a start state and inputs that drive a controller and its plant
 to a goal, or proves that none do.
END
dpkg-deb --root-owner-group --build "$root" "$stage/package.deb" >/dev/null
mv "$stage/package.deb" "dist/sdsynth_${version}_$architecture.deb"
echo "dist/sdsynth_${version}_$architecture.deb"
