# shellcheck shell=bash disable=SC2154
# Sourced by packaging/build, which sets id, version, dist and work.

# Lays out what every Linux package installs, once, in $work/linux/usr.
stage_linux() {
  local usr=$work/linux/usr size
  [[ ! -d $usr ]] || return 0
  [[ -n ${MAYDAY-} ]] || cargo build --release --locked --bin mayday
  install -Ds "${MAYDAY:-${CARGO_TARGET_DIR:-target}/release/mayday}" "$usr/bin/mayday"
  install -Dm644 "packaging/linux/$id.desktop" -t "$usr/share/applications"
  install -Dm644 "packaging/linux/$id.metainfo.xml" -t "$usr/share/metainfo"
  install -Dm644 assets/icon/mayday.svg "$usr/share/icons/hicolor/scalable/apps/$id.svg"
  for size in 16 24 32 48 64 128 256 512; do
    install -Dm644 "assets/icon/mayday-$size.png" "$usr/share/icons/hicolor/${size}x$size/apps/$id.png"
  done
  mkdir -p "$usr"/share/{man/man1,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}
  "$usr/bin/mayday" generate man | gzip -9n >"$usr/share/man/man1/mayday.1.gz"
  "$usr/bin/mayday" generate bash >"$usr/share/bash-completion/completions/mayday"
  "$usr/bin/mayday" generate zsh >"$usr/share/zsh/site-functions/_mayday"
  "$usr/bin/mayday" generate fish >"$usr/share/fish/vendor_completions.d/mayday.fish"
  add_licences "$(rustc --print host-tuple)" "$usr/share/doc/mayday"
  cp -r README.md CONTRIBUTING.md docs "$usr/share/doc/mayday"
}

build_tar() {
  stage_linux
  local name
  name=mayday-$version-linux-$(uname -m)
  tar -czf "$dist/$name.tar.gz" -C "$work/linux" --transform "s,^usr,$name," \
    --sort=name --owner=0 --group=0 --mtime="@$SOURCE_DATE_EPOCH" usr
}

build_deb() {
  apt_install dpkg-dev
  stage_linux
  local root=$work/debian/mayday linked
  local maintainer=${MAINTAINER:-The Mayday contributors <contributors@mayday.invalid>}
  mkdir -p "$root/DEBIAN"
  cp -r "$work/linux/usr" "$root"
  mv "$root"/usr/share/zsh/{site-functions,vendor-completions}
  cat packaging/linux/copyright LICENSE-MIT >"$root/usr/share/doc/mayday/copyright"
  rm "$root"/usr/share/doc/mayday/LICENSE-*
  printf 'mayday (%s) unstable; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' \
    "$version" "$version" "$maintainer" "$(date -uRd "@$SOURCE_DATE_EPOCH")" |
    gzip -9n >"$root/usr/share/doc/mayday/changelog.gz"

  # dpkg-shlibdeps insists on running in a source package.
  touch "$work/debian/control"
  linked=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/mayday")
  {
    echo "Package: mayday"
    echo "Version: $version"
    echo "Architecture: $(dpkg --print-architecture)"
    echo "Maintainer: $maintainer"
    echo "Installed-Size: $(du -sk "$root/usr" | cut -f1)"
    sed "s/@LINKED@/${linked#*=}/" packaging/linux/control
  } >"$root/DEBIAN/control"
  (cd "$root" && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)
  dpkg-deb --root-owner-group --build "$root" "$dist"
}

build_rpm() {
  if has apt-get; then apt_install rpm; fi
  stage_linux
  rpmbuild --quiet -bb packaging/linux/mayday.spec --define "_topdir $work/rpm" \
    --define "_rpmdir $dist" --define "_rpmfilename mayday-$version-1.%{_arch}.rpm" \
    --define "version $version" --define "staged $work/linux"
}
