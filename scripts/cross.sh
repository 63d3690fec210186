# shellcheck shell=bash
# Sourced from the project's root on Debian: builds for Windows and macOS with no rustup target.
# Debian's own compiler is unpacked under target/, since installing it would conflict with rustup,
# and the standard library is built from its source.

cross=$PWD/target/cross

fetch_cross_compiler() {
  [[ ! -x $cross/usr/bin/rustc ]] || return 0
  mkdir -p "$cross/packages"
  as_root apt-get update -qq
  local library llvm package
  library=$(apt-cache depends libstd-rust-web-dev | grep -oP '^ *Depends: \Klibstd-rust-web-[0-9.]+')
  llvm=$(apt-cache depends "$library" | grep -oP '^ *Depends: \Klibllvm[0-9]+')
  (cd "$cross/packages" && apt-get download -qq rustc-web rust-web-src libstd-rust-web-dev "$library" "$llvm")
  for package in "$cross"/packages/*.deb; do dpkg -x "$package" "$cross"; done
  rm -r "$cross/packages"
}

# Runs a cargo command for the target in the first argument.
cross_cargo() {
  local target=$1 command=$2
  shift 2
  RUSTC=$cross/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$cross/target \
    LD_LIBRARY_PATH=$cross/usr/lib/$(uname -m)-linux-gnu:$cross/usr/lib \
    cargo "$command" --locked --target "$target" -Zbuild-std=std,panic_unwind,panic_abort "$@"
}

apt_install libedit2 libz3-4 libxml2
fetch_cross_compiler
