//! How other threads reach the phone's.

use std::path::PathBuf;
use std::sync::mpsc;

use mayday_media::{Recording, StreamEvent};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::ports::CallPorts;
use mayday_model::phone::CallId;
use mayday_phone::{Input, RequestId};

pub(crate) enum Message {
    Input(Input),
    Stream(CallId, StreamEvent),
    /// A STUN server has answered, or has had its time. `None` if the task failed, and took the
    /// ports with it.
    Ports(RequestId, Option<Box<CallPorts>>),
    /// Its file is ready.
    Recording(CallId, PathBuf, Recording),
    Quit(mpsc::Sender<()>),
}

/// It never blocks.
#[derive(Clone)]
pub(crate) struct Mailbox(UnboundedSender<Message>);

impl Mailbox {
    pub(super) fn new() -> (Self, UnboundedReceiver<Message>) {
        let (sender, inbox) = unbounded_channel();
        (Self(sender), inbox)
    }

    pub(crate) fn post(&self, message: Message) {
        _ = self.0.send(message);
    }

    pub(super) fn tell(&self, input: Input) {
        self.post(Message::Input(input));
    }
}
