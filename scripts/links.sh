#!/bin/sh
# Prints the local links of the Markdown pages in a folder and below, as "page target#anchor" from that folder.
set -eu
cd "$1"

find . -name '*.md' | while read -r page; do
	# Code may look like a link.
	# shellcheck disable=SC2016
	sed -e '/^```/,/^```/d' -e 's/`[^`]*`//g' "$page" | grep -o ']([^) ]*)' | sed -e 's/^](//' -e 's/)$//' | while read -r link; do
		case $link in
		*:*) ;;
		'#'*) echo "$page $page$link" ;;
		*) echo "$page ${page%/*}/$link" ;;
		esac
	done
done
