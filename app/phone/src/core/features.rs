//! Hands inputs to the modules beside the calls: messages, BLF, directories, recording and rules.

use mayday_media::Tone;
use sip_core::message::Address;
use sip_core::ua::Target;

use super::Core;
use crate::dialling::Intent;
use crate::{Purpose, blf, rules};
use mayday_model::phone::state::{Phase, ReplyTo};
use mayday_model::phone::{CallId, Notice, dialable};

impl Core {
    pub(super) fn tell(&mut self, news: Option<Notice>) {
        news.into_iter().for_each(|news| self.notices.tell(self.cx.now.instant, news));
    }

    /// A command that ends with its call reads no directory and watches nobody.
    pub(super) fn configure_features(&mut self) {
        if self.start.purpose == Purpose::Window {
            blf::read_favourites(&mut self.cx, &self.configuration.settings);
            self.directories.configure(&mut self.cx, &self.configuration.settings.directories);
        }
    }

    pub(super) fn advance_features(&mut self) {
        if self.start.purpose != Purpose::Window || self.shutting_down {
            return;
        }
        let settings = &self.configuration.settings.calls;
        self.directories.advance(&mut self.cx, self.calls.live().next().is_some());
        self.automation.open(&mut self.cx, settings, &self.calls);
        if let Some(id) = self.automation.call_to_answer(&mut self.cx, settings, &self.calls) {
            self.with_call(id, |call, _, _| call.owes_tone = true);
            self.begin_on(id, Intent::Answer(id));
        }
        let is_answered = |phase: &Phase| *phase == Phase::Connected;
        let answered = self.calls.live_mut().filter(|call| is_answered(&call.shown.phase));
        if answered.fold(false, |owes, call| owes | std::mem::take(&mut call.owes_tone)) {
            self.calls.play_once(Tone::AutoAnswer);
        }
    }

    /// Nobody is blocked while a PSAP may call or write, from whatever number.
    pub(super) fn blocks(&self, account: &str, from: &Address) -> bool {
        let remote = self.remote_of(account, from);
        let is_service = |target: Target| target.service().is_some();
        let is_protected = self.agent.expects_callback()
            || self.calls.live().any(|call| call.shown.policy().is_vital)
            || self.state.classify(&remote, Some(account)).is_ok_and(is_service);
        !is_protected && rules::is_blocked(&self.configuration.settings.calls, &from.uri, &remote)
    }

    /// One that has come during a protected `call` is shown there too.
    pub(super) fn on_message(
        &mut self,
        account: String,
        from: Address,
        text: String,
        call: Option<CallId>,
        in_dialog: bool,
    ) {
        if !in_dialog && self.blocks(&account, &from) {
            return;
        }
        let mut remote = self.remote_of(&account, &from);
        if let Some(call) = call.and_then(|id| self.calls.get(self.calls.holder_of_text(id))) {
            let way = if in_dialog {
                remote.clone_from(&call.shown.remote);
                ReplyTo::Dialog
            } else {
                let target = self.state.classify(&remote, Some(&account));
                let is_far_end =
                    remote == call.shown.remote || target.is_ok_and(|it| it.service().is_some());
                let (account, uri) = (account.clone(), Box::new(from.uri.clone()));
                ReplyTo::Sender { account, uri, remote: remote.clone(), is_far_end }
            };
            call.show_message(remote.clone(), text.clone(), way);
        }
        self.messages.on_message(&mut self.cx, account, (from, remote), text, call);
    }

    fn remote_of(&self, account: &str, from: &Address) -> String {
        dialable(&from.uri, self.accounts.get(Some(account)).and_then(|it| it.sip.user.as_ref()))
    }

    /// One member's recording holds the whole conference.
    pub(super) fn record(&mut self, id: CallId, on: bool) {
        let together = self.calls.together_with(id);
        let is_recorded = |it: &CallId| {
            self.calls.live().any(|call| call.shown.id == *it && call.shown.recording.is_some())
        };
        let recorded: Vec<_> = together.into_iter().filter(is_recorded).collect();
        if on && recorded.is_empty() {
            let started = self.calls.get(id).map(|call| call.start_recording(&mut self.cx));
            self.tell(started.and_then(Result::err).map(Notice::Refused));
        }
        for id in recorded.into_iter().filter(|_| !on) {
            let news = self.calls.get(id).and_then(|call| call.stop_recording(&mut self.cx));
            self.tell(news);
        }
    }

    /// The recording of a conference goes on in a new file when the member that carried it leaves.
    pub(super) fn end_recording(&mut self, id: CallId) {
        let heir = self.calls.together_with(id).into_iter().find(|other| *other != id);
        let Some(call) = self.calls.get(id).filter(|call| call.shown.recording.is_some()) else {
            return;
        };
        let news = call.stop_recording(&mut self.cx);
        self.tell(news);
        if let Some(heir) = heir.filter(|_| !self.shutting_down) {
            self.record(heir, true);
        }
    }
}
