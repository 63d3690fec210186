//! The busy lamp field (BLF): other people's calls (RFC 4235) and presence (RFC 3856), as the
//! server reports them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::binding::Binding;
use super::subscription::{Package, Subscription};
use crate::message::{Request, Uri};
use crate::ua::context::Context;
use crate::ua::{Account, Event, Target};
use crate::xml::{self, Element};

/// The most numbers that one account watches.
pub const MAX_LAMPS: usize = 50;
const MAX_DIALOGS: usize = 32;

/// The BLF state of someone's phone.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Lamp {
    /// The server has not said, or what it said no longer holds.
    #[default]
    Unknown,
    /// No call is under way.
    Free,
    /// They say that they are not at the phone.
    Away,
    /// In a call, or not to be disturbed.
    Busy,
    /// The phone cannot be reached.
    Offline,
    /// A call is waiting to be answered.
    Ringing,
}

#[derive(Default)]
pub(super) struct Lamps(Vec<Watched>);

struct Watched {
    number: String,
    dialogs: Subscription,
    presence: Subscription,
    /// The dialogs that have not ended, by their `id`; `None` until a full state has arrived.
    calls: Option<BTreeMap<String, Lamp>>,
    version: u64,
    said: Lamp,
    reported: Lamp,
}

impl Lamps {
    /// Starts afresh, since the registration that carried the subscriptions has gone or moved.
    pub(super) fn forget(&mut self, cx: &mut Context, account: &Account) {
        self.0.drain(..).for_each(|mut each| each.report(cx, account, Lamp::Unknown));
    }

    /// A subscription that is no longer wanted is simply dropped. Its next NOTIFY gets 481, which
    /// ends it (RFC 6665 4.1.3).
    pub(super) fn advance(&mut self, cx: &mut Context, account: &Arc<Account>, binding: &Binding) {
        let wanted = || account.watched.iter().take(MAX_LAMPS);
        for mut gone in self.0.extract_if(.., |each| wanted().all(|it| *it != each.number)) {
            gone.report(cx, account, Lamp::Unknown);
        }
        for number in wanted() {
            if self.0.iter().all(|each| each.number != *number) {
                let target = Target::parse(number, account).ok();
                let uri = target.and_then(|target| target.ordinary_uri(account));
                self.0.extend(uri.map(|uri| Watched::new(cx.now, number, uri.without_headers())));
            }
        }
        for each in &mut self.0 {
            each.dialogs.advance(cx, account, binding);
            each.presence.advance(cx, account, binding);
            let lamp = each.lamp();
            each.report(cx, account, lamp);
        }
    }

    pub(super) fn subscriptions(&mut self) -> impl Iterator<Item = &mut Subscription> {
        self.0.iter_mut().flat_map(|each| [&mut each.dialogs, &mut each.presence])
    }

    pub(super) fn any(&self, test: impl Fn(&Subscription) -> bool) -> bool {
        self.0.iter().any(|each| test(&each.dialogs) || test(&each.presence))
    }

    /// Takes a NOTIFY if it belongs to one of the BLF subscriptions.
    pub(super) fn on_notify(&mut self, now: Instant, notify: &Request) -> bool {
        self.0.iter_mut().any(|each| each.on_notify(now, notify))
    }
}

impl Watched {
    fn new(now: Instant, number: &str, uri: Uri) -> Self {
        Self {
            number: number.to_owned(),
            dialogs: Subscription::to(now, Package::Dialog, uri.clone()),
            presence: Subscription::to(now, Package::Presence, uri),
            calls: None,
            version: 0,
            said: Lamp::Unknown,
            reported: Lamp::Unknown,
        }
    }

    /// The highest-ranking state that the live subscriptions report, in the order of [`Lamp`].
    fn lamp(&mut self) -> Lamp {
        self.calls.take_if(|_| self.dialogs.is_idle());
        if self.presence.is_idle() {
            self.said = Lamp::Unknown;
        }
        let calls = self.calls.iter().flat_map(|calls| calls.values().copied().chain([Lamp::Free]));
        calls.fold(self.said, Lamp::max)
    }

    fn report(&mut self, cx: &mut Context, account: &Account, lamp: Lamp) {
        if std::mem::replace(&mut self.reported, lamp) != lamp {
            let (account, number) = (account.name.clone(), self.number.clone());
            cx.events.push_back(Event::Lamp { account, number, lamp });
        }
    }

    fn on_notify(&mut self, now: Instant, notify: &Request) -> bool {
        // While a subscription is pending, its body is not the real state (RFC 3856 6.6.2).
        let is_active = notify.headers.lists("Subscription-State", "active");
        let document = || xml::parse(&notify.body).ok().filter(|_| is_active);
        if self.presence.accepts(now, notify) {
            self.said = document().map_or(Lamp::Unknown, |root| presence(&root));
        } else if self.dialogs.accepts(now, notify) {
            match document().filter(|root| root.name == "dialog-info") {
                Some(root) => self.on_dialog_info(now, &root),
                None => self.calls = None,
            }
        } else {
            return false;
        }
        true
    }

    /// Applies a dialog-info document. A partial one after a gap in the versions cannot be trusted,
    /// so a refresh asks for the full state (RFC 4235 4.3).
    fn on_dialog_info(&mut self, now: Instant, root: &Element) {
        let version = root.attribute("version").and_then(|it| it.parse().ok()).unwrap_or(0);
        if self.calls.is_some() && version < self.version {
            return;
        }
        let has_gap = version.saturating_sub(std::mem::replace(&mut self.version, version)) > 1;
        if root.attribute("state") != Some("partial") {
            self.calls = Some(BTreeMap::new());
        } else if has_gap && self.calls.take().is_some() {
            self.dialogs.refresh(now);
        }
        let Some(calls) = &mut self.calls else { return };
        for dialog in root.children_named("dialog") {
            let id = dialog.attribute("id").unwrap_or_default();
            let lamp =
                match (dialog.child("state").map(Element::text), dialog.attribute("direction")) {
                    (Some("terminated") | None, _) => None,
                    (Some("early" | "proceeding"), Some("recipient") | None) => Some(Lamp::Ringing),
                    _ => Some(Lamp::Busy),
                };
            calls.remove(id);
            let has_room = calls.len() < MAX_DIALOGS;
            calls.extend(lamp.filter(|_| has_room).map(|lamp| (id.to_owned(), lamp)));
        }
    }
}

/// A presence document (RFC 3863), with the activities of RFC 4480.
fn presence(root: &Element) -> Lamp {
    let statuses = || root.children_named("tuple").filter_map(|it| it.find("basic"));
    let activities = root.find("activities").into_iter().flat_map(|each| &each.children);
    let activities = activities.map(|activity| match activity.name.as_str() {
        "on-the-phone" | "busy" | "meeting" => Lamp::Busy,
        "away" | "vacation" | "holiday" | "meal" | "lunch" | "travel" => Lamp::Away,
        _ => Lamp::Free,
    });
    match activities.fold(Lamp::Free, Lamp::max) {
        lamp if statuses().any(|basic| basic.text() == "open") => lamp,
        Lamp::Busy => Lamp::Busy,
        _ if statuses().next().is_some() => Lamp::Offline,
        _ => Lamp::Unknown,
    }
}
