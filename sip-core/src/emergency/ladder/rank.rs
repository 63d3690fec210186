//! Which of the candidates that are left goes first.

use super::{Attempt, Body, History, Media, Outcome, RegisterResult, Route, has_answered};
use crate::emergency::Procedure;
use crate::net::Transport;

/// What speaks against a candidate. Lower is better, and the first field that differs decides.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    // What the network has said, or shown by its silence.
    changes_good_form: bool,
    needs_silent_registrar: bool,
    disobeys: bool,
    leaves_talking_server: bool,
    /// The location is worth a try at every server before it is left out at any.
    body: Body,
    server_seems_dead: bool,
    transport_has_failed: bool,
    server_errors: usize,

    // What the user and the specifications prefer.
    route: (usize, usize),
    procedure: Option<usize>,
    target_was_ignored: bool,
    target: Option<usize>,
    /// Text and codecs count for more than the transport, and SRTP for less.
    media_but_for_srtp: Media,
    too_large_for_udp: bool,
    transport: Option<usize>,
    media: Media,
}

/// A candidate, with all that bears on it.
pub(super) struct Prospect<'a> {
    pub attempt: &'a Attempt,
    pub route: &'a Route,
    /// The procedure that the network last asked for.
    pub asked: Option<Procedure>,
    pub history: &'a History,
}

impl Prospect<'_> {
    pub(super) fn rank(&self) -> Rank {
        let Self { attempt, route, .. } = *self;
        Rank {
            changes_good_form: self.changes_good_form(),
            needs_silent_registrar: self.needs_silent_registrar(),
            disobeys: self.disobeys(),
            leaves_talking_server: self.leaves_talking_server(),
            body: attempt.body,
            server_seems_dead: self.server_seems_dead(),
            transport_has_failed: self.transport_has_failed(),
            server_errors: self.server_errors(),
            route: route.rank,
            procedure: route.procedures.iter().position(|each| *each == attempt.procedure),
            target_was_ignored: self.target_was_ignored(),
            target: route.targets.iter().position(|each| *each == attempt.target),
            media_but_for_srtp: attempt.media.max(Media::NoSrtp),
            too_large_for_udp: route.large
                && (attempt.transport, attempt.body) == (Transport::Udp, Body::Full),
            transport: route.transports.iter().position(|each| *each == attempt.transport),
            media: attempt.media,
        }
    }

    /// A request that rang is known to be good: only the route changes.
    fn changes_good_form(&self) -> bool {
        self.last_result().is_some_and(|(tried, outcome)| {
            outcome == Outcome::Busy
                && (tried.target, tried.body) != (self.attempt.target, self.attempt.body)
        })
    }

    /// Two REGISTERs have gone unanswered. A server that forbids strangers is still worth one.
    fn needs_silent_registrar(&self) -> bool {
        let silences =
            self.history.iter().filter(|each| each.1 == Outcome::RegistrarSilent).count()
                + usize::from(
                    self.route.registration.iter().any(|each| each.1 == RegisterResult::Nothing),
                );
        let invited = self.met(Outcome::Refused(403)) && !self.met(Outcome::RegistrarSilent);
        self.attempt.procedure == Procedure::EmergencyRegistered && silences >= 2 && !invited
    }

    /// The network's wish counts until it has twice ignored what it asked for.
    fn disobeys(&self) -> bool {
        self.asked.is_some_and(|asked| {
            let ignored =
                |each: &&(Attempt, Outcome)| (each.0.procedure, each.1) == (asked, Outcome::Silent);
            asked != self.attempt.procedure && self.history.iter().filter(ignored).count() < 2
        })
    }

    /// A server that says what is wrong gets the next try, unless that would be without the
    /// location and another that answers may still take it.
    fn leaves_talking_server(&self) -> bool {
        self.last_result().is_some_and(|(tried, outcome)| {
            let talks = matches!(
                outcome,
                Outcome::RegistrarRefused | Outcome::Refused(380..500 | 513 | 606)
            );
            let regains_location = self.attempt.body < tried.body && self.server_has_answered();
            talks && tried.route != self.attempt.route && !regains_location
        })
    }

    /// Silent twice, or once to a REGISTER, which is small and so not lost for its size.
    fn server_seems_dead(&self) -> bool {
        let silent = self.here().filter(|each| each.1 == Outcome::Silent).count() >= 2
            || self.met(Outcome::RegistrarSilent)
            || !self.route.registration.is_empty();
        silent && !self.server_has_answered()
    }

    fn transport_has_failed(&self) -> bool {
        let transport = self.attempt.transport;
        let was_silent = self.here().any(|(tried, outcome)| {
            tried.transport == transport
                && matches!(outcome, Outcome::Silent | Outcome::RegistrarSilent)
        });
        let mut registration = self.route.registration.iter();
        was_silent
            || registration.any(|each| each.0 == transport && each.1 != RegisterResult::Answer)
    }

    fn server_errors(&self) -> usize {
        self.here()
            .filter(|each| matches!(each.1, Outcome::Refused(500..600) | Outcome::Stalled))
            .count()
    }

    /// Once the transport and the body have both been changed in vain, the URI is what is left.
    fn target_was_ignored(&self) -> bool {
        let had_full_body = self.route.carries_location || self.route.large;
        had_full_body
            && self.here().any(|(tried, outcome)| {
                (outcome, tried.body, tried.target)
                    == (Outcome::Silent, Body::Plain, self.attempt.target)
            })
    }

    /// What was tried at this candidate's server.
    fn here(&self) -> impl Iterator<Item = (Attempt, Outcome)> {
        self.history.iter().copied().filter(|(tried, _)| tried.route == self.attempt.route)
    }

    fn met(&self, outcome: Outcome) -> bool {
        self.here().any(|each| each.1 == outcome)
    }

    fn server_has_answered(&self) -> bool {
        has_answered(self.attempt.route, self.route, self.history)
    }

    fn last_result(&self) -> Option<(Attempt, Outcome)> {
        self.history.iter().copied().rfind(|(_, outcome)| *outcome != Outcome::Open)
    }
}
