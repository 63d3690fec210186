//! The user's rules for ordinary calls: blocking, auto-answer, what to open, and rewriting.
//! None applies to a call on which help may depend, except that a callback is answered.

use std::time::{Duration, Instant};

use sip_core::dial::is_dial_string;
use sip_core::message::Uri;
use sip_core::ua::Target;

use crate::accounts::Account;
use crate::calls::Calls;
use crate::context::Context;
use crate::effect::Effect;
use mayday_model::number_match::{same_number, starts_as};
use mayday_model::phone::CallId;
use mayday_model::phone::state::{Phase, callback_to_answer};
use mayday_model::settings::{self, OpenWhen};

/// The network may know emergency numbers that we do not, and none is longer than this (116117).
const LONGEST_SERVICE_NUMBER: usize = 6;
/// A flood of calls must not become a flood of programs.
const BETWEEN_OPENINGS: Duration = Duration::from_secs(2);

/// `remote` is what calls `caller` back.
pub(super) fn is_blocked(settings: &settings::Calls, caller: &Uri, remote: &str) -> bool {
    // RFC 3323 4.1.1.3, and what gateways write in its place.
    let user = caller.user().unwrap_or_default().to_lowercase();
    let is_anonymous = caller.host().eq_ignore_ascii_case("anonymous.invalid")
        || ["anonymous", "restricted", "unavailable", "unknown"].contains(&user.as_str());
    let number = caller.number().unwrap_or_default();
    let matches = |entry: &String| match entry.trim().strip_suffix('*') {
        Some(start) => starts_as(&number, start),
        None => same_number(entry, remote) || same_number(entry, &caller.to_string()),
    };
    settings.block_anonymous && is_anonymous || settings.blocked.iter().any(matches)
}

/// By the rule with the longest prefix. Nothing is turned into an emergency number, or out of one.
pub(super) fn rewrite(target: Target, Account { stored, sip, .. }: &Account) -> Target {
    let Target::Number(number) = &target else { return target };
    let rewritten = stored.rewrite.iter().filter_map(|(prefix, with)| {
        Some((prefix.len(), format!("{with}{}", number.strip_prefix(prefix)?)))
    });
    let is_long = |number: &str| is_dial_string(number) && number.len() > LONGEST_SERVICE_NUMBER;
    let rewritten = rewritten.max().filter(|_| is_long(number));
    let rewritten = rewritten.and_then(|(_, text)| Target::parse(&text, sip).ok());
    match rewritten.map(|target| target.or_test(stored.test_number.as_deref(), sip)) {
        Some(ordinary @ Target::Number(_)) => ordinary,
        _ => target,
    }
}

/// What is done by itself for incoming calls.
#[derive(Default)]
pub(super) struct Automation {
    /// The call that is to be answered, and since when; `None` once it has been answered for the user.
    ringing: Option<(CallId, Option<Instant>)>,
    /// The calls that have had their turn to open something.
    opened: Vec<CallId>,
    last_opening: Option<Instant>,
}

impl Automation {
    /// The call to answer now. An ordinary second call is not, since that would hold the first.
    pub(super) fn call_to_answer(
        &mut self,
        cx: &mut Context,
        settings: &settings::Calls,
        calls: &Calls,
    ) -> Option<CallId> {
        let wait = settings.auto_answer_seconds.map(|seconds| Duration::from_secs(seconds.into()));
        let alone = calls.live().next().filter(|_| calls.live().count() == 1);
        let call = alone.map(|call| &call.shown).filter(|call| call.phase == Phase::Incoming);
        let id = call.filter(|call| !call.policy().is_protected).map(|call| call.id);
        let shown = calls.live().filter(|call| !call.is_taking_over()).map(|call| &call.shown);
        let id = id.or(callback_to_answer(shown));
        self.ringing.take_if(|(known, _)| Some(*known) != id);
        let (id, wait) = id.zip(wait)?;
        let (_, since) = self.ringing.get_or_insert((id, Some(cx.now.instant)));
        since.take_if(|since| cx.due(*since + wait)).map(|_| id)
    }

    /// A browser must not cover the address that a call taker asks for.
    pub(super) fn open(&mut self, cx: &mut Context, settings: &settings::Calls, calls: &Calls) {
        let Some(opening) = &settings.open else { return };
        self.opened.retain(|id| calls.live().any(|call| call.shown.id == *id));
        let is_barred = calls.live().any(|call| call.shown.policy().is_protected);
        for call in calls.live().map(|call| &call.shown).filter(|call| call.incoming) {
            let is_time = settings.open_when == OpenWhen::Ringing || call.phase == Phase::Connected;
            let is_rested = |cx: &mut Context| {
                self.last_opening.is_none_or(|time| cx.due(time + BETWEEN_OPENINGS))
            };
            if !is_time || self.opened.contains(&call.id) || !is_rested(cx) {
                continue;
            }
            self.opened.push(call.id);
            if let (false, Ok(opening)) = (is_barred, opening.parse()) {
                self.last_opening = Some(cx.now.instant);
                cx.ask(Effect::Open(opening, Box::new(call.clone())));
            }
        }
    }
}
