//! Recordings that the user starts. A call is shown as recorded from the request to the file's end.

use std::path::PathBuf;

use sip_core::ua::CommandError;

use crate::call::Call;
use crate::context::Context;
use crate::effect::{Effect, StreamEffect};
use mayday_model::phone::Notice;
use mayday_model::phone::report::Event;
use mayday_model::phone::state::{Phase, Recording};

impl Call {
    pub(super) fn start_recording(&mut self, cx: &mut Context) -> Result<(), CommandError> {
        if !self.shown.policy().may_record {
            return Err(CommandError::Emergency);
        }
        if self.shown.phase != Phase::Connected {
            return Err(CommandError::NoCall);
        }
        if self.shown.recording.is_none() {
            self.shown.recording = Some(Recording::Starting);
            cx.ask(Effect::CreateRecording(self.shown.id, self.shown.remote.clone()));
        }
        Ok(())
    }

    /// A file that was made for a request that has been taken back is closed at once.
    pub(super) fn on_recording(&mut self, cx: &mut Context, file: PathBuf) {
        if self.shown.recording.is_none() {
            return self.ask_stream(cx, StreamEffect::StopRecording);
        }
        self.report(cx, Event::Recording { file: file.display().to_string(), on: true });
        self.shown.recording = Some(Recording::To(file));
    }

    /// Gives the news of where the recording is, if there was one.
    pub(super) fn stop_recording(&mut self, cx: &mut Context) -> Option<Notice> {
        let Recording::To(file) = self.shown.recording.take()? else { return None };
        self.ask_stream(cx, StreamEffect::StopRecording);
        self.report(cx, Event::Recording { file: file.display().to_string(), on: false });
        Some(Notice::Recorded(file))
    }
}
