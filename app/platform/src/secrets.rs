//! Passwords and keys: in the system's keyring where that works, else in memory for this run.
//!
//! A keyring may be absent, locked or hung. So each use runs on its own thread, with a deadline.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use keyring_core::{CredentialStore, Entry};
use mayday_model::keyring::Unavailable;
use sip_core::auth::AkaKeys;

use mayday_task::{Failure, lock, within};

/// Past this many unanswered requests, more would only pile up threads.
const MAX_WAITING: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Password,
    AkaK,
    AkaOp,
    AkaOpc,
    SimPin,
    TurnPassword,
}

impl Kind {
    const ALL: [Self; 6] =
        [Self::Password, Self::AkaK, Self::AkaOp, Self::AkaOpc, Self::SimPin, Self::TurnPassword];

    /// Whether `text` can be a secret of this kind. A key is 32 hexadecimal digits.
    pub fn accepts(self, text: &str) -> bool {
        match self {
            Self::Password | Self::TurnPassword => true,
            Self::SimPin => {
                (4..=8).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
            }
            _ => text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        }
    }

    /// The entry's name in the keyring. Account names count in any letter case.
    fn key(self, account: &str) -> String {
        let kind = match self {
            Self::Password => "password",
            Self::AkaK => "aka-k",
            Self::AkaOp => "aka-op",
            Self::AkaOpc => "aka-opc",
            Self::SimPin => "sim-pin",
            Self::TurnPassword => "turn-password",
        };
        format!("{kind}:{}", account.trim().to_lowercase())
    }
}

/// A soft ISIM, if `known` has K, and OPc or OP.
pub fn aka_keys(known: impl Fn(Kind) -> Option<Secret>) -> Option<AkaKeys> {
    let key = |kind| u128::from_str_radix(known(kind)?.expose(), 16).ok().map(u128::to_be_bytes);
    let k = key(Kind::AkaK)?;
    let derived = key(Kind::AkaOpc).map(|opc| AkaKeys::with_opc(k, opc));
    derived.or_else(|| Some(AkaKeys::with_op(k, key(Kind::AkaOp)?)))
}

/// A password, or a key in hexadecimal. `Debug` hides it.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Persistence {
    InKeyring,
    ForThisRun(Unavailable),
}

type Open = dyn Fn() -> keyring_core::Result<Arc<CredentialStore>> + Send + Sync;
type Memory = Mutex<HashMap<String, Known>>;

enum Known {
    /// As the keyring last gave it. Another program may have changed it since.
    Read(Secret),
    /// Set or removed in this run, which a slow keyring must not undo.
    Set(Option<Secret>),
}

/// Clones share their contents.
#[derive(Clone)]
pub struct Secrets {
    open: Option<Arc<Open>>,
    service: String,
    memory: Arc<Memory>,
    waiting: Arc<RequestCounter>,
}

impl Secrets {
    /// Touches nothing until it is used.
    pub fn system() -> Self {
        // Two homes may each have an account of one name, on different servers.
        let home = std::env::var_os("MAYDAY_HOME").and_then(|home| std::path::absolute(home).ok());
        let home = home.map(|home| format!(" {}", home.components().as_path().display()));
        let service = format!("{}{}", super::DESKTOP_ID, home.unwrap_or_default());
        Self { open: Some(Arc::new(super::os::keyring)), service, ..Self::in_memory() }
    }

    /// Never reads or changes the keyring.
    pub fn in_memory() -> Self {
        Self { open: None, service: String::new(), memory: Arc::default(), waiting: Arc::default() }
    }

    /// What was set or read earlier in this run. It never blocks.
    pub fn known(&self, account: &str, kind: Kind) -> Option<Secret> {
        match lock(&self.memory).get(&kind.key(account))? {
            Known::Read(secret) => Some(secret.clone()),
            Known::Set(secret) => secret.clone(),
        }
    }

    /// Uses this secret for this run, and leaves the keyring alone.
    pub fn hold(&self, account: &str, kind: Kind, secret: Secret) {
        lock(&self.memory).insert(kind.key(account), Known::Set(Some(secret)));
    }

    /// Blocks for at most `limit`. An answer that comes later is there for the next call.
    pub fn get(
        &self,
        account: &str,
        kind: Kind,
        limit: Duration,
    ) -> Result<Option<Secret>, Unavailable> {
        if self.known(account, kind).is_none() {
            self.read_again(account, kind, limit)?;
        }
        Ok(self.known(account, kind))
    }

    /// Brings [`known`](Self::known) up to date with the keyring. Blocks for at most `limit`.
    pub fn read_again(
        &self,
        account: &str,
        kind: Kind,
        limit: Duration,
    ) -> Result<(), Unavailable> {
        let (key, memory) = (kind.key(account), self.memory.clone());
        if self.open.is_none() || matches!(lock(&memory).get(&key), Some(Known::Set(_))) {
            return Ok(());
        }
        self.with_entry(key.clone(), limit, move |entry| {
            let secret = match entry.get_password() {
                Err(keyring_core::Error::NoEntry) => return Ok(()),
                other => Secret(other?),
            };
            let mut memory = lock(&memory);
            if !matches!(memory.get(&key), Some(Known::Set(_))) {
                memory.insert(key, Known::Read(secret));
            }
            Ok(())
        })
    }

    /// Blocks for at most `limit`. The secret is usable at once, whatever the keyring does.
    pub fn set(&self, account: &str, kind: Kind, secret: Secret, limit: Duration) -> Persistence {
        self.hold(account, kind, secret.clone());
        let stored =
            self.with_entry(kind.key(account), limit, move |entry| entry.set_password(&secret.0));
        stored.map_or_else(Persistence::ForThisRun, |()| Persistence::InKeyring)
    }

    /// Removes every secret of an account. Blocks for at most `limit`.
    pub fn forget(&self, account: &str, limit: Duration) -> Result<(), Unavailable> {
        let keys = Kind::ALL.map(|kind| kind.key(account));
        lock(&self.memory).extend(keys.clone().map(|key| (key, Known::Set(None))));
        let service = self.service.clone();
        self.with_store(limit, move |store| {
            keys.iter().try_for_each(|key| {
                match store.build(&service, key, None)?.delete_credential() {
                    Err(keyring_core::Error::NoEntry) => Ok(()),
                    other => other,
                }
            })
        })
    }

    fn with_entry<T: Send + 'static>(
        &self,
        key: String,
        limit: Duration,
        work: impl FnOnce(Entry) -> keyring_core::Result<T> + Send + 'static,
    ) -> Result<T, Unavailable> {
        let service = self.service.clone();
        self.with_store(limit, move |store| work(store.build(&service, &key, None)?))
    }

    /// Connects anew each time, so that a keyring that starts after us is found.
    fn with_store<T: Send + 'static>(
        &self,
        limit: Duration,
        work: impl FnOnce(&CredentialStore) -> keyring_core::Result<T> + Send + 'static,
    ) -> Result<T, Unavailable> {
        let open = self.open.clone().ok_or(Unavailable::NotUsed)?;
        let ticket = self.waiting.take().ok_or(Unavailable::NoAnswer)?;
        let answer = within("keyring", limit, move || {
            let _ticket = ticket;
            work(&*open()?)
        });
        answer.map_err(unavailable)?.map_err(|error| Unavailable::Failed(error.to_string()))
    }
}

/// What a failed task means for the keyring that it was to ask.
pub fn unavailable(failure: Failure) -> Unavailable {
    match failure {
        Failure::TimedOut => Unavailable::NoAnswer,
        other => Unavailable::Failed(other.to_string()),
    }
}

/// Counts the requests under way.
#[derive(Default)]
struct RequestCounter(Mutex<Arc<()>>);

impl RequestCounter {
    fn take(&self) -> Option<Arc<()>> {
        let issued = lock(&self.0);
        (Arc::strong_count(&issued) <= MAX_WAITING).then(|| issued.clone())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::mpsc;

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(60);

    fn over(open: Arc<Open>) -> Secrets {
        Secrets { open: Some(open), service: "test".into(), ..Secrets::in_memory() }
    }

    #[test]
    fn a_failed_start_is_tried_again_and_the_secret_then_outlives_the_run() {
        let keyring: Arc<CredentialStore> = keyring_core::mock::Store::new().unwrap();
        let started = AtomicBool::new(false);
        let open: Arc<Open> = Arc::new(move || match started.swap(true, Ordering::SeqCst) {
            true => Ok(keyring.clone()),
            false => Err(keyring_core::Error::NoDefaultStore),
        });
        let secrets = over(open.clone());
        let set = || secrets.set("Office", Kind::Password, Secret::new("s3"), PATIENCE);
        assert!(matches!(set(), Persistence::ForThisRun(Unavailable::Failed(_))));
        assert_eq!(set(), Persistence::InKeyring);
        let after_restart = |kind| over(open.clone()).get("office", kind, PATIENCE);
        assert_eq!(after_restart(Kind::Password), Ok(Some(Secret::new("s3"))));
        assert_eq!(after_restart(Kind::AkaK), Ok(None));
        secrets.forget("Office", PATIENCE).unwrap();
        assert_eq!(after_restart(Kind::Password), Ok(None));
    }

    #[test]
    fn a_hung_keyring_leaves_the_secret_usable_for_this_run() {
        let (_release, hang) = mpsc::channel::<()>();
        let hang = Mutex::new(hang);
        let secrets = over(Arc::new(move || {
            _ = lock(&hang).recv();
            Err(keyring_core::Error::NoDefaultStore)
        }));
        let kept = secrets.set("a", Kind::Password, Secret::new("s3"), Duration::from_millis(5));
        assert_eq!(kept, Persistence::ForThisRun(Unavailable::NoAnswer));
        let secret = secrets.get("a", Kind::Password, PATIENCE).unwrap().unwrap();
        assert_eq!((secret.expose(), format!("{secret:?}").as_str()), ("s3", "Secret(..)"));
    }
}
