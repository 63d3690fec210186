//! Text messages: what is stored and reported of each, and those that still wait for an answer.

use std::collections::BTreeMap;

use sip_core::Random;
use sip_core::message::Address;
use sip_core::net::FlowError;
use sip_core::ua::{CommandError, Failure, MessageId, UserAgent};

use crate::context::Context;
use crate::effect::Effect;
use mayday_model::history::Direction;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::report::Event;
use mayday_model::phone::state::State;
use mayday_model::phone::wording::Audience;
use mayday_model::phone::{CallId, Notice, OutgoingMessage, Undelivered};

pub(super) struct Messages {
    /// The token and the recipient of each.
    on_the_way: BTreeMap<MessageId, (i64, String)>,
    random: Random,
}

impl Messages {
    pub(super) fn new(random: Random) -> Self {
        Self { on_the_way: BTreeMap::new(), random }
    }

    /// What the user wrote is stored even where it cannot be sent. Gives the news of that.
    pub(super) fn send(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        state: &State,
        OutgoingMessage { to, text, account }: OutgoingMessage,
    ) -> Option<Notice> {
        // The account that a conversation began on may have been removed since.
        let named = state.accounts.iter().find(|each| Some(&each.name) == account.as_ref());
        let account = named.or(state.accounts.first()).map(|account| account.name.as_str());
        let target = match state.classify(&to, account) {
            Ok(target) => target,
            Err(error) => {
                cx.report(None, result(to, Delivery::Unsent, Some(error.to_string()), None));
                return Some(Notice::BadTarget(error));
            }
        };
        let remote = state.address_of(&target, account);
        if target.service().is_some_and(|service| !service.is_test()) {
            let message = format!("A text message to {remote} may reach nobody. Call {remote}.");
            cx.report(None, Event::Warning { kind: "message_to_emergency", message });
        }
        let sent = account
            .ok_or(CommandError::NoAccount)
            .and_then(|account| agent.send_message(cx.now.instant, Some(account), &target, &text));
        let message = self.compose(cx, &remote, account, text);
        let token = message.token;
        cx.ask(Effect::SaveMessage(message));
        match sent {
            Ok(id) => self.on_the_way.insert(id, (token, remote)).and(None),
            Err(error) => {
                settle(cx, token, remote, Delivery::Unsent, Some(error.to_string()), None)
            }
        }
    }

    /// Stores a reply that was written in a call.
    pub(super) fn note_sent(
        &mut self,
        cx: &mut Context,
        id: MessageId,
        account: &str,
        remote: &str,
        text: &str,
    ) {
        let message = self.compose(cx, remote, Some(account), text.to_owned());
        self.on_the_way.insert(id, (message.token, remote.to_owned()));
        cx.ask(Effect::SaveMessage(message));
    }

    pub(super) fn on_result(
        &mut self,
        cx: &mut Context,
        id: MessageId,
        result: Result<(), Failure>,
    ) -> Option<Notice> {
        let (token, remote) = self.on_the_way.remove(&id)?;
        let failure = result.err();
        let delivery = match &failure {
            None => Delivery::Accepted,
            Some(Failure::Refused { status: 408, .. }) => Delivery::Unconfirmed,
            Some(Failure::Refused { .. }) => Delivery::Refused,
            Some(Failure::Network(FlowError::Certificate)) => Delivery::Unsent,
            Some(Failure::Network(_)) => Delivery::Unconfirmed,
            Some(_) => Delivery::Unsent,
        };
        let status = failure.as_ref().and_then(Failure::status);
        let reason = status.and_then(Undelivered::of).map(|cause| cause.words(Audience::Script));
        let reason = reason.or_else(|| failure.map(|failure| failure.to_string()));
        settle(cx, token, remote, delivery, reason, status)
    }

    /// `remote` is what reaches `from`.
    pub(super) fn on_message(
        &mut self,
        cx: &mut Context,
        account: String,
        (from, remote): (Address, String),
        text: String,
        call: Option<CallId>,
    ) {
        let message = TextMessage {
            direction: Direction::Incoming,
            delivery: Delivery::Unread,
            name: from.name.clone(),
            ..self.compose(cx, &remote, Some(&account), text.clone())
        };
        cx.ask(Effect::SaveMessage(message));
        cx.report(call, Event::Message { account, from: remote, name: from.name, text });
    }

    fn compose(
        &mut self,
        cx: &Context,
        remote: &str,
        account: Option<&str>,
        text: String,
    ) -> TextMessage {
        TextMessage {
            token: i64::from_le_bytes(self.random.bytes()),
            time: cx.now.wall,
            direction: Direction::Outgoing,
            remote: remote.to_owned(),
            name: None,
            account: account.map(str::to_owned),
            text,
            delivery: Delivery::Sending,
            status: None,
        }
    }
}

fn settle(
    cx: &mut Context,
    token: i64,
    remote: String,
    delivery: Delivery,
    reason: Option<String>,
    status: Option<u16>,
) -> Option<Notice> {
    cx.ask(Effect::SettleMessage { token, delivery, status });
    cx.report(None, result(remote.clone(), delivery, reason, status));
    delivery.has_failed().then_some(Notice::MessageFailed(remote))
}

fn result(to: String, delivery: Delivery, reason: Option<String>, status: Option<u16>) -> Event {
    Event::MessageResult { to, delivery, reason, status }
}
