//! Linux desktops send media keys, and a Bluetooth headset's button, to the newest MPRIS player.

use std::collections::HashMap;
use std::sync::mpsc;

use zbus::blocking::connection::Builder;
use zbus::zvariant::OwnedValue;

use super::{Event, Report};
use mayday_model::buttons::Button;

const NAME: &str = "org.mpris.MediaPlayer2.mayday";
const PATH: &str = "/org/mpris/MediaPlayer2";

/// Is a player until `stop` disconnects.
pub(super) fn serve(stop: &mpsc::Receiver<()>, report: Report) {
    let connect = || {
        Builder::session()?
            .serve_at(PATH, Program)?
            .serve_at(PATH, Player(report))?
            .name(NAME)?
            .build()
    };
    match connect() {
        Ok(connection) => {
            _ = stop.recv();
            // The key that ended the call may still be waiting for its reply.
            connection.graceful_shutdown();
        }
        Err(error) => tracing::info!(%error, "media keys are not heard"),
    }
}

struct Program;

#[zbus::interface(name = "org.mpris.MediaPlayer2")]
impl Program {
    #[zbus(property)]
    fn identity(&self) -> &str {
        "Mayday"
    }

    #[zbus(property)]
    fn desktop_entry(&self) -> &str {
        crate::DESKTOP_ID
    }
}

/// It has no Pause or Stop, which other programs send unasked, as when the screen locks.
struct Player(Report);

#[zbus::interface(name = "org.mpris.MediaPlayer2.Player")]
impl Player {
    fn play_pause(&self) {
        self.0(Event::Pressed(Button::AnswerOrEnd));
    }

    #[zbus(property)]
    fn playback_status(&self) -> &str {
        "Playing"
    }

    /// Empty, since a locked screen would show who is calling.
    #[zbus(property)]
    fn metadata(&self) -> HashMap<String, OwnedValue> {
        HashMap::new()
    }

    #[zbus(property)]
    fn can_control(&self) -> bool {
        true
    }

    #[zbus(property)]
    fn can_play(&self) -> bool {
        true
    }

    #[zbus(property)]
    fn can_pause(&self) -> bool {
        true
    }
}
