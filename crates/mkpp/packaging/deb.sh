#!/bin/sh
# Builds a Debian package with the program, its manual page and its completions, and prints its path.
# It needs cargo and dpkg-dev. makepp's names are left out, since the makepp package owns them.
set -eu
umask 022
cd "$(dirname "$0")/../../.."

cargo build --release --locked --package mkpp --features remote
target=$(cargo metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
program=$target/release/mkpp
version=$("$program" --version | sed -n '1s/^mkpp //p')
architecture=$(dpkg --print-architecture)

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
root=$stage/root
share=$root/usr/share

install -D -s "$program" "$root/usr/bin/mkpp"
mkdir -p "$root/DEBIAN" "$share/man/man1" "$share/doc/mkpp" "$share/bash-completion/completions" \
    "$share/zsh/vendor-completions" "$share/fish/vendor_completions.d"
"$program" --man-page > "$share/man/man1/mkpp.1"
gzip -9n "$share/man/man1/mkpp.1"
"$program" --completion=bash > "$share/bash-completion/completions/mkpp"
"$program" --completion=zsh > "$share/zsh/vendor-completions/_mkpp"
"$program" --completion=fish > "$share/fish/vendor_completions.d/mkpp.fish"
install -m 644 LICENSE "$share/doc/mkpp/copyright"
install -m 644 docs/*.md "$share/doc/mkpp"

# dpkg-shlibdeps insists on a source package's control file, though it may be empty.
mkdir "$stage/debian"
: > "$stage/debian/control"
libraries=$(cd "$stage" && dpkg-shlibdeps -O root/usr/bin/mkpp)

cat > "$root/DEBIAN/control" <<EOF
Package: mkpp
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-mkpp developers} <${DEBEMAIL:-mkpp@localhost}>
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}
Suggests: perl
Section: devel
Priority: optional
Description: make that reads makepp and GNU makefiles and rebuilds by content
 mkpp decides what to rebuild from the content of files and from commands,
 finds headers by scanning, and can say why it would rebuild a target.
EOF

package=$target/debian/mkpp_${version}_$architecture.deb
mkdir -p "$target/debian"
dpkg-deb --root-owner-group --build "$root" "$package" >&2
echo "$package"
