//! Follows one call on the terminal, from its start to its end.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::output::Output;
use super::signals::stop_requested;
use super::typing::Typing;
use super::{Error, output};
use mayday_model::phone::{CallId, Command, Event, Registration, Report, callback_to_answer};
use mayday_shell::{Phone, Setup, Update};

pub(super) enum Goal {
    /// The command that places the call.
    Place(Command),
    Answer,
}

#[derive(Clone)]
pub(super) enum Step {
    Hold(bool),
    Mute(bool),
    Keys(String),
    AddText,
    Text(String),
    Transfer(String),
    HangUp,
}

/// What to do, and how long after the answer.
pub(super) struct Script(VecDeque<(Duration, Step)>);

impl Script {
    pub(super) fn new(mut steps: Vec<(Duration, Step)>) -> Self {
        steps.sort_by_key(|step| step.0);
        Self(steps.into())
    }
}

impl Step {
    fn commands(self, call: CallId) -> Vec<Command> {
        vec![match self {
            Self::Keys(keys) => return keys.chars().map(|key| Command::Dtmf(call, key)).collect(),
            Self::Hold(hold) => Command::Hold(call, hold),
            Self::Mute(mute) => Command::Mute(call, mute),
            Self::AddText => Command::AddText(call),
            Self::Text(text) => Command::SendText(call, text),
            Self::Transfer(to) => Command::Transfer(call, to),
            Self::HangUp => Command::HangUp(call),
        }]
    }
}

struct Follower {
    phone: Phone,
    answering: bool,
    has_registered: bool,
    /// Ours, oldest first. A transfer adds one for a while.
    calls: Vec<CallId>,
    answered: Option<Instant>,
    /// The last callback that was answered.
    callback: Option<CallId>,
    typing: Option<Typing>,
}

/// Succeeds if the call was answered.
pub(super) fn run(
    setup: Setup,
    goal: Goal,
    mut script: Script,
    output: Output,
) -> Result<(), Error> {
    let failed = |error: &dyn std::fmt::Display| Error::Failed(error.to_string());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| failed(&error))?;
    let (sender, mut reports) = mpsc::unbounded_channel();
    let listener = move |update| {
        if let Update::Report(report) = update {
            _ = sender.send(report);
        }
    };
    let phone = Phone::start(setup, listener).map_err(|error| failed(&error))?;
    let answering = matches!(goal, Goal::Answer);
    let can_register = phone
        .state()
        .accounts
        .iter()
        .any(|account| !matches!(account.registration, Registration::NotNeeded(_)));
    match goal {
        Goal::Place(command) => phone.send(command),
        Goal::Answer if can_register => {}
        Goal::Answer => {
            return Err(Error::Usage(
                "answer needs an account, or --user sip:alice@example.com".into(),
            ));
        }
    }
    let mut follower = Follower {
        phone: phone.clone(),
        answering,
        has_registered: false,
        calls: Vec::new(),
        answered: None,
        callback: None,
        typing: None,
    };
    runtime.block_on(async {
        let mut stop = std::pin::pin!(stop_requested());
        loop {
            let due =
                follower.answered.zip(script.0.front()).map(|(answered, step)| answered + step.0);
            tokio::select! {
                report = reports.recv() => {
                    let Some(report) = report else { return };
                    print(&report, output);
                    if follower.is_finished_by(&report) {
                        return;
                    }
                    follower.answer_callback();
                }
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    if let Some((_, step)) = script.0.pop_front() { follower.perform(&step); }
                }
                () = &mut stop => return,
            }
        }
    });
    drop(follower.typing);
    phone.quit();
    while let Ok(report) = reports.try_recv() {
        print(&report, output);
    }
    follower.answered.map(drop).ok_or(Error::Reported)
}

impl Follower {
    fn is_finished_by(&mut self, report: &Report) -> bool {
        match (&report.event, report.call) {
            (Event::Incoming { blocked: true, .. }, _) => {}
            (Event::Incoming { .. }, Some(call)) if self.answering && self.calls.is_empty() => {
                self.calls.push(call);
                self.callback = Some(call);
                self.phone.send(Command::Answer(call));
            }
            (Event::Incoming { replaces: true, .. }, Some(call)) => self.calls.push(call),
            (Event::Incoming { .. }, Some(call)) if self.is_awaited(call) => self.calls.push(call),
            (Event::Incoming { .. }, Some(call)) => self.phone.send(Command::HangUp(call)),
            (Event::Attempt { .. }, Some(call)) if self.calls.is_empty() => self.calls.push(call),
            (Event::Transfer { next_call, .. }, _) => self.calls.push(*next_call),
            (Event::Connected { text, .. }, Some(call)) => {
                self.answered.get_or_insert_with(Instant::now);
                // Someone who types for help must be told if it cannot be sent.
                if *text || self.phone.state().has_vital_call() {
                    self.type_to(call);
                }
            }
            (Event::Text { .. } | Event::Message { .. }, Some(call)) => self.type_to(call),
            (Event::Ended { .. } | Event::Failed { .. }, Some(call))
                if self.calls.contains(&call) =>
            {
                self.calls.retain(|each| *each != call);
                if let Some((typing, left)) = self.typing.as_ref().zip(self.calls.first()) {
                    typing.send_to(*left);
                }
                // A caller who hangs up before naming a codec was answered, with no report of it.
                let ended = self.phone.state().ended.clone().filter(|ended| ended.id == call);
                self.answered =
                    self.answered.or(ended.and_then(|ended| ended.connected.map(Into::into)));
                // A call that was refused or forwarded before we could answer is not the one.
                return self.calls.is_empty() && (!self.answering || self.answered.is_some());
            }
            (Event::Failed { .. }, _) => return !self.answering && self.calls.is_empty(),
            (Event::Registered { .. }, _) => self.has_registered = true,
            // What has worked may work again.
            (Event::RegistrationFailed { .. }, _) if self.has_registered => {}
            // No call can come, and waiting will not mend it.
            (Event::RegistrationFailed { .. }, _) if self.answering && self.calls.is_empty() => {
                let hopeless = |account: &mayday_model::phone::Account| match &account.registration
                {
                    Registration::Failed(failure) => !failure.is_passing(),
                    other => matches!(other, Registration::NotNeeded(_)),
                };
                return self.phone.state().accounts.iter().all(hopeless);
            }
            _ => {}
        }
        false
    }

    /// Whether `id` may be the callback to a call for help that this command is making.
    fn is_awaited(&self, id: CallId) -> bool {
        let state = self.phone.state();
        let call = state.calls.iter().find(|call| call.id == id && call.from_own_server);
        call.is_some_and(|call| {
            call.is_marked_callback() || call.class.is_callback() && state.has_vital_call()
        })
    }

    /// A terminal has no key with which to answer.
    fn answer_callback(&mut self) {
        let due = callback_to_answer(&self.phone.state().calls);
        if let Some(call) = due.filter(|call| self.calls.contains(call) && due != self.callback) {
            self.callback = due;
            self.phone.send(Command::Answer(call));
        }
    }

    fn type_to(&mut self, call: CallId) {
        self.typing.get_or_insert_with(|| Typing::start(self.phone.clone(), call)).send_to(call);
    }

    fn perform(&self, step: &Step) {
        for command in self.calls.iter().flat_map(|call| step.clone().commands(*call)) {
            self.phone.send(command);
        }
    }
}

/// Prints a report. A reader that has gone away is no reason to end a call.
fn print(report: &Report, output: Output) {
    // The report of the failure, which follows these, says the same to a person.
    const SAID_AGAIN: [&str; 2] = ["call_failed", "no_account"];
    if let Event::Warning { kind, message } = &report.event
        && (output.json || !SAID_AGAIN.contains(kind))
    {
        output::warn(message);
    }
    _ = match &report.event {
        _ if output.json => output.line(report, ""),
        Event::Warning { .. } => Ok(()),
        // The media engine has let no control character through but these two.
        Event::Text { text } => output::write(&text.replace('\u{8}', "\u{8} \u{8}")),
        event => output.line(report, event),
    };
}
