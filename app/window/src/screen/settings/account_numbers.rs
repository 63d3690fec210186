//! Which numbers an account takes for emergencies, so that a colleague's extension can be exempted.

use sip_core::dial::normalise;

use crate::context::Context;
use mayday_phone::Region;

/// Each number of the countries that apply, and whether it counts. `exempt` cannot take
/// away a country's own 112 or 911.
pub(super) fn counting(exempt: &[String], cx: &Context) -> Vec<(String, bool)> {
    let all = Region::of(&cx.state.readiness.location, &cx.settings).numbers();
    let left = exempt.iter().fold(all.clone(), |numbers, number| numbers.without(number));
    all.iter().map(|(number, _)| (number.to_owned(), left.recognise(number).is_some())).collect()
}

/// The list with `number` added, or without it if it was there.
pub(super) fn toggled(mut exempt: Vec<String>, number: &str) -> Vec<String> {
    if exempt.extract_if(.., |each| normalise(each) == number).count() == 0 {
        exempt.push(number.to_owned());
    }
    exempt
}
