//! Lines that go as text messages, in a call whose far end writes that way and has no real-time text.

use sip_core::ua::{MAX_MESSAGE_BYTES, MessageId, UserAgent};

use crate::call::Call;
use crate::context::Context;
use crate::messages::Messages;
use crate::text::type_into;
use mayday_model::phone::state::ReplyTo;

const LINE_ENDS: [char; 2] = ['\n', '\u{2028}'];

#[derive(Default)]
pub(super) struct Replies {
    /// Each as the transcript shows it.
    on_the_way: Vec<(MessageId, String)>,
    /// The lines that went to someone who may not be the PSAP.
    strayed: String,
}

impl Call {
    /// Anyone can write beside a call, so a stranger never takes the replies from its far end.
    pub(super) fn note_writer(&mut self, writer: ReplyTo) {
        let transcript = &mut self.shown.transcript;
        if writer.stranger().is_none() {
            transcript.waiting.insert_str(0, &std::mem::take(&mut self.replies.strayed));
        } else if transcript.reply_to.as_ref().is_some_and(|known| known.stranger().is_none()) {
            return;
        }
        transcript.reply_to = Some(writer);
    }

    /// Sends each line that is complete.
    pub(super) fn send_replies(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        messages: &mut Messages,
    ) {
        let is_open = self.shown.replies_by_message();
        let transcript = &mut self.shown.transcript;
        let Some(to) = transcript.reply_to.clone().filter(|_| is_open) else { return };
        let unfinished = transcript.waiting.rsplit(LINE_ENDS).next().unwrap_or_default().to_owned();
        let typed = std::mem::replace(&mut transcript.waiting, unfinished);
        let lines =
            Vec::from_iter(typed.rsplit(LINE_ENDS).skip(1).filter(|line| !line.trim().is_empty()));
        self.shown.text_unsent &= lines.is_empty();
        for mut line in lines.into_iter().rev() {
            while !line.is_empty() {
                let (part, rest) = line.split_at(line.floor_char_boundary(MAX_MESSAGE_BYTES));
                self.send_reply(cx, agent, messages, &to, part);
                line = rest;
            }
        }
    }

    fn send_reply(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        messages: &mut Messages,
        to: &ReplyTo,
        text: &str,
    ) {
        let (now, call) = (cx.now.instant, &mut self.shown);
        let (sent, account, remote) = match to {
            ReplyTo::Dialog => {
                (agent.reply_within(now, self.sip, text), &call.account, &call.remote)
            }
            ReplyTo::Sender { account, uri, remote, .. } => {
                (agent.reply_beside(now, self.sip, account, uri, text), account, remote)
            }
        };
        let Ok(id) = sent else {
            call.text_unsent = true;
            return;
        };
        messages.note_sent(cx, id, account, remote, text);
        let mut shown = format!("{text}\n");
        if let Some(stranger) = to.stranger() {
            type_into(&mut self.replies.strayed, &shown);
            shown = format!("→ {stranger}: {shown}");
        }
        type_into(&mut call.transcript.sent, &shown);
        self.replies.on_the_way.push((id, shown));
    }

    /// Returns whether the message was one of this call's.
    pub(super) fn on_reply_result(&mut self, id: MessageId, was_accepted: bool) -> bool {
        let mut settled = self.replies.on_the_way.extract_if(.., |each| each.0 == id);
        let Some((_, line)) = settled.next() else { return false };
        if !was_accepted {
            self.shown.text_unsent = true;
            // The transcript must not claim a line that nobody has read.
            let sent = &mut self.shown.transcript.sent;
            if let Some((before, after)) = sent.rsplit_once(&line) {
                *sent = format!("{before}{after}");
            }
        }
        true
    }
}
