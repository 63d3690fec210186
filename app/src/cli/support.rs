//! `mayday support`.

use std::path::PathBuf;

use serde_json::json;

use super::output::Output;
use super::{Error, account, doctor};
use mayday_phone::Purpose;
use mayday_platform::secrets::Secrets;
use mayday_shell::Setup;
use mayday_store::Store;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The file to write, as support.zip
    #[arg(value_name = "FILE.zip", value_parser = zip_file)]
    file: PathBuf,
    #[command(flatten)]
    output: Output,
}

/// A slip of the hand must not replace a file of another kind.
fn zip_file(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_zip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    if is_zip || !path.exists() {
        Ok(path)
    } else {
        Err("that file exists; name one such as support.zip")
    }
}

pub(super) fn run(Arguments { file, output }: Arguments) -> Result<(), Error> {
    let (started, store) = (std::time::Instant::now(), Store::open());
    let mut setup = Setup::new(store.clone(), Secrets::system(), Purpose::Inspection);
    setup.given_secrets = account::secrets_from_environment()?;
    mayday_shell::support::write(&file, &store, &*doctor::inspect(setup)?)?;
    output.line(
        &json!({ "t_ms": started.elapsed().as_millis(), "event": "support", "file": file.to_string_lossy() }),
        format_args!(
            "Wrote {}. It names your accounts and the numbers of recent calls, but holds no password or location.",
            file.display()
        ),
    )
}
