//! Opens the user's program or web page for a caller. What the caller wrote is only ever data.

use std::ffi::OsString;
use std::process::{Command, Stdio};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use mayday_model::phone::state::Call;
use mayday_model::settings::Opening;

const MAX_CHARACTERS: usize = 200;

/// Blocks until the program ends, so that it leaves no zombie.
pub(super) fn open(opening: &Opening, call: &Call) -> Result<(), String> {
    let mut command = command(opening, call);
    let is_ours =
        |name: &OsString| name.to_string_lossy().starts_with("MAYDAY_") && name != "MAYDAY_HOME";
    // Passwords and keys may have come that way.
    for name in std::env::vars_os().map(|(name, _)| name).filter(is_ours) {
        command.env_remove(name);
    }
    run(&mut command).map_err(|cause| format!("{}: {cause}", command.get_program().display()))
}

/// Blocks until a program of the user's ends, and says why if it has failed.
pub(super) fn run(command: &mut Command) -> Result<(), String> {
    // Its output must not get among the JSON lines.
    match command.stdin(Stdio::null()).stdout(Stdio::null()).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(status.to_string()),
        Err(error) => Err(error.to_string()),
    }
}

fn command(opening: &Opening, call: &Call) -> Command {
    let plain = |text: &str| -> String {
        text.chars().filter(|it| !it.is_control()).take(MAX_CHARACTERS).collect()
    };
    let (number, name) = (plain(&call.remote), plain(call.name.as_deref().unwrap_or_default()));
    match opening {
        Opening::Page(address) => {
            // Dots alone would climb the path, however they are written.
            let encoded = |text: &str| match text.chars().all(|it| it == '.') {
                true => String::new(),
                false => utf8_percent_encode(text, NON_ALPHANUMERIC).to_string(),
            };
            let mut command = browser();
            command.arg(
                address.replace("{number}", &encoded(&number)).replace("{name}", &encoded(&name)),
            );
            command
        }
        // A number or a URI cannot pass for an option, as a name could.
        Opening::Program(program) => {
            let mut command = Command::new(program);
            command.arg(number).env("CALLER_NAME", name).env("CALLED_ACCOUNT", &call.account);
            command
        }
    }
}

fn browser() -> Command {
    if cfg!(windows) {
        let mut command = Command::new("rundll32.exe");
        command.arg("url.dll,FileProtocolHandler");
        return command;
    }
    Command::new(if cfg!(target_os = "macos") { "open" } else { "xdg-open" })
}

#[cfg(test)]
mod tests {
    use super::*;
    use mayday_model::phone::Phase;

    #[test]
    fn a_callers_words_stay_one_value_in_an_address_and_no_argument_of_a_program() {
        let call = Call {
            name: Some("--x &admin=1#{number}\0$(ü)".into()),
            ..Call::new(1, "Office", "+4420", Phase::Incoming, jiff::Timestamp::UNIX_EPOCH)
        };
        let page = command(&"https://crm.example/?who={name}&n={number}".parse().unwrap(), &call);
        assert_eq!(
            page.get_args().last().unwrap(),
            "https://crm.example/?who=%2D%2Dx%20%26admin%3D1%23%7Bnumber%7D%24%28%C3%BC%29&n=%2B4420"
        );
        let program = command(&"/opt/pop up".parse().unwrap(), &call);
        assert_eq!(program.get_program(), "/opt/pop up");
        assert_eq!(Vec::from_iter(program.get_args()), ["+4420"]);
    }
}
