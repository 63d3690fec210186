//! What can be read of a damaged settings file. A slip under `[window]` must not cost an emergency
//! call its account.
//!
//! The file is cut into its top-level sections, so that no line can stray into another account or
//! place. Each section keeps the statements that are valid in it.

use toml::{Table, Value};

use super::pasted;
use mayday_model::settings::{ACCOUNT_SETTINGS, IfWrong, Setting, Settings, checks};

/// Bounds on the work, far above any real file.
const MAX_LINES: usize = 3000;
const MAX_STATEMENTS_A_SECTION: usize = 100;
const MAX_LINES_A_STATEMENT: usize = 20;

#[derive(Default)]
struct Section {
    /// Its statements that can be read.
    text: String,
    statements: usize,
    damaged: bool,
    /// A statement was lost that an account must not be used without.
    lost_vital: bool,
    /// The last heading was bad, so nobody knows what the lines under it belong to.
    astray: bool,
}

/// What `text` says, with `last_good` for what it does not.
pub(super) fn settings(text: &str, last_good: Settings) -> Settings {
    let mut general = Table::try_from(&last_good).unwrap_or_default();
    let (mut accounts, mut places, mut directories) = (Vec::new(), Vec::new(), Vec::new());
    for section in sections(text) {
        let (Ok(read), Ok(table)) = (parse(&section.text), section.text.parse::<Table>()) else {
            continue;
        };
        for account in read.accounts {
            // The line that was lost may have named the proxy, or asked for encryption.
            let whole = last_good.account(&account.name).filter(|_| section.damaged).cloned();
            accounts.extend(whole.or((!section.lost_vital).then_some(account)));
        }
        // A part of the new address is truer than all of the old one.
        places.extend(read.places);
        directories.extend(read.directories.into_iter().filter(|_| !section.damaged));
        for (key, value) in table {
            match (general.get_mut(&key), value) {
                (Some(Value::Table(old)), Value::Table(new)) if section.damaged => old.extend(new),
                (_, value) => _ = general.insert(key, value),
            }
        }
    }
    general.retain(|key, _| !["version", "accounts", "places", "directories"].contains(&key));
    let mut settings: Settings = general.try_into().unwrap_or_default();
    for (number, mut account) in (1..).zip(accounts) {
        if account.name.trim().is_empty() {
            account.name = format!("Account {number}");
        }
        settings.accounts.push(account);
        if checks::entries(&settings).is_some() {
            settings.accounts.pop();
        }
    }
    for place in places {
        settings.places.push(place);
        if checks::entries(&settings).is_some() {
            settings.places.pop();
        }
    }
    if settings.accounts.iter().all(|account| account.user.is_none() && account.proxies.is_empty())
    {
        settings.accounts = last_good.accounts;
    }
    if settings.places.is_empty() {
        settings.places = last_good.places;
    }
    let has_copy = !last_good.directories.is_empty();
    for directory in if has_copy { last_good.directories } else { directories } {
        settings.directories.push(directory);
        if checks::entries(&settings).is_some() {
            settings.directories.pop();
        }
    }
    settings
}

fn parse(text: &str) -> Result<Settings, toml::de::Error> {
    toml::from_str(text)
}

/// A directory is valid only once all its keys have come, so it is judged whole, later.
fn is_valid(text: &str) -> bool {
    if text.starts_with("[[directories]]") {
        text.parse::<Table>().is_ok()
    } else {
        parse(text).is_ok()
    }
}

/// Whether the statement sets, or was perhaps meant to set, a key that no account may lose.
fn may_be_vital(statement: &str) -> bool {
    let is_vital = |setting: &Setting| setting.if_wrong != IfWrong::LoseLine;
    let statement = statement.to_lowercase();
    let mut words = statement.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c));
    let key = words.find(|word| !word.is_empty()).unwrap_or_default().replace('-', "_");
    if let Some(setting) = Setting::find(&key) {
        return is_vital(setting);
    }
    let resembles = |name: &str| key.contains(name) || is_misspelling(&key, name);
    ["sip:", "sips:", "transport"].iter().any(|sign| statement.contains(sign))
        || ACCOUNT_SETTINGS.iter().filter(|setting| is_vital(setting)).any(|setting| {
            resembles(setting.key) || resembles(&setting.option().0.replace('-', "_"))
        })
}

/// Whether at most one letter is missing and one is too many, in whatever order they stand.
fn is_misspelling(written: &str, name: &str) -> bool {
    let mut missing: Vec<_> = name.chars().collect();
    let extra = written.chars().filter(|letter| {
        missing.iter().position(|each| each == letter).map(|at| missing.swap_remove(at)).is_none()
    });
    extra.count() <= 1 && missing.len() <= 1
}

fn sections(text: &str) -> Vec<Section> {
    let is_toml = |line: &str| line.parse::<Table>().is_ok();
    let as_meant = |line: &str| if is_toml(line) { line.to_owned() } else { pasted::retyped(line) };
    let lines: Vec<_> = text.lines().take(MAX_LINES).map(as_meant).collect();
    let lines: Vec<_> = lines.iter().map(String::as_str).collect();
    let (mut sections, mut section, mut root) = (Vec::new(), Section::default(), "");
    let mut rest = &lines[..];
    while let [line, after @ ..] = rest {
        if let Some(heading) = line.trim_start().strip_prefix('[') {
            let name = heading.trim_start_matches(['[', ' ']);
            if !name.strip_prefix(root).is_some_and(|rest| rest.starts_with('.')) {
                sections.push(std::mem::take(&mut section));
                root = name.split([']', '.']).next().unwrap_or_default();
            }
            section.astray = false;
            section.astray = !section.add(line);
            rest = after;
        } else {
            let is_whole = |(lines, _): &(&[&str], _)| lines.join("\n").parse::<Table>().is_ok();
            let mut splits = (1..=MAX_LINES_A_STATEMENT).map_while(|at| rest.split_at_checked(at));
            let (lines, after) =
                splits.find(is_whole).unwrap_or((std::slice::from_ref(line), after));
            section.add(&lines.join("\n"));
            rest = after;
        }
    }
    sections.push(section);
    sections
}

impl Section {
    /// Keeps the statement if the section is valid with it, and returns whether it is.
    fn add(&mut self, statement: &str) -> bool {
        if statement.trim().is_empty() || statement.trim_start().starts_with('#') {
            return true;
        }
        self.statements = self.statements.saturating_add(1);
        let longer = format!("{}{statement}\n", self.text);
        let valid = !self.astray
            && self.statements <= MAX_STATEMENTS_A_SECTION
            && !statement.contains(char::REPLACEMENT_CHARACTER)
            && is_valid(&longer);
        if valid {
            self.text = longer;
        }
        self.damaged |= !valid;
        self.lost_vital |= !valid && may_be_vital(statement);
        valid
    }
}
