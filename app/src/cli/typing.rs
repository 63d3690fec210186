//! Passes what is typed on the terminal to the call, a character at a time.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use mayday_model::phone::{CallId, Command};
use mayday_shell::Phone;
use mayday_task::detach;

/// Dropping it gives the terminal back its line editing.
pub(super) struct Typing {
    call: Arc<AtomicU64>,
    _terminal: terminal::Unbuffered,
}

impl Typing {
    pub(super) fn start(phone: Phone, call: CallId) -> Self {
        let (call, terminal) = (Arc::new(AtomicU64::new(call)), terminal::Unbuffered::start());
        let current = call.clone();
        if terminal.may_read() {
            detach("typing", move || {
                let (mut decoder, mut bytes) = (encoding_rs::UTF_8.new_decoder(), [0; 256]);
                while let Ok(length @ 1..) = std::io::stdin().read(&mut bytes) {
                    let mut text = String::with_capacity(bytes.len().saturating_mul(4));
                    _ = decoder.decode_to_string(
                        bytes.get(..length).unwrap_or_default(),
                        &mut text,
                        false,
                    );
                    // The backspace key sends DEL.
                    let text = text.replace('\u{7f}', "\u{8}").replace('\r', "");
                    phone.send(Command::SendText(current.load(Ordering::Relaxed), text));
                }
            });
        }
        Self { call, _terminal: terminal }
    }

    pub(super) fn send_to(&self, call: CallId) {
        self.call.store(call, Ordering::Relaxed);
    }
}

#[cfg(unix)]
mod terminal {
    use std::io::{IsTerminal, stdin};

    use rustix::termios::{LocalModes, OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};

    pub(super) struct Unbuffered(Option<Termios>);

    impl Unbuffered {
        pub(super) fn start() -> Self {
            let in_foreground =
                tcgetpgrp(stdin()).is_ok_and(|group| group == rustix::process::getpgrp());
            let original = tcgetattr(stdin()).ok().filter(|_| in_foreground);
            if let Some(mut changed) = original.clone() {
                changed.local_modes.remove(LocalModes::ICANON);
                _ = tcsetattr(stdin(), OptionalActions::Now, &changed);
            }
            Self(original)
        }

        /// A background job that read its terminal would be stopped, and the call with it.
        pub(super) fn may_read(&self) -> bool {
            self.0.is_some() || !stdin().is_terminal()
        }
    }

    impl Drop for Unbuffered {
        fn drop(&mut self) {
            if let Some(original) = &self.0 {
                _ = tcsetattr(stdin(), OptionalActions::Now, original);
            }
        }
    }
}

/// The Windows console keeps its line editing, so text goes a line at a time.
#[cfg(not(unix))]
mod terminal {
    pub(super) struct Unbuffered;

    impl Unbuffered {
        pub(super) fn start() -> Self {
            Self
        }

        pub(super) fn may_read(&self) -> bool {
            true
        }
    }
}
