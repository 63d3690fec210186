//! The log, on standard error. `MAYDAY_LOG` names its level; the default is `warn`.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

pub(crate) fn start() {
    let level = std::env::var("MAYDAY_LOG")
        .ok()
        .and_then(|level| level.parse().ok())
        .unwrap_or(Level::WARN);
    // Only our own crates, which are known to log no password, key or location at any level.
    let ours = Targets::new().with_target("mayday", level).with_target("sip_core", level);
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
    _ = tracing_subscriber::registry().with(lines).with(ours).try_init();
}
