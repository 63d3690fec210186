//! The extension or PIN that was written after a number, sent as DTMF once the call is answered.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::context::Context;

const PAUSE: Duration = Duration::from_secs(2);
const BETWEEN_DIGITS: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct PostDial {
    keys: VecDeque<char>,
    due: Option<Instant>,
}

impl PostDial {
    /// With nobody to end a wait, it is a pause.
    pub(super) fn new(keys: &str, can_wait: bool) -> Self {
        let keys = keys.chars().map(|key| if key == ';' && !can_wait { ',' } else { key });
        Self { keys: keys.collect(), due: None }
    }

    /// The digit to send now, in a call that is connected.
    pub(super) fn next(&mut self, cx: &mut Context) -> Option<char> {
        while self.keys.front().is_some_and(|key| *key != ';')
            && self.due.is_none_or(|due| cx.due(due))
        {
            let key = self.keys.pop_front()?;
            self.due = Some(cx.now.instant + if key == ',' { PAUSE } else { BETWEEN_DIGITS });
            if key != ',' {
                return Some(key);
            }
        }
        None
    }

    /// The digits after a `;`, which are sent only when the user says so.
    pub(super) fn waiting(&self) -> Option<String> {
        let next =
            self.keys.iter().skip(1).take_while(|key| **key != ';').filter(|key| **key != ',');
        (self.keys.front() == Some(&';')).then(|| next.collect())
    }

    pub(super) fn go_on(&mut self) {
        self.keys.pop_front_if(|key| *key == ';');
    }
}
