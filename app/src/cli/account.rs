//! `mayday account`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::ims::ImsOptions;
use super::network::NetworkOptions;
use super::output::{self, Output};
use super::{Error, readable_settings};
use crate::phone::accounts;
use crate::platform::secrets::{Kept, Kind, Secret, Secrets};
use crate::store::Store;
use crate::store::settings::{
    Account, Authentication, Codec, Dtmf, EmergencyRegistration, GeolocationStyle, Profile,
    Settings, Srtp, same_name,
};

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
    /// List accounts
    List,
    /// Remove an account and its password
    Remove { name: String },
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("network").required(true).multiple(true).arg("sim"))]
struct Add {
    /// Your name for the account, as Office
    name: String,
    /// The account's address, as sip:alice@example.com
    #[arg(long, value_name = "URI", value_parser = user, group = "network")]
    user: Option<String>,
    /// Outbound proxy or P-CSCF, as "sip:pbx.example.com;transport=tls", or dhcp. Repeat it for alternatives
    #[arg(long, value_name = "URI", value_parser = proxy, group = "network")]
    proxy: Vec<String>,
    /// The name to log in with, if it is not that of the address
    #[arg(long, value_name = "NAME")]
    auth_user: Option<String>,
    /// The name that others see
    #[arg(long, value_name = "NAME")]
    display_name: Option<String>,
    /// Send emergency calls to the dialled digits (sip) or to the service URN (ims)
    #[arg(long, value_enum, default_value_t)]
    profile: Profile,
    /// When to register specially for an emergency call
    #[arg(long, value_enum, default_value_t)]
    emergency_registration: EmergencyRegistration,
    /// How the Geolocation header is written
    #[arg(long, value_enum, default_value_t)]
    geolocation_style: GeolocationStyle,
    /// Encryption of the sound [default: offered over TLS, and accepted anywhere]
    #[arg(long, value_enum)]
    srtp: Option<Srtp>,
    /// In order of preference
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "opus,g722,pcma,pcmu")]
    codecs: Vec<Codec>,
    /// How keys pressed in a call are sent
    #[arg(long, value_enum, default_value_t)]
    dtmf: Dtmf,
    /// A further trusted authority
    #[arg(long, value_name = "PEM", value_parser = existing_file)]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    traversal: NetworkOptions,
    /// The number of the mailbox
    #[arg(long, value_name = "NUMBER")]
    voicemail: Option<String>,
    /// What is dialled for an outside line, as the 9 of 9-911
    #[arg(long, value_name = "DIGITS")]
    outside_line_prefix: Option<String>,
    /// The provider's number for testing emergency calls, as 933
    #[arg(long, value_name = "NUMBER")]
    test_number: Option<String>,
    #[command(flatten)]
    ims: ImsOptions,
    /// Make it the default account
    #[arg(long)]
    default: bool,
    /// Replace an account of the same name
    #[arg(long)]
    replace: bool,
}

pub(super) fn user(text: &str) -> Result<String, &'static str> {
    accounts::user_uri(text).map(|uri| uri.to_string())
}

pub(super) fn proxy(text: &str) -> Result<String, &'static str> {
    accounts::proxy_text(text)
}

fn existing_file(text: &str) -> Result<PathBuf, &'static str> {
    std::path::absolute(text).ok().filter(|path| path.is_file()).ok_or("there is no such file")
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    let settings = readable_settings(store)?;
    match action {
        Action::Add(arguments) => add(*arguments, store, output),
        Action::List if settings.accounts.is_empty() => {
            output.remark("No accounts yet. See `mayday account add --help`.")
        }
        Action::List => {
            settings.accounts.iter().try_for_each(|account| show(account, &settings, output))
        }
        Action::Remove { name } => remove(&name, store, output),
    }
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
    let aka = secrets.iter().any(|(kind, _)| *kind == Kind::AkaK);
    let mut account = Account {
        name: add.name.trim().to_owned(),
        user: add.user,
        display_name: add.display_name,
        auth_user: add.auth_user,
        proxies: add.proxy,
        profile: add.profile,
        emergency_registration: add.emergency_registration,
        geolocation_style: add.geolocation_style,
        srtp: add.srtp,
        codecs: add.codecs,
        dtmf: add.dtmf,
        ca_file: add.ca_file,
        voicemail: add.voicemail,
        outside_line_prefix: add.outside_line_prefix,
        test_number: add.test_number,
        authentication: if aka { Authentication::Aka } else { Authentication::Digest },
        ..Account::default()
    };
    add.ims.apply(&mut account, &secrets)?;
    add.traversal.apply(&mut account);
    store.update_settings(|settings| {
        match settings
            .accounts
            .iter_mut()
            .find(|old| add.replace && same_name(&old.name, &account.name))
        {
            Some(old) => old.clone_from(&account),
            None => settings.accounts.push(account.clone()),
        }
        if add.default {
            settings.default_account = Some(account.name.clone());
        }
    })?;
    show(&account, &store.settings(), output)?;
    let has_turn_password = secrets.iter().any(|(kind, _)| *kind == Kind::TurnPassword);
    if account.turn_server.is_some() && !has_turn_password && !add.replace {
        output::warn("MAYDAY_TURN_PASSWORD is not set, so the TURN server has no password");
    }
    if secrets.len() == usize::from(has_turn_password)
        && account.user.is_some()
        && !add.replace
        && add.ims.sim.is_none()
    {
        output::warn("MAYDAY_PASSWORD is not set, so the account has no password");
    }
    keep(&account.name, secrets)
}

fn keep(account: &str, secrets: Vec<(Kind, Secret)>) -> Result<(), Error> {
    let keyring = Secrets::system();
    // An OP left from before must not stand beside a new OPc.
    if secrets.iter().any(|(kind, _)| *kind == Kind::AkaK) {
        _ = keyring.forget(account, KEYRING_LIMIT);
    }
    for (kind, secret) in secrets {
        if let Kept::ForThisRun(why) = keyring.set(account, kind, secret, KEYRING_LIMIT) {
            return Err(Error::Failed(format!(
                "the account is stored but its password is not: {why}. Set MAYDAY_PASSWORD for each \
                 run, or start a keyring and repeat this with --replace"
            )));
        }
    }
    Ok(())
}

fn remove(name: &str, store: &Store, output: Output) -> Result<(), Error> {
    let settings = store.settings();
    let missing =
        || Error::Usage(format!("no account is named {name:?}; see `mayday account list`"));
    let name = &settings.account(name).ok_or_else(missing)?.name;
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
