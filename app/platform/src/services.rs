//! Tries each service of the operating system once, for `mayday doctor --thorough`.

use std::sync::mpsc;
use std::time::Duration;

use mayday_media::{DeviceState, Role, device_state, list_devices};

use crate::desktop::{self, awake};
use crate::position::Follower;
use crate::secrets::{Kind, Persistence, Secret, Secrets};
use mayday_model::network::{Access, Network};
use mayday_task::within;

/// Long enough to answer a system's request for permission.
const PATIENCE: Duration = Duration::from_secs(20);

/// What was found, or what went wrong. Neither says where the computer is.
pub type Outcome = Result<String, String>;
type Trial = fn() -> Outcome;

/// Location comes before the network, since the permission for it also shows the access point.
const TRIALS: [(&str, Trial); 8] = [
    ("devices", devices),
    ("keyring", keyring),
    ("location", location),
    ("network", || network(&crate::network::read_asking_gateway())),
    ("notification", notification),
    ("sleep", || stay_awake(awake::Part::Machine)),
    ("display", || stay_awake(awake::Part::Display)),
    ("accessibility", accessibility),
];

/// Each is tried when it is asked for. One that hangs or panics does not stop the rest.
pub fn try_each() -> impl Iterator<Item = (&'static str, Outcome)> {
    TRIALS.into_iter().map(|(name, trial)| {
        (name, within(name, PATIENCE, trial).unwrap_or_else(|why| Err(why.to_string())))
    })
}

fn devices() -> Outcome {
    let list = list_devices();
    let named =
        |names: Vec<String>| if names.is_empty() { "none".into() } else { names.join(", ") };
    let found =
        format!("microphones: {}; speakers: {}", named(list.microphones), named(list.speakers));
    for role in [Role::Microphone, Role::Speaker] {
        match device_state(role, None) {
            DeviceState::Present => {}
            DeviceState::Muted => return Err(format!("the default {role} is muted; {found}")),
            _ => return Err(format!("there is no default {role}; {found}")),
        }
    }
    Ok(found)
}

/// With an entry of its own, which no account can have.
fn keyring() -> Outcome {
    let account = format!("doctor-{}", uuid::Uuid::new_v4());
    let secret = Secret::new(uuid::Uuid::new_v4().to_string());
    if let Persistence::ForThisRun(why) =
        Secrets::system().set(&account, Kind::Password, secret.clone(), PATIENCE)
    {
        return Err(why.to_string());
    }
    let read = Secrets::system().get(&account, Kind::Password, PATIENCE);
    let removed = Secrets::system().forget(&account, PATIENCE);
    match removed.and(read).map_err(|why| why.to_string())? == Some(secret) {
        true => Ok("a test entry was stored, read back and removed".into()),
        false => Err("a test entry was stored, but did not come back".into()),
    }
}

fn location() -> Outcome {
    let (sender, reports) = mpsc::channel();
    let _follower = Follower::start(move |report| _ = sender.send(report));
    let location = reports.recv_timeout(PATIENCE).map_err(|_| "no answer came")??;
    Ok(match location.position().and_then(|position| position.radius()) {
        Some(radius) => format!("a position, good to {radius:.0} m"),
        None => "a position, of unknown accuracy".into(),
    })
}

fn network(network: &Network) -> Outcome {
    let link = network.link.as_ref().ok_or("there is no network")?;
    let seen = |known: bool| if known { "seen" } else { "not seen" };
    let router = format!("router {}", seen(link.gateway.is_some()));
    let found = match link.access {
        Access::WiFi => {
            format!("Wi-Fi, access point {}, {router}", seen(link.access_point.is_some()))
        }
        Access::Ethernet => format!("Ethernet, {router}"),
        Access::Other => "neither Ethernet nor Wi-Fi".into(),
    } + if network.tunnelled { ", under a VPN" } else { "" };
    match mayday_model::location::why_unrecognisable(network) {
        None => Ok(format!("{found}; places can follow it")),
        Some(why) => Err(format!("{found}; places cannot follow it: {why}")),
    }
}

fn notification() -> Outcome {
    let remark = desktop::notify_now("Mayday", "This is a test of notifications.")?;
    Ok(format!("one was handed over, and should show {}", remark.unwrap_or("now")))
}

fn stay_awake(part: awake::Part) -> Outcome {
    awake::request(part).map(|_| "it can be kept awake".into()).map_err(|error| error.to_string())
}

fn accessibility() -> Outcome {
    Ok(match desktop::screen_reader::is_running()? {
        true => "the service answers, and a screen reader or the like runs".into(),
        false => "the service answers, and no screen reader runs".into(),
    })
}
