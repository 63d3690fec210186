//! What was understood of a typed location, shown beside the field while it is typed.

use iced::widget::{Column, column};
use sip_core::location::{Location, Remark};

use crate::event::Emit;
use crate::theme::Tone;
use crate::widget::{self, Glyph};
use mayday_model::language::tr;

/// `country` counts only if the location has none of its own.
pub(super) fn view<'a, M: Emit>(location: &Location, country: Option<&str>) -> Column<'a, M> {
    let remarks = location.remarks(country);
    let read = location.position().map(|it| tr!("position-read", position = it.to_string()));
    let lines: Vec<_> = read.into_iter().chain(remarks.iter().map(words)).collect();
    let note = (!lines.is_empty()).then(|| match remarks.iter().any(Remark::is_warning) {
        true => widget::warning(lines.join("\n")),
        false => widget::note(Glyph::Check, Tone::AccentSoft, lines.join("\n")),
    });
    column![note]
}

fn words(remark: &Remark) -> String {
    match remark {
        Remark::NearCountry(country) => tr!("position-near", country = country.clone()),
        Remark::OutsideCountry(country) => tr!("position-outside", country = country.clone()),
        Remark::AtSea => tr!("position-at-sea"),
        Remark::IncompleteAddress => tr!("address-incomplete"),
        Remark::WebReference => tr!("location-web-reference"),
        other => other.to_string(),
    }
}
