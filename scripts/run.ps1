# Builds Mayday and opens the demo, installing what is missing. Any arguments go to `mayday` instead.
$ErrorActionPreference = 'Stop'

function Test-Command([string] $Name) {
    [bool](Get-Command $Name -ErrorAction SilentlyContinue)
}

function Install-Tool([string] $Id, [string[]] $Options = @()) {
    if (-not (Test-Command winget)) { throw "Install $Id, then run this again." }
    winget install --exact --id $Id --accept-source-agreements --accept-package-agreements @Options
    if ($LASTEXITCODE -ne 0) { throw "winget could not install $Id. Install it, then run this again." }
    # The installer has changed the stored path, but not this shell's.
    foreach ($scope in 'Machine', 'User') { $env:Path += ';' + [Environment]::GetEnvironmentVariable('Path', $scope) }
}

$finder = "${env:ProgramFiles(x86)}\Microsoft Visual Studio\Installer\vswhere.exe"
$compiler = 'Microsoft.VisualStudio.Component.VC.Tools.x86.x64'
if (-not ((Test-Path $finder) -and (& $finder -products * -requires $compiler -property installationPath))) {
    $workload = '--passive --wait --add Microsoft.VisualStudio.Workload.VCTools --includeRecommended'
    Install-Tool Microsoft.VisualStudio.2022.BuildTools @('--override', $workload)
}
if (-not (Test-Command cmake)) { Install-Tool Kitware.CMake }
if (-not (Test-Command cargo)) { Install-Tool Rustlang.Rustup }

[string[]] $words = if ($args.Count) { $args } else { 'demo' }
cargo run --release --locked --manifest-path "$PSScriptRoot\..\Cargo.toml" --bin mayday '--' @words
exit $LASTEXITCODE
