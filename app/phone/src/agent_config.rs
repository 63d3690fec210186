//! What the user agent is told of the settings, the location and earlier runs.

use std::time::Duration;

use sip_core::ua::{self, UserAgent, Whereabouts};

use crate::Purpose;
use crate::call::CurrentLocation;
use crate::input::{Now, Start};
use mayday_model::location::{Snapshot, Source};
use mayday_model::memory::Memory;
use mayday_model::phone::Tester;
use mayday_model::settings::Settings;

pub(super) fn settings(stored: &Settings, start: &Start) -> ua::Settings {
    let mut settings = ua::Settings::new(&start.instance);
    settings.emerg_reg = Duration::from_secs(stored.emergency.emerg_reg_seconds.into());
    settings.emerg_request = Duration::from_secs(stored.emergency.emerg_request_seconds.into());
    settings.has_dialler = stored.emergency.dialler.is_some();
    settings.has_raw_sockets = start.has_raw_sockets;
    settings.exports_esp_keys = start.captures_esp;
    settings.takes_messages = start.purpose != Purpose::Inspection;
    settings.do_not_disturb = stored.do_not_disturb;
    settings.forward_to.clone_from(&stored.forward_to);
    let language = stored.window.language.clone().or(start.system_language.clone());
    settings.language = language.unwrap_or(settings.language);
    settings
}

pub(super) fn current_location(known: &Snapshot, tester: &Tester) -> CurrentLocation {
    let choice = known.choice.as_ref();
    match tester.location.clone() {
        Some(forced) => CurrentLocation { location: forced, pending: false, confirmed: true },
        None => CurrentLocation {
            location: choice.map(|choice| choice.location.clone()),
            pending: known.pending,
            confirmed: choice
                .is_some_and(|each| matches!(each.source, Source::Place(_) | Source::Given)),
        },
    }
}

pub(super) fn whereabouts(known: &Snapshot, current: &CurrentLocation) -> Whereabouts {
    let mut whereabouts = Whereabouts::default();
    whereabouts.location.clone_from(&current.location);
    whereabouts.pending = current.pending;
    whereabouts.access_type = known.access.as_ref().map(|access| access.ordinary.clone());
    whereabouts.access_point = known.access.as_ref().map(|access| access.emergency.clone());
    whereabouts.answering_point = known.route.as_ref().and_then(|route| route.parse().ok());
    whereabouts
}

pub(super) fn recall(agent: &mut UserAgent, now: Now, memory: &Memory) {
    // A clock that was set back makes a time seem to lie ahead, and then all of the window is left.
    let until = |time, window: Duration| {
        let age = Duration::try_from(now.wall.duration_since(time)).unwrap_or_default();
        Some(now.instant + window.checked_sub(age)?)
    };
    if let Some(end) = memory.last_emergency_call.and_then(|time| until(time, ua::CALLBACK_WINDOW))
    {
        agent.expect_callback(end);
    }
    for (uri, time) in memory.cut_short() {
        if let Some(end) = until(time, ua::REDIAL_WINDOW) {
            agent.doubt_request_uri(uri, end);
        }
    }
    let counted = |(login, time)| Some((login, until(time, ua::FAILED_LOGIN_WINDOW)?));
    agent.set_failed_logins(memory.failed_logins().filter_map(counted).collect());
    for (uri, flows) in memory.addresses() {
        agent.remember_addresses(uri, flows);
    }
}
