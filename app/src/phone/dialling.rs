//! Starts calls: placed, answered, or asked for by a transfer.

use std::time::{Duration, Instant};

use sip_core::ua::{CommandError, DialOptions, Target};

use super::ports::Bound;
use super::worker::Worker;
use super::{Call, CallId, Dial, Emergency, Event, Notice, Phase, Reach, Tester};
use crate::locate;
use crate::sync::detach;

/// How long after the start a short number waits to learn which country it is dialled in.
const COUNTRY_WAIT: Duration = Duration::from_secs(1);
const LONGEST_EMERGENCY_NUMBER: usize = 7;

impl Worker {
    pub(super) fn dial_text(&mut self, dial: Dial) {
        match self.state.classify(&dial.text, dial.account.as_deref()) {
            Ok(Target::Number(number))
                if self.early_dial.is_none() && self.may_become_emergency(&number) =>
            {
                self.early_dial = Some(dial);
                let (later, wait) =
                    (self.then(), COUNTRY_WAIT.saturating_sub(self.started.elapsed()));
                detach("country", move || {
                    std::thread::sleep(wait);
                    later(Self::resume_early_dial);
                });
            }
            Ok(target) => self.dial(target, dial),
            Err(error) => self.refuse_dial(Notice::BadTarget(error)),
        }
    }

    pub(super) fn resume_early_dial(&mut self) {
        if let Some(dial) = self.early_dial.take() {
            self.dial_text(dial);
        }
    }

    /// Whether a place or a server that has not been heard yet could name `number`.
    fn may_become_emergency(&self, number: &str) -> bool {
        let locate::Config { places, sources, .. } = self.configuration.location();
        self.started.elapsed() < COUNTRY_WAIT
            && self.state.readiness.location.pending
            && number.len() <= LONGEST_EMERGENCY_NUMBER
            && (!places.is_empty() || sources.held_url.is_some() || sources.lost_url.is_some())
    }

    pub(super) fn test_call(&mut self, account: Option<String>) {
        let chosen = self
            .state
            .accounts
            .iter()
            .find(|each| account.as_ref().is_none_or(|name| *name == each.name));
        let Some(chosen) = chosen.cloned() else {
            return self.refuse_dial(Notice::Refused(CommandError::NoAccount));
        };
        let number =
            self.stored_account(&chosen.name).and_then(|stored| stored.test_number.clone());
        let target = Target::test(number.as_deref(), &chosen.dialling);
        // Whatever a redial of this text does, it is no more than a test.
        let text = target.service().map(|service| service.urn().to_owned()).unwrap_or_default();
        self.dial(target, Dial { text, account: Some(chosen.name), tester: Tester::default() });
    }

    fn dial(&mut self, mut target: Target, dial: Dial) {
        if self.state.emergency_call().is_some() {
            return self.refuse_dial(Notice::Refused(CommandError::Emergency));
        }
        let named = self
            .state
            .accounts
            .iter()
            .find(|each| dial.account.as_ref().is_none_or(|name| *name == each.name));
        let account = named.map(|account| account.name.clone()).unwrap_or_default();
        // The provider's test number is a test however it is dialled, and carries the location.
        let test_number =
            self.stored_account(&account).and_then(|stored| stored.test_number.clone());
        if let (Some(named), true) =
            (named, test_number.clone().map(Target::Number).as_ref() == Some(&target))
        {
            target = Target::test(test_number.as_deref(), &named.dialling);
        }
        if target.service().is_some() {
            self.locator.refresh();
        }
        self.force(dial.tester.clone());
        self.with_ports(&account.clone(), move |worker, bound| {
            let mut options = DialOptions::default();
            options.account = dial.account;
            options.trial = worker.reach != Reach::Everywhere;
            options.procedure = dial.tester.procedure;
            options.no_fallback = dial.tester.no_fallback;
            match worker.agent.dial(Instant::now(), &target, bound.named, options) {
                Ok(id) => {
                    let mut call =
                        Call::new(id.number(), &account, dial.text.trim(), Phase::Calling);
                    call.emergency = target
                        .service()
                        .map(|service| Emergency::new(service.clone(), worker.location()));
                    worker.hold_all_but(call.id);
                    worker.add_call(id, call);
                    worker.open_stream(id.number(), bound);
                }
                Err(error) => worker.refuse_dial(Notice::Refused(error)),
            }
        });
    }

    /// Sets what a tester forces; the default takes it all back.
    pub(super) fn force(&mut self, tester: Tester) {
        let restyled = self.configuration.tester.style != tester.style;
        self.configuration.tester = tester;
        self.apply_location();
        if restyled {
            self.apply_accounts();
        }
    }

    fn refuse_dial(&mut self, notice: Notice) {
        self.report(None, Event::Failed { reason: notice.to_string(), status: None, advice: None });
        if !self.state.notices.contains(&notice) {
            self.state.notices.push(notice);
        }
    }

    pub(super) fn answer(&mut self, call: CallId) {
        let Some(account) = self
            .call(call)
            .filter(|call| call.phase == Phase::Incoming)
            .map(|call| call.account.clone())
        else {
            return;
        };
        self.with_ports(&account, move |worker, bound| {
            let still_rings = worker.call(call).is_some_and(|call| call.phase == Phase::Incoming);
            if let Some(&id) = worker.ids.get(&call).filter(|_| still_rings) {
                worker.agent.answer(Instant::now(), id, bound.named);
                worker.open_stream(call, bound);
                worker.hold_all_but(call);
            }
        });
    }

    /// Places the call that the far end of `first` has asked for.
    pub(super) fn follow_transfer(&mut self, first: CallId, to: String) {
        let Some(earlier) = self.call(first).cloned() else { return };
        self.with_ports(&earlier.account.clone(), move |worker, bound| {
            let follow = |id| worker.agent.follow_transfer(Instant::now(), id, bound.named).ok();
            let Some(id) = worker.ids.get(&first).copied().and_then(follow) else { return };
            let mut call = Call::new(id.number(), &earlier.account, &to, Phase::Calling);
            if let Some(emergency) = earlier.emergency {
                // A redial must reach the emergency number, and not one desk of the answering point.
                call.remote = earlier.remote;
                call.emergency = Some(Emergency::new(emergency.service, worker.location()));
                call.transcript = earlier.transcript;
            }
            call.muted = earlier.muted;
            worker.report(Some(first), Event::Transfer { to, next_call: call.id });
            worker.add_call(id, call);
            worker.open_stream(id.number(), bound);
        });
    }

    /// Runs `then` with sockets for a call: at once, unless the account has a STUN server to ask.
    fn with_ports(&mut self, account: &str, then: impl FnOnce(&mut Self, Bound) + Send + 'static) {
        let Some(bound) = self.bind_media() else {
            return self
                .refuse_dial(Notice::Problem("there is no free port for the call's audio".into()));
        };
        match self.stored_account(account).and_then(|stored| stored.stun_server.clone()) {
            Some(server) if self.reach != Reach::Lab => {
                let later = self.then();
                detach("stun", move || {
                    let bound = bound.discover(server);
                    later(move |worker: &mut Self| then(worker, bound));
                });
            }
            _ => then(self, bound),
        }
    }
}
