//! `mayday account`.

use std::time::Duration;

use serde_json::json;

use super::account_options::SettingOptions;
use super::output::Output;
use super::{Error, output, readable_settings};
use mayday_model::memory::Fact;
use mayday_model::settings::{ACCOUNT_SETTINGS, Account, Setting, Settings, same_name};
use mayday_platform::secrets::{Kind, Persistence, Secret, Secrets};
use mayday_store::Store;

/// Long enough to type the password that unlocks the keyring.
const KEYRING_LIMIT: Duration = Duration::from_secs(30);

/// Secrets come from the environment, because every user of a computer can read a command line.
const SECRETS: [(&str, Kind); 6] = [
    ("MAYDAY_PASSWORD", Kind::Password),
    ("MAYDAY_TURN_PASSWORD", Kind::TurnPassword),
    ("MAYDAY_AKA_K", Kind::AkaK),
    ("MAYDAY_AKA_OP", Kind::AkaOp),
    ("MAYDAY_AKA_OPC", Kind::AkaOpc),
    ("MAYDAY_SIM_PIN", Kind::SimPin),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add an account. The password comes from MAYDAY_PASSWORD, and AKA keys from MAYDAY_AKA_K with
    /// MAYDAY_AKA_OP or MAYDAY_AKA_OPC
    Add(Box<Add>),
    /// Change the settings that are named, and keep all others. A password or keys in the environment
    /// replace those that are stored
    Set(Box<Set>),
    /// List accounts
    List,
    /// Remove an account and its password
    Remove { name: String },
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("network").required(true).multiple(true).args(["user", "proxies", "sim"]))]
struct Add {
    /// Your name for the account, as Office
    name: String,
    /// Make it the default account
    #[arg(long)]
    default: bool,
    /// Replace an account of the same name. Each setting that is not given returns to its default
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    settings: SettingOptions,
}

#[derive(clap::Args)]
struct Set {
    /// The account to change
    #[arg(value_name = "NAME")]
    account: String,
    /// Give it a new name
    #[arg(long)]
    name: Option<String>,
    /// Return these settings to their defaults
    #[arg(long, value_name = "KEY", value_delimiter = ',', value_parser = setting_named)]
    unset: Vec<&'static Setting>,
    /// Make it the default account
    #[arg(long)]
    default: bool,
    #[command(flatten)]
    settings: SettingOptions,
}

/// Finds a setting by its key, or by any name of its option.
fn setting_named(name: &str) -> Result<&'static Setting, &'static str> {
    let option = name.trim_start_matches("--").replace('_', "-");
    let has_name = |setting: &&Setting| {
        let (main, others) = setting.option();
        main == option || others.contains(&option)
    };
    ACCOUNT_SETTINGS.iter().find(has_name).ok_or("no setting has that name; see --help")
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    let settings = readable_settings(store)?;
    let outcome = match action {
        Action::Add(arguments) => add(*arguments, store, output),
        Action::Set(arguments) => set(*arguments, store, output),
        Action::List if settings.accounts.is_empty() => {
            output.remark("No accounts yet. See `mayday account add --help`.")
        }
        Action::List => {
            settings.accounts.iter().try_for_each(|account| show(account, &settings, output))
        }
        Action::Remove { name } => remove(&name, store, output),
    };
    store.settings().accounts.iter().filter_map(Account::problem).for_each(output::warn);
    outcome
}

pub(super) fn secrets_from_environment() -> Result<Vec<(Kind, Secret)>, Error> {
    let mut secrets = Vec::new();
    for (variable, kind) in SECRETS {
        let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) else {
            continue;
        };
        let value =
            value.into_string().map_err(|_| Error::Usage(format!("{variable} is not UTF-8")))?;
        if !kind.accepts(&value) {
            let form = if kind == Kind::SimPin { "4 to 8 digits" } else { "32 hexadecimal digits" };
            return Err(Error::Usage(format!("{variable} must be {form}")));
        }
        secrets.push((kind, Secret::new(value)));
    }
    let has = |wanted| secrets.iter().any(|(kind, _)| *kind == wanted);
    let operator_keys = [Kind::AkaOp, Kind::AkaOpc].into_iter().filter(|kind| has(*kind)).count();
    if operator_keys != usize::from(has(Kind::AkaK)) {
        return Err(Error::Usage(
            "AKA needs MAYDAY_AKA_K with one of MAYDAY_AKA_OP and MAYDAY_AKA_OPC".into(),
        ));
    }
    Ok(secrets)
}

fn add(add: Add, store: &Store, output: Output) -> Result<(), Error> {
    let secrets = secrets_from_environment()?;
    let mut account = Account { name: add.name.trim().to_owned(), ..Account::default() };
    add.settings.apply(&mut account, &secrets)?;
    let replaced = store.update_settings(|settings| {
        if add.default {
            settings.default_account = Some(account.name.clone());
        }
        let mut accounts = settings.accounts.iter_mut();
        match accounts.find(|old| add.replace && same_name(&old.name, &account.name)) {
            Some(old) => return Some(std::mem::replace(old, account.clone())),
            None => settings.accounts.push(account.clone()),
        }
        None
    })?;
    show(&account, &store.settings(), output)?;
    let dropped = replaced.map(|old| dropped(&old, &account, &add.settings)).unwrap_or_default();
    if !dropped.is_empty() {
        output::warn(format_args!(
            "--replace dropped {}. To change only some settings, use `mayday account set`",
            dropped.join(", ")
        ));
    }
    let has_turn_password = secrets.iter().any(|(kind, _)| *kind == Kind::TurnPassword);
    if account.turn_server.is_some() && !has_turn_password && !add.replace {
        output::warn("MAYDAY_TURN_PASSWORD is not set, so the TURN server has no password");
    }
    if secrets.len() == usize::from(has_turn_password)
        && account.user.is_some()
        && !add.replace
        && !add.settings.asks_for_sim()
    {
        output::warn("MAYDAY_PASSWORD is not set, so the account has no password");
    }
    keep(&account.name, secrets)
}

/// The old values that are gone though no option has named them.
fn dropped(old: &Account, new: &Account, given: &SettingOptions) -> Vec<String> {
    let lost = ACCOUNT_SETTINGS.iter().filter(|setting| {
        let value = setting.text(old);
        setting.key != "name"
            && given.get(setting.key).is_none()
            && value != setting.text(new)
            && value != setting.text(&Account::default())
    });
    lost.map(|setting| format!("{} ({})", setting.key, setting.text(old))).collect()
}

fn set(set: Set, store: &Store, output: Output) -> Result<(), Error> {
    let secrets = secrets_from_environment()?;
    let old = stored(&set.account, &store.settings())?.clone();
    let has_option = !set.settings.is_empty() || !set.unset.is_empty() || set.name.is_some();
    if !has_option && !set.default && secrets.is_empty() {
        return Err(Error::Usage("name a setting to change, as --voicemail 97".into()));
    }
    let mut account = old.clone();
    for setting in &set.unset {
        if set.settings.get(setting.key).is_some() {
            return Err(Error::Usage(format!("--unset: {} is also given a value", setting.key)));
        }
        setting.set(&mut account, Vec::new()).map_err(Error::Usage)?;
    }
    set.settings.apply(&mut account, &secrets)?;
    account.name = set.name.map_or(account.name, |name| name.trim().to_owned());
    if account.user.is_none() && account.proxies.is_empty() {
        return Err(Error::Usage("an account needs --user or --proxy".into()));
    }
    store.update_settings(|settings| {
        let is_old = |name: &String| same_name(name, &old.name);
        if set.default || settings.default_account.as_ref().is_some_and(is_old) {
            settings.default_account = Some(account.name.clone());
        }
        let changed = settings.accounts.iter_mut().filter(|each| is_old(&each.name));
        changed.for_each(|each| each.clone_from(&account));
    })?;
    show(&account, &store.settings(), output)?;
    let mut changed = ACCOUNT_SETTINGS.iter().filter(|each| each.text(&old) != each.text(&account));
    let shown = changed.try_for_each(|setting| match setting.text(&account) {
        value if value.is_empty() => output.remark(format_args!("  {} is unset", setting.key)),
        value => output.remark(format_args!("  {} = {value}", setting.key)),
    });
    if !same_name(&old.name, &account.name) {
        carry_over(&old.name, &account.name, store);
    }
    let given = SECRETS.iter().filter(|(_, kind)| secrets.iter().any(|each| each.0 == *kind));
    let variables: Vec<_> = given.map(|(variable, _)| variable).collect();
    keep(&account.name, secrets)?;
    for variable in variables {
        output::warn(format_args!("{variable} is set, and has replaced what was stored"));
    }
    shown
}

/// Moves what is kept under an account's name.
fn carry_over(old: &str, new: &str, store: &Store) {
    store.remember(Fact::AkaSequence(new.to_owned(), store.memory().aka_sqn(old)));
    let keyring = Secrets::system();
    let moved = SECRETS.iter().try_for_each(|&(_, kind)| {
        let secret = keyring.get(old, kind, KEYRING_LIMIT)?;
        match secret.map(|secret| keyring.set(new, kind, secret, KEYRING_LIMIT)) {
            Some(Persistence::ForThisRun(why)) => Err(why),
            _ => Ok(()),
        }
    });
    if let Err(why) = moved.and_then(|()| keyring.forget(old, KEYRING_LIMIT)) {
        output::warn(format_args!("any stored password remains under the old name: {why}"));
    }
}

pub(super) fn stored<'a>(name: &str, settings: &'a Settings) -> Result<&'a Account, Error> {
    let missing = || format!("no account is named {name:?}; see `mayday account list`");
    settings.account(name).ok_or_else(|| Error::Usage(missing()))
}

fn keep(account: &str, secrets: Vec<(Kind, Secret)>) -> Result<(), Error> {
    let keyring = Secrets::system();
    // An OP left from before must not stand beside a new OPc.
    if secrets.iter().any(|(kind, _)| *kind == Kind::AkaK) {
        _ = keyring.forget(account, KEYRING_LIMIT);
    }
    for (kind, secret) in secrets {
        if let Persistence::ForThisRun(why) = keyring.set(account, kind, secret, KEYRING_LIMIT) {
            return Err(Error::Failed(format!(
                "the account is stored but its password is not: {why}. Set MAYDAY_PASSWORD for each \
                 run, or start a keyring and give it to `mayday account set`"
            )));
        }
    }
    Ok(())
}

fn remove(name: &str, store: &Store, output: Output) -> Result<(), Error> {
    let settings = store.settings();
    let name = &stored(name, &settings)?.name;
    store.remove_account(name)?;
    if let Err(why) = Secrets::system().forget(name, KEYRING_LIMIT) {
        output::warn(format_args!("any stored password remains: {why}"));
    }
    output.line(&json!({ "removed": name }), format_args!("Removed {name}."))
}

fn show(account: &Account, settings: &Settings, output: Output) -> Result<(), Error> {
    #[derive(serde::Serialize)]
    struct Listed<'a> {
        #[serde(flatten)]
        account: &'a Account,
        default: bool,
    }
    let default = settings.default_account().is_some_and(|default| default.name == account.name);
    let user = account.user.as_deref().unwrap_or("no registration");
    let through =
        account.proxies.first().map(|proxy| format!(" through {proxy}")).unwrap_or_default();
    let state = match (default, account.enabled) {
        (true, _) => " (default)",
        (_, false) => " (off)",
        _ => "",
    };
    output.line(
        &Listed { account, default },
        format_args!("{}: {user}{through}{state}", account.name),
    )
}
