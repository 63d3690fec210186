name: Test and package

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Ubuntu, so that the packages ask for an old C library.
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      # Signing is skipped where the repository has no such secrets, and for all but tags.
      SIGN_MACOS: ${{ github.ref_type == 'tag' && secrets.MACOS_CERTIFICATE != '' }}
      SIGN_WINDOWS: ${{ github.ref_type == 'tag' && secrets.WINDOWS_CERTIFICATE != '' }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt && rustup default 1.95
      - uses: Swatinem/rust-cache@v2
      - run: scripts/test
      - if: runner.os == 'Linux'
        run: cargo fmt --all --check && cargo clippy --workspace --all-targets --locked -- -D warnings

      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes && echo 'C:\Program Files (x86)\NSIS' >>"$GITHUB_PATH"

      - name: Prepare to sign for Windows
        if: runner.os == 'Windows' && env.SIGN_WINDOWS == 'true'
        shell: pwsh
        env:
          CERTIFICATE: ${{ secrets.WINDOWS_CERTIFICATE }}
          PASSWORD: ${{ secrets.WINDOWS_CERTIFICATE_PASSWORD }}
        run: |
          $file = "$env:RUNNER_TEMP\certificate.pfx"
          [IO.File]::WriteAllBytes($file, [Convert]::FromBase64String($env:CERTIFICATE))
          $password = ConvertTo-SecureString $env:PASSWORD -AsPlainText -Force
          $key = Import-PfxCertificate $file Cert:\CurrentUser\My -Password $password
          (Get-Item "${env:ProgramFiles(x86)}\Windows Kits\10\bin\*\x64")[-1].FullName >> $env:GITHUB_PATH
          "SIGN_COMMAND=signtool sign /fd SHA256 /sha1 $($key.Thumbprint)" >> $env:GITHUB_ENV

      - name: Prepare to sign for macOS
        if: runner.os == 'macOS' && env.SIGN_MACOS == 'true'
        env:
          CERTIFICATE: ${{ secrets.MACOS_CERTIFICATE }}
          PASSWORD: ${{ secrets.MACOS_CERTIFICATE_PASSWORD }}
        run: |
          security create-keychain -p "$PASSWORD" signing
          security set-keychain-settings signing
          security list-keychains -d user -s signing
          base64 --decode <<<"$CERTIFICATE" >"$RUNNER_TEMP/certificate.p12"
          security import "$RUNNER_TEMP/certificate.p12" -k signing -P "$PASSWORD" -T /usr/bin/codesign
          security set-key-partition-list -S apple-tool:,apple: -k "$PASSWORD" signing
          echo "SIGN_IDENTITY=Developer ID Application" >>"$GITHUB_ENV"

      - run: packaging/build ${{ runner.os == 'Linux' && 'deb rpm tar' || '' }}
      - uses: actions/upload-artifact@v4
        with:
          name: mayday-${{ runner.os }}
          path: target/dist
