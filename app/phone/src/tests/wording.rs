//! The words that scripts rely on.

use mayday_model::language;
use mayday_model::phone::wording::Audience;
use mayday_model::phone::{DeviceFault, Notice, Warning};

#[test]
fn events_keep_their_promised_english_words_in_any_language() {
    let account = "An account whose name is longer than the window has room for";
    let promised = [
        (Warning::Slow, "another phone"),
        (Warning::Unanswered, "another phone"),
        (Warning::Failed, "another phone"),
        (Warning::Dropped, "another phone"),
        (Warning::CutShort, "another phone"),
        (Warning::TransferStalled, "another phone"),
        (Warning::OtherAccount(account.into()), account),
        (Warning::NoSound, "sound"),
        (Warning::NoCallback, "call you back"),
        (Warning::NoCallbackAfterExit, "call you back"),
        (Warning::LocationUnknown, "say where you are"),
        (Warning::LocationRough, "say where you are"),
        (Warning::LocationNotSent, "aloud"),
        (Warning::Device(DeviceFault::MutedSpeaker), "speaker"),
    ];
    language::choose(Some("de"), std::iter::empty());
    for (warning, words) in promised {
        let [event, window] =
            [Audience::Script, Audience::User].map(|it| warning.words(it, Some("112")));
        assert!(event.contains(words) && !window.contains(words), "{event} / {window}");
    }
    let cut_off = Notice::CutOff(jiff::Timestamp::UNIX_EPOCH, "112".into());
    assert!(cut_off.to_string().contains("112 from another phone"));
}
