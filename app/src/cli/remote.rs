//! `mayday remote`: works the running window, for hotkeys and scripts. It never dials, and never
//! ends an emergency call.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::Error;
use super::output::Output;
use mayday_model::buttons::Button;
use mayday_model::phone::{Call, Command, Phase, State};
use mayday_shell::{Phone, instance};
use mayday_store::Store;

#[derive(clap::Args)]
pub(super) struct Arguments {
    action: Action,
    #[command(flatten)]
    output: Output,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Action {
    /// Answer the call that rings
    Answer,
    /// Decline the call that rings, or end the present one
    Hangup,
    /// Mute the present call, or unmute it
    Mute,
    /// Say whether the phone is ready, and which calls it has
    Status,
}

/// What the window answers, as it was before the action.
#[derive(Serialize, Deserialize)]
struct Status {
    ready: bool,
    calls: Vec<CallStatus>,
}

#[derive(Serialize, Deserialize)]
struct CallStatus {
    call: u64,
    state: String,
    remote: String,
    name: Option<String>,
    muted: bool,
    emergency: bool,
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    let absent = || Error::Failed("no Mayday window is running; start one with `mayday`".into());
    let name = action.to_possible_value().map(|value| value.get_name().to_owned());
    let answer =
        instance::command(store.folders().ok_or_else(absent)?.data(), &name.unwrap_or_default());
    let answer: Result<Status, String> = serde_json::from_str(&answer.map_err(|_| absent())?)
        .map_err(|_| Error::Failed("the running window is of an older version".into()))?;
    let status = answer.map_err(Error::Failed)?;
    if !matches!(action, Action::Status) {
        return Ok(());
    }
    output.line(
        &status,
        if status.ready { "Emergency calls ready." } else { "Emergency calls are not ready." },
    )?;
    status.calls.iter().try_for_each(|call| {
        let name = call.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        output.remark(format_args!(
            "{}: {}{name}{}",
            call.state,
            call.remote,
            if call.muted { ", muted" } else { "" }
        ))
    })
}

/// The window's side. Gives the line to answer with.
pub(super) fn obey(phone: &Phone, action: &str) -> String {
    let state = phone.state();
    let command = Action::from_str(action, false).and_then(|action| Ok(decide(action, &state)?));
    let answer = command.map(|command| {
        command.into_iter().for_each(|command| phone.send(command));
        Status {
            ready: state.readiness.gaps.is_empty(),
            calls: state.calls.iter().map(describe).collect(),
        }
    });
    serde_json::to_string(&answer).unwrap_or_default()
}

fn decide(action: Action, state: &State) -> Result<Option<Command>, &'static str> {
    let button = match action {
        Action::Status => return Ok(None),
        Action::Answer => Button::Answer,
        Action::Hangup => Button::HangUp,
        Action::Mute => Button::ToggleMute,
    };
    state.press(button).map(Some)
}

fn describe(call: &Call) -> CallStatus {
    let state = match call.phase {
        Phase::Incoming => "incoming",
        Phase::Calling => "calling",
        Phase::Ringing => "ringing",
        Phase::Connected if call.held => "held",
        Phase::Connected => "connected",
        Phase::Ended(_) => "ended",
    };
    CallStatus {
        call: call.id,
        state: state.into(),
        remote: call.remote.chars().take(200).collect(),
        name: call.name.as_ref().map(|name| name.chars().take(100).collect()),
        muted: call.muted,
        emergency: call.policy().is_vital,
    }
}
