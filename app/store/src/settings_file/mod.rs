//! Reading and saving `settings.toml`, which people also edit by hand.

mod merge;
mod pasted;
mod salvage;

use std::io::ErrorKind;
use std::path::Path;
use std::sync::{Arc, Mutex};

use sip_core::location::Civic;
use toml_edit::{Document, DocumentMut};

use crate::{Folders, files};
use mayday_model::settings::{Account, Fault, Reported, Settings, VERSION, checks};
use mayday_model::storage::Error;
use mayday_model::text;
use mayday_task::lock;

pub(super) struct SettingsFile {
    folders: Option<Folders>,
    /// Never held while the disk is in use, so that a call can always read the settings.
    loaded: Mutex<Loaded>,
    /// Held for the whole of a change. It keeps the settings as the file last had them.
    saved: Mutex<Settings>,
}

struct Loaded {
    settings: Arc<Settings>,
    problem: Option<Error>,
}

/// Settings, with the text that they were read from.
struct Parsed {
    settings: Settings,
    text: String,
}

impl SettingsFile {
    pub(super) fn load(folders: Option<Folders>, initial: Settings) -> Self {
        let (settings, problem) = match folders.as_ref().map(|each| (each, read_own(each))) {
            None => (initial, None),
            Some((_, Ok(parsed))) => (parsed.settings, None),
            Some((folders, Err(problem))) => (make_do(folders), Some(problem)),
        };
        let saved = Mutex::new(settings.clone());
        Self {
            folders,
            loaded: Mutex::new(Loaded { settings: Arc::new(settings), problem }),
            saved,
        }
    }

    pub(super) fn current(&self) -> Arc<Settings> {
        lock(&self.loaded).settings.clone()
    }

    pub(super) fn problem(&self) -> Option<Error> {
        lock(&self.loaded).problem.clone()
    }

    pub(super) fn needs_backup(&self) -> bool {
        self.folders.is_some() && self.problem().is_none()
    }

    /// Keeps a copy of a good file, for the day on which an edit breaks it.
    pub(super) fn back_up(&self) {
        let _changing = lock(&self.saved);
        if let Some(folders) = self.folders.as_ref().filter(|folders| folders.settings().exists())
            && let Ok(parsed) = read_own(folders)
        {
            keep_copy(folders, &parsed.text);
        }
    }

    /// Reads the file again. Returns whether the settings, or what is wrong with them, differ.
    pub(super) fn reload(&self) -> bool {
        let Some(folders) = &self.folders else { return false };
        let mut saved = lock(&self.saved);
        let (on_disk, problem) = match read_own(folders) {
            Ok(parsed) => {
                if folders.settings().exists() {
                    keep_copy(folders, &parsed.text);
                }
                (parsed.settings, None)
            }
            Err(problem) => (make_do(folders), Some(problem)),
        };
        let mut loaded = lock(&self.loaded);
        let edited = on_disk != *saved;
        if edited {
            saved.clone_from(&on_disk);
            loaded.settings = Arc::new(on_disk);
        } else if problem.is_none() && *loaded.settings != on_disk {
            // A change that could not be saved still holds, and so does the warning of it.
            return false;
        }
        (std::mem::replace(&mut loaded.problem, problem) != loaded.problem) || edited
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Settings) -> T) -> Result<T, Error> {
        let mut saved = lock(&self.saved);
        let on_disk = self.folders.as_ref().map(|folders| {
            let path = folders.settings();
            let guard = files::lock_for_change(&path).map_err(|cause| Error::file(&path, cause))?;
            Ok((folders, guard, read_own(folders)?))
        });
        // An edit made behind our back is the newer word; otherwise unsaved changes carry on.
        let mut settings = match &on_disk {
            Some(Ok((_, _, parsed))) if parsed.settings != *saved => parsed.settings.clone(),
            _ => Settings::clone(&self.current()),
        };
        let before = settings.clone();
        let result = change(&mut settings);
        let mut settings = checked(&settings, &before)?;
        let problem = on_disk.and_then(|on_disk| {
            let outcome =
                on_disk.and_then(|(folders, _guard, parsed)| save(folders, &parsed, &settings));
            outcome
                .map(|as_saved| {
                    saved.clone_from(&as_saved);
                    settings = as_saved;
                })
                .err()
        });
        *lock(&self.loaded) = Loaded { settings: Arc::new(settings), problem: problem.clone() };
        problem.map_or(Ok(result), Err)
    }
}

/// The user's file. One that is empty where there were settings is what a crash or a full disk leaves.
fn read_own(folders: &Folders) -> Result<Parsed, Error> {
    let parsed = read(&folders.settings());
    let is_empty =
        |parsed: &Parsed| Document::parse(&*parsed.text).is_ok_and(|each| each.is_empty());
    if parsed.as_ref().is_ok_and(is_empty) && last_good(folders) != Settings::default() {
        return Err(Error::Empty(folders.settings()));
    }
    parsed
}

fn last_good(folders: &Folders) -> Settings {
    read(&folders.last_good_settings()).map(|parsed| parsed.settings).unwrap_or_default()
}

/// The settings to use while the file has a fault.
fn make_do(folders: &Folders) -> Settings {
    let bytes = files::read_limited(&folders.settings(), 1).unwrap_or_default();
    let mut settings = salvage::settings(&text::decode_lossily(&bytes), last_good(folders));
    settings.default_account =
        settings.default_account.take().filter(|it| settings.account(it).is_some());
    settings
}

fn read(path: &Path) -> Result<Parsed, Error> {
    let text = match files::read_limited(path, 1) {
        // Guessing a code page could garble the address that an emergency call sends.
        Ok(bytes) => text::decode_unicode(&bytes).map_err(|line| Error::Broken {
            path: path.to_owned(),
            line,
            cause: "a letter is in an unknown code page; save the file as UTF-8".into(),
        })?,
        Err(error) if error.kind() == ErrorKind::NotFound => {
            format!("# Mayday's settings. Your comments are kept.\nversion = {VERSION}\n")
        }
        Err(error) => return Err(Error::file(path, error)),
    };
    Ok(Parsed { settings: with_lines(parse(path, &text)?, path, &text), text })
}

/// Gives each account that has a fault the line of it.
fn with_lines(mut settings: Settings, path: &Path, text: &str) -> Settings {
    for (index, account) in settings.accounts.iter_mut().enumerate() {
        let reported = account.faults().next().and_then(|fault| {
            let document = Document::parse(text).ok()?;
            let value = document.get("accounts")?.get(index)?.get(fault.setting.key)?;
            let line = line_at(text, value.get(fault.index).unwrap_or(value).span()?.start);
            let is_pasted = fault.setting.item(&pasted::retyped(&fault.item)).is_ok();
            let written = text.lines().nth(line.saturating_sub(1)).filter(|_| is_pasted);
            let cause = written.and_then(pasted::cause).unwrap_or(fault.cause);
            Some(Error::Broken { path: path.to_owned(), line, cause })
        });
        account.reported = Reported(reported);
    }
    settings
}

fn line_at(text: &str, offset: usize) -> usize {
    text.get(..offset).unwrap_or_default().matches('\n').count().saturating_add(1)
}

fn parse(path: &Path, text: &str) -> Result<Settings, Error> {
    parse_as_written(path, text).map_err(|mut error| {
        if let Error::Broken { line, cause, .. } = &mut error
            && let Some(truer) = pasted_cause(text, *line)
        {
            *cause = truer;
        }
        error
    })
}

/// A pasted character is blamed only if the line is right without it, since a name may rightly hold one.
fn pasted_cause(text: &str, line: usize) -> Option<String> {
    let written = text.lines().nth(line.checked_sub(1)?)?;
    let cause = pasted::cause(written)?;
    let retyped = text.replace(written, &pasted::retyped(written));
    let again = parse_as_written(Path::new(""), &retyped);
    (!matches!(again, Err(Error::Broken { line: still, .. }) if still == line)).then_some(cause)
}

fn parse_as_written(path: &Path, text: &str) -> Result<Settings, Error> {
    let broken = |span: Option<std::ops::Range<usize>>, cause: &str| {
        let line = line_at(text, span.map_or(0, |span| span.start));
        Error::Broken { path: path.to_owned(), line, cause: text::one_line(cause) }
    };
    let document = Document::parse(text).map_err(|error| broken(error.span(), error.message()))?;
    if document.get("version").and_then(|v| v.as_integer()).is_some_and(|v| v > VERSION.into()) {
        return Err(Error::Newer(path.to_owned()));
    }
    let settings: Settings =
        toml::from_str(text).map_err(|error| broken(error.span(), error.message()))?;
    if let Some(name) =
        settings.default_account.as_ref().filter(|name| settings.account(name).is_none())
    {
        let span = document.get("default_account").and_then(toml_edit::Item::span);
        return Err(broken(
            span,
            &format!("default_account is {name:?}, and no account has that name"),
        ));
    }
    // Found only here, so that a call can still use the place while the file has the fault.
    for (index, place) in settings.places.iter().enumerate() {
        let span = || document.get("places")?.get(index)?.span();
        Civic::from_distinct_pairs(&place.address)
            .map_err(|error| broken(span(), &error.to_string()))?;
    }
    match checks::entries(&settings) {
        Some((list, index, cause)) => {
            Err(broken(document.get(list).and_then(|list| list.get(index)?.span()), &cause))
        }
        None => Ok(settings),
    }
}

fn to_document(settings: &Settings) -> Result<DocumentMut, Error> {
    let text = toml::to_string(settings).map_err(|error| Error::Invalid(error.to_string()))?;
    text.parse().map_err(|error: toml_edit::TomlError| Error::Invalid(error.to_string()))
}

/// The settings as they would be read back, so that a change obeys the same rules as the file.
/// A fault that was there `before` may stay, so that it does not stand in the way of other changes.
fn checked(settings: &Settings, before: &Settings) -> Result<Settings, Error> {
    let old: Vec<_> = before.accounts.iter().flat_map(Account::faults).collect();
    let is_new = |new: &Fault| {
        !old.iter().any(|old| old.setting.key == new.setting.key && old.item == new.item)
    };
    if let Some(fault) = settings.accounts.iter().flat_map(Account::faults).find(is_new) {
        return Err(Error::Invalid(fault.cause));
    }
    parse(Path::new(""), &to_document(settings)?.to_string()).map_err(|error| match error {
        Error::Broken { cause, .. } => Error::Invalid(cause),
        other => other,
    })
}

/// Returns the settings as the file now has them.
fn save(folders: &Folders, old: &Parsed, new: &Settings) -> Result<Settings, Error> {
    if old.settings == *new {
        return Ok(old.settings.clone());
    }
    let path = folders.settings();
    let mut document: DocumentMut = old.text.parse().map_err(|cause| Error::file(&path, cause))?;
    merge::apply(document.as_table_mut(), &*to_document(&old.settings)?, &*to_document(new)?);
    merge::forget_positions(&mut document);
    let version = toml_edit::Table::from_iter([("version", i64::from(VERSION))]);
    merge::apply(document.as_table_mut(), &toml_edit::Table::new(), &version);
    let text = document.to_string();
    if parse(&path, &text).as_ref() != Ok(new) {
        return Err(Error::file(
            &path,
            "the change does not fit the file's layout; make it by hand",
        ));
    }
    files::write_atomically(&path, text.as_bytes()).map_err(|cause| Error::file(&path, cause))?;
    keep_copy(folders, &text);
    Ok(with_lines(new.clone(), &path, &text))
}

fn keep_copy(folders: &Folders, text: &str) {
    let path = folders.last_good_settings();
    if files::read_limited(&path, 1).is_ok_and(|copy| copy == text.as_bytes()) {
        return;
    }
    if let Err(error) = files::write_atomically(&path, text.as_bytes()) {
        tracing::warn!(%error, "no copy of the settings could be kept");
    }
}
