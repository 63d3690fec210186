//! One ZIP file with what a help desk needs, and with no secret and no location.

use std::io::{Cursor, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::diagnosis::{Reader, findings};
use crate::log::{self, Journal};
use mayday_model::location::places::location_of;
use mayday_model::phone::State;
use mayday_model::settings::Settings;
use mayday_model::storage::Error;
use mayday_store::{Store, write_atomically};

/// Shorter parts of an address, such as a floor, say nothing alone and are found everywhere.
const SHORTEST_TELLING_TEXT: usize = 4;

/// It blocks on the disk.
pub fn write(path: &Path, store: &Store, state: &State) -> Result<(), Error> {
    log::flush();
    let settings = store.settings();
    let diagnosis: String =
        findings(state, Reader::HelpDesk).into_iter().map(|finding| finding.text + "\n").collect();
    let mut files = vec![
        ("versions.txt", versions()),
        ("settings.toml", without_location(&settings)),
        ("doctor.txt", diagnosis),
    ];
    if let Some(folders) = store.folders() {
        files.extend(
            Journal::ALL.map(|journal| (journal.file_name(), journal.read(&folders.log()))),
        );
    }
    // The logs are written with no location, but a server may quote one in words of its own.
    let telling = telling_texts(&settings, state);
    for (_, text) in files.iter_mut().filter(|(name, _)| *name != "versions.txt") {
        *text = telling
            .iter()
            .fold(std::mem::take(text), |text, part| text.replace(part, "[location]"));
    }
    let archive = pack(&files).map_err(|cause| Error::file(path, cause))?;
    write_atomically(path, &archive).map_err(|cause| Error::file(path, cause))
}

fn versions() -> String {
    use std::env::consts::{ARCH, OS};
    let release = std::fs::read_to_string("/etc/os-release").unwrap_or_default();
    let release = release.lines().find_map(|line| line.strip_prefix("PRETTY_NAME="));
    format!(
        "Mayday {}\nSystem: {OS} {ARCH} {}\nWritten: {:.0}\n",
        env!("CARGO_PKG_VERSION"),
        release.unwrap_or_default().trim_matches('"'),
        jiff::Timestamp::now(),
    )
}

/// The settings as they were understood, so with no comment. Even a place's name may be its street.
fn without_location(settings: &Settings) -> String {
    let mut settings = settings.clone();
    let places = std::mem::take(&mut settings.places);
    // Whom the user avoids is their own affair, and what they open may hold a token.
    for text in settings.calls.blocked.iter_mut().chain(&mut settings.calls.open) {
        *text = "[left out]".into();
    }
    // A server's address may hold a password, or a token that stands for the location.
    for url in [&mut settings.location.held_url, &mut settings.location.lost_url] {
        *url = url
            .as_deref()
            .and_then(|url| Some(url::Url::parse(url).ok()?.origin().ascii_serialization()));
    }
    let text = toml::to_string(&settings).unwrap_or_else(|error| format!("# {error}\n"));
    format!("# Places, which are left out: {}\n{text}", places.len())
}

/// The parts of every address and position that is known, the longest first.
fn telling_texts(settings: &Settings, state: &State) -> Vec<String> {
    let present = state.readiness.location.choice.iter().map(|choice| choice.location.clone());
    let stored = settings.places.iter().filter_map(|place| location_of(place).ok());
    let mut texts = Vec::new();
    for location in stored.chain(present) {
        texts.extend(
            location
                .civic()
                .into_iter()
                .flat_map(|civic| civic.iter().map(|part| part.1.to_owned())),
        );
        let degrees =
            location.position().into_iter().flat_map(|at| [at.latitude(), at.longitude()]);
        texts
            .extend(degrees.map(|degrees| degrees.abs().to_string()).filter(|text| text.len() > 5));
    }
    // A number alone, such as 5060, is more often something else.
    texts.retain(|text| {
        text.chars().count() >= SHORTEST_TELLING_TEXT && text.parse::<u16>().is_err()
    });
    texts.sort_by_key(|text| std::cmp::Reverse(text.len()));
    texts
}

fn pack(files: &[(&str, String)]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
        archive.start_file(*name, options)?;
        archive.write_all(text.as_bytes())?;
    }
    Ok(archive.finish()?.into_inner())
}
