# shellcheck shell=bash disable=SC2154
# Sourced by packaging/build, which sets version, dist and work.

can_cross_build_windows() {
  has apt-cache && [[ -n $(apt-cache show rustc-web 2>/dev/null) ]]
}

# A shell does not wait for a windowed program, and prefers a .com to an .exe of the same name. So
# a copy marked as a console program serves the command line.
copy_as_console_program() {
  local header subsystem_offset=92
  cp "$1" "$2"
  header=$(od -An -tu4 -j60 -N4 "$2")
  printf '\3' | dd of="$2" bs=1 seek=$((header + subsystem_offset)) conv=notrunc status=none
}

# With SIGN_COMMAND, such as "signtool sign /a", runs it on each file.
sign_for_windows() {
  local file
  [[ -n ${SIGN_COMMAND-} ]] || return 0
  for file in "$@"; do MSYS2_ARG_CONV_EXCL='/' bash -c "$SIGN_COMMAND \"\$1\"" sign "$(cygpath -m "$file" 2>/dev/null || echo "$file")"; done
}

build_windows() {
  local folder=$work/windows target program name=mayday-$version-setup.exe
  if [[ $(uname) == Linux ]]; then
    apt_install nsis gcc-mingw-w64-x86-64-win32 g++-mingw-w64-x86-64-win32
    # shellcheck source=scripts/cross.sh
    source scripts/cross.sh
    target=x86_64-pc-windows-gnu
    # Debian's compiler links libssp, which Windows lacks. The linker is to meet the static one first.
    install -D "$(x86_64-w64-mingw32-gcc -print-file-name=libssp.a)" -t "$cross/static"
    cross_cargo "$target" rustc --release --package mayday --bin mayday -- \
      -C "link-arg=-L$cross/static" -C "link-args=-lmsvcrt -ladvapi32 -lkernel32"
    program=$cross/target/$target/release/mayday.exe
  else
    target=$(rustc --print host-tuple)
    # So that users need no Visual C++ runtime.
    RUSTFLAGS="${RUSTFLAGS-} -C target-feature=+crt-static" cargo build --release --locked --target "$target" --bin mayday
    program=target/$target/release/mayday.exe
  fi
  add_licences "$target" "$folder"
  cp "$program" assets/icon/mayday.ico packaging/windows/installer.nsi "$folder"
  cp assets/icon/mayday-128.png "$folder/mayday.png"
  copy_as_console_program "$program" "$folder/mayday.com"
  sign_for_windows "$folder"/mayday.{exe,com}
  makensis -V2 -WX "-DVERSION=$version" "$folder/installer.nsi"
  sign_for_windows "$folder/mayday-setup.exe"
  mv "$folder/mayday-setup.exe" "$dist/$name"
}
