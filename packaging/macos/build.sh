# shellcheck shell=bash disable=SC2154
# Sourced by packaging/build, which sets version, dist and work.

# Signs with SIGN_IDENTITY, or else for this machine only. With NOTARY_PROFILE it also notarises.
build_macos() {
  if [[ $(uname) != Darwin ]]; then
    echo "The app bundle can be built on a Mac only." >&2
    return 1
  fi
  local app=$work/macos/Mayday.app icons=$work/mayday.iconset size image
  image=$dist/mayday-$version-macos-$(uname -m).dmg
  # cpal links functions of Core Audio that came with this version.
  MACOSX_DEPLOYMENT_TARGET=14.2 cargo build --release --locked --bin mayday
  mkdir -p "$app/Contents/MacOS" "$icons"
  cp "${CARGO_TARGET_DIR:-target}/release/mayday" "$app/Contents/MacOS"
  sed "s/@VERSION@/$version/" packaging/macos/Info.plist >"$app/Contents/Info.plist"
  add_licences "$(rustc --print host-tuple)" "$app/Contents/Resources"
  for size in 16 32 128 256 512; do cp "assets/icon/mayday-$size.png" "$icons/icon_${size}x$size.png"; done
  iconutil --convert icns --output "$app/Contents/Resources/mayday.icns" "$icons"
  codesign --force --options runtime --entitlements packaging/macos/entitlements.plist \
    --sign "${SIGN_IDENTITY:--}" "$app"

  ln -s /Applications "$work/macos/Applications"
  hdiutil create -ov -volname Mayday -format UDZO -srcfolder "$work/macos" "$image"
  if [[ -n ${NOTARY_PROFILE-} ]]; then
    xcrun notarytool submit --wait --keychain-profile "$NOTARY_PROFILE" "$image"
    xcrun stapler staple "$image"
  fi
}
