//! The text of a call: what is typed, what waits to be sent, and what the far end writes.

use sip_core::ua::UserAgent;

use crate::call::Call;
use crate::context::Context;
use crate::effect::StreamEffect;
use mayday_model::phone::report::Event;
use mayday_model::phone::state::{Phase, ReplyTo};

/// Of each side's text, this many bytes at most are kept for the window.
const MAX_TRANSCRIPT: usize = 32 * 1024;
const MAX_MESSAGES: usize = 8;

impl Call {
    /// Words for a call taker are never thrown away: they wait until they can be sent.
    pub(super) fn send_text(&mut self, cx: &mut Context, text: String) {
        // A refusal stays in sight until the next line goes.
        if self.shown.replies_by_message() {
            return type_into(&mut self.shown.transcript.waiting, &text);
        }
        self.shown.text_unsent = !self.shown.takes_text();
        if self.shown.has_text() {
            type_into(&mut self.shown.transcript.sent, &text);
            self.ask_stream(cx, StreamEffect::Text(text));
        } else if self.shown.emergency.is_some() {
            type_into(&mut self.shown.transcript.waiting, &text);
        }
    }

    pub(super) fn on_text(&mut self, cx: &mut Context, text: String) {
        type_into(&mut self.shown.transcript.received, &text);
        self.report(cx, Event::Text { text });
    }

    pub(super) fn show_message(&mut self, sender: String, text: String, way: ReplyTo) {
        // What could not be sent until now is about to go.
        self.shown.text_unsent &= self.shown.transcript.reply_to.is_some();
        self.note_writer(way);
        let messages = &mut self.shown.transcript.messages;
        messages.push((sender, text));
        messages.drain(..messages.len().saturating_sub(MAX_MESSAGES));
    }

    pub(super) fn advance_text(&mut self, cx: &mut Context, agent: &mut UserAgent) {
        let call = &mut self.shown;
        let keeps_text = call.emergency.is_some() || call.transcript.reply_to.is_some();
        if call.phase != Phase::Connected || !keeps_text || call.media.is_none() {
            return;
        }
        let is_waiting = !call.transcript.waiting.is_empty();
        if call.has_text() {
            if is_waiting {
                let waiting = std::mem::take(&mut call.transcript.waiting);
                self.send_text(cx, waiting);
            }
            return;
        }
        call.text_unsent |= is_waiting && !call.replies_by_message();
        // A callback or a bridge may take text that it did not think to offer.
        if call.emergency.is_some()
            && call.transcript.has_begun()
            && std::mem::take(&mut self.may_offer_text)
        {
            _ = agent.add_text(cx.now.instant, self.sip);
        }
    }
}

/// Adds real-time text to a transcript, in which U+0008 erases a character.
pub(super) fn type_into(transcript: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '\u{8}' => _ = transcript.pop(),
            _ => transcript.push(character),
        }
    }
    transcript
        .drain(..transcript.ceil_char_boundary(transcript.len().saturating_sub(MAX_TRANSCRIPT)));
}
