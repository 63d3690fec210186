//! The built program among a Linux desktop's real services. Each script runs in its own namespaces.
//!
//! Needs root, iproute2, dbus, gnome-keyring, libsecret-tools, geoclue-2.0 and python3.
#![cfg(test)]
#![cfg(target_os = "linux")]

use std::process::Command;

fn run(script: &str) {
    let home = tempfile::tempdir().unwrap();
    let output = Command::new("unshare")
        .args(["--net", "--mount", "--pid", "--fork", "--mount-proc", "bash", "-euxo", "pipefail"])
        .arg(format!("{}/tests/desktop/{script}", env!("CARGO_MANIFEST_DIR")))
        .env_clear()
        .env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin")
        .env("MAYDAY", env!("CARGO_BIN_EXE_mayday"))
        .env("HOME", home.path())
        .env("XDG_RUNTIME_DIR", home.path())
        .env("MAYDAY_HOME", home.path().join("mayday"))
        .current_dir(home.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_address_follows_the_computer_between_networks() {
    run("networks.sh");
}

#[test]
fn geoclue_gives_its_position_and_cannot_hang_the_program() {
    run("geoclue.sh");
}

#[test]
fn passwords_go_to_the_secret_service_and_to_no_file() {
    run("keyring.sh");
}
