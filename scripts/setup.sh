# shellcheck shell=bash
# Sourced by the other scripts: installs what the build needs, if any of it is missing.

as_root() {
  if [[ $(id -u) == 0 ]]; then "$@"; else sudo "$@"; fi
}

has() {
  command -v "$1" >/dev/null
}

apt_install() {
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

install_build_tools() {
  if has apt-get; then
    # The window loads the X11 and Wayland libraries at run time.
    apt_install gcc g++ libc6-dev make cmake pkg-config libasound2-dev ca-certificates \
      libx11-6 libx11-xcb1 libxcb1 libxcursor1 libxi6 libxkbcommon0 libxkbcommon-x11-0 libwayland-client0
  elif has dnf; then
    local packages=(gcc gcc-c++ make cmake pkgconf-pkg-config alsa-lib-devel
      libX11 libX11-xcb libxcb libXcursor libXi libxkbcommon libxkbcommon-x11 libwayland-client)
    rpm -q "${packages[@]}" >/dev/null || as_root dnf install -y "${packages[@]}" >&2
  elif has brew && ! has cmake; then
    brew install cmake >&2
  fi
  # On Windows the C compiler is Visual Studio's, which is not on the path.
  if { [[ $(uname) != MINGW* ]] && ! has cc; } || ! has cmake ||
    { [[ $(uname) == Linux ]] && ! pkg-config --exists alsa; }; then
    echo "Install a C compiler, make and cmake (on Linux also pkg-config and ALSA's headers), then run this again." >&2
    return 1
  fi
}

find_rust() {
  has cargo || PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
  if ! has cargo; then
    echo "Install Rust 1.95 or later (see https://rustup.rs), then run this again." >&2
    return 1
  fi
}

# The Python tools of the peer tests and the benchmarks, in target/venv.
install_python_tools() {
  [[ -x target/venv/bin/pip ]] || python3 -m venv target/venv
  target/venv/bin/pip install --quiet --disable-pip-version-check -r "$1"
}

# Unoptimised, since these tools take far longer to build than to run.
install_cargo_tool() {
  has "$1" || CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_INCREMENTAL=false \
    cargo install --quiet --locked --debug "$@"
}

install_build_tools
find_rust
