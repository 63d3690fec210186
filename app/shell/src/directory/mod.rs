//! Address books on servers. Each is read whole into the store, and never written to.

mod ber;
mod carddav;
mod ldap;
mod ldap_session;
mod listing;
mod multistatus;

use std::time::Duration;

use url::{Host, Url};

pub use ldap_session::Session as LdapSession;
use listing::Listing;
pub use multistatus::read as read_multistatus;

use mayday_model::directory::{Copied, Problem};
use mayday_model::settings::Directory;
use mayday_platform::secrets::{Kind, Secret, Secrets};
use mayday_store::Store;

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// For a whole answer, however slowly it trickles in.
const READ_TIME: Duration = Duration::from_secs(120);
const KEYRING_TIME: Duration = Duration::from_secs(30);

struct Login<'a> {
    user: &'a str,
    password: Secret,
}

/// Renews the stored copy, which stays as it was after any problem. It blocks.
pub fn copy(directory: &Directory, secrets: &Secrets, store: &Store) -> Result<Copied, Problem> {
    let url = Url::parse(&directory.url).map_err(|error| Problem::Other(error.to_string()))?;
    let login = directory.user.as_deref().map(|user| {
        let name = directory.keyring_name();
        _ = secrets.read_again(&name, Kind::Password, KEYRING_TIME);
        // To LDAP an empty password is a guest's (RFC 4513 5.1.2), who may be shown nothing.
        let password = secrets.known(&name, Kind::Password).filter(|it| !it.expose().is_empty());
        password.map(|password| Login { user, password }).ok_or(Problem::NoPassword)
    });
    let Listing { contacts, incomplete } = match url.scheme() {
        "ldap" | "ldaps" => ldap::list(&url, login.transpose()?)?,
        _ => carddav::list(&url, login.transpose()?)?,
    };
    let stored = store.database().replace_directory(&directory.name, &contacts);
    stored.map_err(|error| Problem::Other(error.to_string()))?;
    Ok(Copied { contacts: contacts.len(), incomplete })
}

/// Only there may a password go without TLS.
fn is_on_this_machine(url: &Url) -> bool {
    match url.host() {
        // The host of an `ldap:` URL is left as text.
        Some(Host::Domain(name)) => {
            name == "localhost"
                || name.parse::<std::net::Ipv4Addr>().is_ok_and(|ip| ip.is_loopback())
        }
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}
