#!/bin/sh
# install_example.sh DIRECTORY FILE...: installs each file unless the operator has one there already.
set -eu
directory=${DESTDIR:-}$1
shift
for file in "$@"; do
    [ -e "$directory/${file##*/}" ] || install -D -m 644 -t "$directory" "$file"
done
