//! Keeping the machine, or its display, from sleeping.

use std::sync::mpsc;

use keepawake::{Builder, KeepAwake};

use crate::DESKTOP_ID;
use mayday_task::detach;

/// Each is asked for by itself, since on Linux different services grant them.
#[derive(Debug, Clone, Copy)]
pub enum Part {
    Machine,
    Display,
}

/// Holds until it is dropped.
pub struct Awake {
    _release: mpsc::Sender<()>,
}

impl Awake {
    pub fn hold(part: Part) -> Self {
        let (release, released) = mpsc::channel();
        // Windows ties the request to a thread, and D-Bus may hang.
        detach("awake", move || match request(part) {
            Ok(_held) => released.recv().unwrap_or_default(),
            Err(error) => tracing::info!(?part, %error, "it may sleep in this call"),
        });
        Self { _release: release }
    }
}

/// It may block.
pub fn request(part: Part) -> keepawake::Result<KeepAwake> {
    let ask = |builder: &mut Builder| {
        builder.reason("A call is in progress").app_name("Mayday");
        builder.app_reverse_domain(DESKTOP_ID).create()
    };
    match part {
        Part::Display => ask(Builder::default().display(true)),
        // A system may refuse the stronger request, which some desktops need.
        Part::Machine => ask(Builder::default().idle(true).sleep(true))
            .or_else(|_| ask(Builder::default().idle(true))),
    }
}
